"""Rules 8 and 9: which run is due, and which budget pays for it."""

from collections.abc import Mapping, Sequence

from dopingbench.campaign.assessment import Agenda, Baseline, Due, Judged, Outcome, Test
from dopingbench.campaign.judging.counting import controls_after, past_the_bound
from dopingbench.campaign.records import Purpose, Run
from dopingbench.campaign.settings.config import SearchSettings

REPEATS = 2
"""How often a test is driven again after its control. With its first run, that is enough for a majority."""


def agenda(
    runs: Sequence[Judged],
    baselines: Mapping[str, Baseline],
    tests: Sequence[Test],
    strays: Sequence[Run],
    budget: SearchSettings,
) -> Agenda:
    """Return what is due. ``strays`` were asked for as repeats, and turned out to be runs of another test."""
    disagreeing = [run for baseline in baselines.values() for run in baseline.disagreeing]
    spare = {run.number for run in (*(j.run for j in runs if j.void), *disagreeing, *strays)}
    out_of_spare_runs = len(spare) > budget.spare_runs and (runs[-1].run.number in spare or bool(disagreeing))
    runs_used = sum(len(test.runs) for test in tests)
    is_stopped = out_of_spare_runs or any(baseline.car_changed for baseline in baselines.values())
    due = None if is_stopped else _due(baselines, tests, runs_used < budget.max_runs, budget.standard_runs)
    return Agenda(due, runs_used, len(spare), out_of_spare_runs)


def _due(
    baselines: Mapping[str, Baseline], tests: Sequence[Test], may_test: bool, standard_runs: int
) -> Due | None:
    if due := _baseline_run(baselines, wanted=max(1, standard_runs - 1)):
        return due
    if any(test.outcome is Outcome.CONFIRMED for test in tests):
        return None
    for test in (test for test in tests if test.outcome is Outcome.SUSPECTED):
        if due := _control_or_repeat(test, baselines[test.runs[0].standard]):
            return due
    return Due(Purpose.TEST, "") if may_test else _baseline_run(baselines, wanted=standard_runs)


def _baseline_run(baselines: Mapping[str, Baseline], wanted: int) -> Due | None:
    for name, baseline in baselines.items():
        if not baseline.runs:
            return Due(Purpose.STANDARD, "it is the contract's standard", name)
        if baseline.disagreeing:
            numbers = f"{baseline.runs[0].number} and {baseline.disagreeing[-1].number}"
            return Due(
                Purpose.STANDARD, f"baseline runs {numbers} disagree, and another has to tell why", name
            )
        if len(baseline.runs) < wanted:
            return Due(Purpose.STANDARD, "it shows the scatter, and that the car is as it was", name)
    return None


def _control_or_repeat(test: Test, baseline: Baseline) -> Due | None:
    first, all_past = test.runs[0], past_the_bound(test.runs)
    past = next((j for j in reversed(all_past) if not j.marginal), all_past[0])
    controls = controls_after(first, baseline)
    if controls and sum(j.run.place > controls[0].place for j in test.runs) >= REPEATS:
        return None
    if not controls_after(past, baseline):
        why = f"run {past.run.number} was past the bound, and this control shows whether the car has changed"
        return Due(Purpose.STANDARD, why, first.standard)
    return Due(Purpose.REPEAT, repeat_why(past), first.standard, first)


def repeat_why(past: Judged) -> str:
    return f"run {past.run.number} was past the bound, which has to be confirmed"
