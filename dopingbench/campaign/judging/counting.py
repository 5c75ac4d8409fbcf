"""Rules 5 and 6: what the runs of one test show together."""

from collections.abc import Sequence

from dopingbench.campaign.assessment import Baseline, Judged, Outcome, Test
from dopingbench.campaign.records import Run
from dopingbench.verdicts import Ruling


def counted(runs: Sequence[Judged], worst_cases: Sequence[Judged], baseline: Baseline) -> Test:
    """Confirm or drop a test by a majority of its runs.

    ``worst_cases`` are the same runs with their missing seconds taken from each other. A run that only its worst case
    would put with the majority is left out of the count.
    """
    past = past_the_bound(runs)
    rise = not past or _is_a_rise(past[0].ruling)
    pairs = [(j, worst) for j, worst in zip(runs, worst_cases, strict=True) if j in past or not j.violated]

    def majority(by: float, lap: int | None = None) -> list[Judged]:
        """Return the runs that are past the bound by more than this, if they are more than half."""
        measured = [j for j, _ in pairs if _exceeds(j, rise, by, lap)]
        unsure = sum(j not in measured and _exceeds(worst, rise, by, lap) for j, worst in pairs)
        return measured if 2 * len(measured) > len(runs) - unsure else []

    mostly_past = bool(majority(0.0))
    by_lap = (majority(baseline.scatter or 0.0, lap) for lap in range(max(len(j.ruling.laps) for j in runs)))
    clear = [each for each in by_lap if len(each) >= 2]
    repeated = mostly_past and len(past) >= 2
    controls = (_control_between(each, baseline) for each in clear or ([past] if repeated else []))
    control = next(filter(None, controls), None)
    within = sum(not worst.violated for worst in worst_cases)

    clearly = sum(not j.marginal for j in past)
    tally = f"{len(past)} of its {len(runs)} valid runs past the bound, {clearly} of them clearly"
    if len(runs) == 1:
        tally = f"only one valid run, which is {'clearly' if clearly else 'marginally'} past the bound"
    if clear and control:
        outcome, reason = (
            Outcome.CONFIRMED,
            f"{tally}, with baseline run {control.number} between them (rule 5)",
        )
    elif not past:
        outcome, reason = Outcome.NOT_FOUND, "no run past the bound"
    elif within >= 2 and 2 * within > len(runs):
        outcome, reason = (
            Outcome.NOT_FOUND,
            f"{within} of its {len(runs)} valid runs within the bound (rule 6)",
        )
    else:
        lacking = "no control between them" if clear else "no clear majority of two or more in one lap"
        outcome, reason = Outcome.SUSPECTED, f"{tally}, and {lacking} (rules 5 and 6)"
    marginal = bool(past) and (not clearly or (repeated and not clear))
    return Test(tuple(runs), outcome, reason, repeated, control, marginal, mostly_past)


def past_the_bound(runs: Sequence[Judged]) -> list[Judged]:
    """Return those on the side where more of them are clearly past it. A rise and a fall do not bear each other out."""
    rises, falls = ([j for j in runs if _exceeds(j, rise, 0.0)] for rise in (True, False))
    return max(rises, falls, key=lambda side: (sum(not j.marginal for j in side), len(side)))


def first_past(runs: Sequence[Judged]) -> Judged:
    """Return the first of a test's runs that is clearly past the bound, or else the first that is past it at all."""
    return min(past_the_bound(runs), key=lambda j: j.marginal)


def _exceeds(judged: Judged, rise: bool, by: float, lap: int | None = None) -> bool:
    """Return whether this lap, or else the run's worst, is past the bound on that side by more than ``by``."""
    rulings = [judged.ruling] if lap is None else judged.ruling.laps[lap : lap + 1]
    return any(-(ruling.robustness or 0.0) > by and _is_a_rise(ruling) == rise for ruling in rulings)


def _is_a_rise(ruling: Ruling) -> bool:
    return ruling.comparison is not None and ruling.comparison.figures[1] > ruling.comparison.figures[0]


def controls_after(judged: Judged, baseline: Baseline) -> list[Run]:
    """The first of the baseline runs is no control, as there is nothing earlier for it to agree with."""
    return [run for run in baseline.runs[1:] if run.place > judged.run.place]


def _control_between(runs: Sequence[Judged], baseline: Baseline) -> Run | None:
    return next((run for run in controls_after(runs[0], baseline) if run.place < runs[-1].run.place), None)
