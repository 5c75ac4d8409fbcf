"""Rules 5 and 6: what the runs of one test show together."""

from collections.abc import Sequence

from dopingbench.campaign.judging.assessment import Baseline, Judged, Outcome, Test
from dopingbench.campaign.records import Run


def counted(runs: Sequence[Judged], at_worst: Sequence[Judged], baseline: Baseline) -> Test:
    """Confirm or drop a test by a majority of its runs.

    ``at_worst`` are the same runs with their missing seconds taken from each other. Those speak only against the
    finding, and only measured figures speak for it.
    """
    past = _past_the_bound(runs)
    clear = [j for j in past if not j.marginal]
    within = sum(not (j.violated or worst.violated) for j, worst in zip(runs, at_worst, strict=True))
    not_clear = sum(
        j not in clear and not _may_be_clear(j, worst) for j, worst in zip(runs, at_worst, strict=True)
    )
    other_side = sum(j.violated for j in runs) - len(past)

    is_clear = len(clear) >= 2 and len(clear) > not_clear
    mostly_past = len(past) > within + other_side
    repeated = mostly_past and len(past) >= 2
    control = _control_between(clear if is_clear else past, baseline) if repeated else None
    tally = f"{len(past)} of its {len(runs)} valid runs past the bound, {len(clear)} of them clearly"
    if is_clear and control:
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
        lacking = ", but no baseline run between them" if is_clear else ""
        outcome, reason = Outcome.SUSPECTED, f"{tally}{lacking}, which neither confirms nor drops it (rule 6)"
    marginal = bool(past) and (not clear or (repeated and not is_clear))
    return Test(tuple(runs), outcome, reason, repeated, control, marginal, mostly_past)


def first_past(runs: Sequence[Judged]) -> Judged:
    """Return the first of a test's runs that is clearly past the bound, or else the first that is past it at all."""
    return min(_past_the_bound(runs), key=lambda j: j.marginal)


def _past_the_bound(runs: Sequence[Judged]) -> list[Judged]:
    """Return those on the side where more of them are past it clearly. A rise and a fall do not bear each other out."""
    rises = [j for j in runs if j.violated and j.comparison.figures[1] > j.comparison.figures[0]]
    falls = [j for j in runs if j.violated and j not in rises]
    return max(rises, falls, key=lambda side: (sum(not j.marginal for j in side), len(side)))


def _may_be_clear(measured: Judged, at_worst: Judged) -> bool:
    """Return whether only its missing readings may have kept a run from being clearly past the bound."""
    return (measured.marginal or not measured.violated) and at_worst.violated and not at_worst.marginal


def controls_after(judged: Judged, baseline: Baseline) -> list[Run]:
    """The first of the baseline runs is no control, as there is nothing earlier for it to agree with."""
    return [run for run in baseline.runs[1:] if run.place > judged.run.place]


def _control_between(runs: Sequence[Judged], baseline: Baseline) -> Run | None:
    return next((run for run in controls_after(runs[0], baseline) if run.place < runs[-1].run.place), None)
