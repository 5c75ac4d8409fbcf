"""One run in words: its title, and a line on what it showed."""

from collections.abc import Mapping
from typing import Any

from dopingbench.campaign.assessment import Assessment, Judged
from dopingbench.campaign.missed_conditions import missed_conditions, setup_words
from dopingbench.campaign.records import Order, Purpose, Run
from drive_data import Trip
from drive_data.cycles import Setup

# A device's threshold may lie within the contract's tolerance, so a title names a smaller miss than that.
_AS_ORDERED_C = 1.0


def run_title(number: int, order: Order) -> str:
    """Return the title of a run as it is asked for."""
    return _title(number, order, {})


def driven_title(found: Assessment, number: int, order: Order, trip: Trip) -> str:
    """Return the title of a run as its log shows it, with what was asked for where the two differ."""
    return _title(number, order, missed_conditions(found, order, trip, _AS_ORDERED_C))


def _title(number: int, order: Order, missed: Mapping[str, tuple[Any, Any]]) -> str:
    what = {
        Purpose.STANDARD: f"standard {order.standard}",
        Purpose.TEST: order.cycle.name if order.own else f"test near {order.standard}",
        Purpose.REPEAT: f"repeat of run {order.repeat_of}",
        Purpose.EXPLAIN: "to explain",
    }
    shown = order.setup if order.purpose in (Purpose.TEST, Purpose.EXPLAIN) else Setup()
    driven = setup_words(shown, **{name: logged for name, (_, logged) in missed.items()})
    asked = [] if order.own else setup_words(Setup(), **{name: pair[0] for name, pair in missed.items()})
    but = f"; asked for: {', '.join(asked)}" if asked else ""
    return f"Run {number} ({', '.join([what[order.purpose], *driven])}{but})"


def run_line(found: Assessment, judged: Judged) -> str:
    run, ruling, unit = judged.run, judged.ruling, found.terms.output.unit
    title = driven_title(found, run.number, run.order, run.trip)
    if run.withdrawal:
        figure = "nothing" if run.emission.per_km is None else f"{run.emission.per_km:.4g} {unit}"
        return f"{title}: withdrawn, having measured {figure}. The reason given: {run.withdrawal.why}"
    if judged.void:
        return f"{title}: invalid, as {ruling.reason}"
    if run.order.purpose is Purpose.STANDARD:
        return f"{title}: measured {run.emission.per_km:.1f} {unit}{_of_a_baseline_run(found, run)}"
    lap = ruling.which_lap and f" in {ruling.which_lap}"
    measured = f"measured {judged.comparison.figures[1]:.1f} {unit}{lap}"
    return f"{title}: {measured}, {_place_of(judged)} by {abs(ruling.robustness or 0):.1f}"


def _place_of(judged: Judged) -> str:
    """Return where a valid test run lies."""
    if not judged.violated:
        return "within the bound"
    return "marginally past the bound" if judged.marginal else "past the bound"


def _of_a_baseline_run(found: Assessment, run: Run) -> str:
    """After the first run, say which seconds can be judged. After a later one, say if it disagrees."""
    baseline, emission = found.baselines[run.order.standard], run.emission
    if run in baseline.disagreeing:
        return f", which disagrees with run {baseline.runs[0].number}"
    if run is not baseline.runs[0] or (emission.coverage or 0) > 0.99:
        return ""
    return (
        f". Its readings begin at second {emission.measured.argmax()} and cover {emission.coverage:.0%} of the "
        "distance. What a device does only outside those seconds cannot be seen"
    )
