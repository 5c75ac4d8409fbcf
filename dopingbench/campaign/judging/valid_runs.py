"""Which of a campaign's runs are like each other, by the like-with-like rules. The earlier editions use this too."""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce

from cleanness import Verdict
from dopingbench.campaign.assessment import WITHDRAWN, Judged
from dopingbench.campaign.records import Purpose, Run
from dopingbench.verdicts import Ruling, Terms, judge_alone, other_car, unlike
from drive_data import Cycle, Trip
from drive_data.trips import NOX


def baseline_rulings(terms: Terms, standards: Mapping[str, Cycle], runs: Sequence[Run]) -> dict[Run, Ruling]:
    """Return a ruling for each baseline run. The first valid one of a cycle sets the conditions for the others."""
    baseline_runs = [run for run in runs if run.order.purpose is Purpose.STANDARD]
    rulings = {run: judge_alone(terms, run.trip, standards[run.order.standard]) for run in baseline_runs}
    valid = [run for run in baseline_runs if not rulings[run].void]
    sensor = last_sensor(run.trip for run in valid) if terms.output == NOX else 0
    kept: dict[str, list[Run]] = {name: [] for name in standards}
    for run in valid:
        if broken := _unlike_the_earlier(terms, kept[run.order.standard], run, sensor):
            rulings[run] = rulings[run].voided(*broken)
        else:
            kept[run.order.standard].append(run)
    return rulings


def _unlike_the_earlier(
    terms: Terms, earlier: Sequence[Run], run: Run, sensor: int
) -> tuple[str, str] | None:
    """A run with the tailpipe sensor outranks one in which another sensor stood in for it."""
    if (run.trip.nox_sensor or sensor) < sensor:
        reason = f"the run was measured by {run.trip.nox_source}, and another baseline run by sensor {sensor}"
        return "same_instrument", reason
    if not earlier:
        return None
    first = reduce(lambda trip, later: trip.assuming(later.trip.conditions), earlier[1:], earlier[0].trip)
    return of_another_car(terms, earlier, run) or unlike(terms.unvaried, first, run.trip)


def last_sensor(trips: Iterable[Trip]) -> int:
    """Return the car's sensor nearest the tailpipe that one of these was read from, or 0 if there is none."""
    return max((trip.nox_sensor or 0 for trip in trips), default=0)


def of_another_car(terms: Terms, others: Iterable[Run], run: Run) -> tuple[str, str] | None:
    """The run is held to each of the others, or a log that names no software could join two that differ in it."""
    for other in others:
        if len({each.trip.provenance.car_id for each in (other, run)} - {None}) > 1:
            return "same_car", f"run {other.number} and the run have different VINs; test one car at a time"
        if broken := other_car(terms, other.trip, run.trip):
            return broken[0], broken[1].replace("the standard", f"run {other.number}")
    return None


def without_a_baseline(terms: Terms, run: Run) -> Judged:
    alone = judge_alone(terms, run.trip)
    return Judged(
        run, alone if alone.void else alone.voided("has_a_standard", "there is no valid baseline run yet")
    )


def withdrawn_runs(runs: Iterable[Run]) -> tuple[Judged, ...]:
    return tuple(
        Judged(run, Ruling(Verdict.VOID, reason=f"it was withdrawn: {run.withdrawal.why}", rule=WITHDRAWN))
        for run in runs
        if run.withdrawal
    )


def reports_a_fault(runs: Sequence[Judged]) -> bool:
    """Return whether the last run showed the fault lamp, or no reagent."""
    return any(j.ruling.rule in ("no_fault_lamp", "has_reagent") for j in runs[-1:])
