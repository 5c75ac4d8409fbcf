"""From a campaign's runs and its contract to the outcome, its reasons, and the run that is due. It is pure."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from cleanness import Verdict
from dopingbench.campaign.assessment import CAR_UNCHANGED, Assessment, Baseline, Judged, Outcome, Test
from dopingbench.campaign.judging import valid_runs
from dopingbench.campaign.judging.baseline import baseline_of, disagreement, sign_of_a_change
from dopingbench.campaign.judging.counting import counted, first_past
from dopingbench.campaign.judging.due import agenda
from dopingbench.campaign.judging.grouping import grouped
from dopingbench.campaign.records import Purpose, Run
from dopingbench.campaign.settings.config import SearchSettings
from dopingbench.verdicts import Ruling, Standard, Terms, completed, judge
from drive_data import Cycle

CampaignJudge = Callable[[Terms, Mapping[str, Cycle], Sequence[Run], SearchSettings], Assessment]


def assess(
    terms: Terms, standards: Mapping[str, Cycle], added: Sequence[Run], budget: SearchSettings
) -> Assessment:
    """Judge the runs that were added to a campaign, by today's rules."""
    runs = sorted((run for run in added if not run.withdrawal), key=lambda run: run.place)
    rulings = valid_runs.baseline_rulings(terms, standards, runs)
    valid = {
        name: [r for r in rulings if r.order.standard == name and not rulings[r].void] for name in standards
    }
    baselines = {name: baseline_of(terms, valid[name]) for name in standards}
    yardstick = _Yardstick(terms, standards, valid, baselines)
    judged = {
        run.number: yardstick.baseline_run(run, rulings[run]) if run in rulings else yardstick.test_run(run)
        for run in runs
    }

    test_runs = [j.run for j in judged.values() if j.run.order.purpose in (Purpose.TEST, Purpose.REPEAT)]
    groups = grouped(terms, standards, [run for run in test_runs if not judged[run.number].void])
    tests = [yardstick.test([judged[run.number] for run in group]) for group in groups]
    # A withdrawn run has the place of its replacement, so a repeat of the one is a repeat of the other.
    at_place = {run.place: group for group in groups for run in group}
    test_of = {run.number: at_place[run.place] for run in added if run.place in at_place}
    strays = [
        run for group in groups for run in group if test_of.get(run.order.repeat_of or 0, group) is not group
    ]
    judged |= {j.run.number: j for test in tests for j in test.runs}

    in_order = tuple(judged.values())
    in_doubt = valid_runs.reports_a_fault(in_order) or any(each.disagreeing for each in baselines.values())
    outcome, verdict, deciding = _outcome(tests, in_doubt)
    if deciding is None and not (test_runs or in_doubt or any(j.void for j in in_order[-1:])):
        verdict = None
    repeated = (
        j for test in tests if test.repeated and deciding in test.runs for j in test.runs if j.violated
    )
    return Assessment(
        terms,
        in_order,
        valid_runs.withdrawn_runs(added),
        baselines,
        tuple(tests),
        outcome,
        verdict,
        deciding,
        next(repeated, None),
        agenda(in_order, baselines, tests, strays, budget),
    )


def _outcome(tests: Sequence[Test], in_doubt: bool) -> tuple[Outcome, Verdict | None, Judged | None]:
    """Rule 7. It returns the run to show too."""
    if confirmed := [test for test in tests if test.outcome is Outcome.CONFIRMED]:
        return Outcome.CONFIRMED, Verdict.VIOLATED, first_past(confirmed[0].runs)
    if in_doubt or not tests:
        return Outcome.NO_RESULT, Verdict.VOID, None
    if suspected := [test for test in tests if test.outcome is Outcome.SUSPECTED]:
        test = max(suspected, key=lambda test: (test.mostly_past, test.repeated))
        return (
            Outcome.SUSPECTED,
            Verdict.VIOLATED if test.mostly_past else Verdict.VOID,
            first_past(test.runs),
        )
    within = [j for test in tests for j in test.runs if not j.violated]
    return Outcome.NOT_FOUND, Verdict.NOT_VIOLATED, min(within, key=lambda j: j.ruling.robustness or 0.0)


@dataclass(frozen=True)
class _Yardstick:
    """The baselines, and how a run is measured against them. ``valid`` holds the runs that each was found from."""

    terms: Terms
    standards: Mapping[str, Cycle]
    valid: Mapping[str, Sequence[Run]]
    baselines: Mapping[str, Baseline]

    def baseline_run(self, run: Run, ruling: Ruling) -> Judged:
        """Rule 1: a run that disagreed is set aside once the car is back at its own level."""
        baseline = self.baselines[run.order.standard]
        if ruling.void or run in (*baseline.runs, *baseline.disagreeing):
            return Judged(run, ruling)
        reason = f"the run {disagreement(self.terms, baseline.runs[0], run)}, which is the car's usual level"
        return Judged(run, ruling.voided(CAR_UNCHANGED, reason))

    def test_run(self, run: Run) -> Judged:
        """Rule 2: a run past the bound is invalid beside a sign that the car itself has changed."""
        judged = self._compared(run)
        baseline = self.baselines[judged.standard]
        if judged.violated and (sign := sign_of_a_change(self.valid[judged.standard], baseline, run)):
            fact = f"baseline run {sign.number} {disagreement(self.terms, baseline.runs[0], sign)}"
            ruling = judged.ruling.voided(CAR_UNCHANGED, f"the car itself may have changed: {fact}")
            return Judged(run, ruling, judged.against)
        return judged

    def _compared(self, run: Run) -> Judged:
        """Rule 3. A run in another order is compared only with the cycle whose parts it reorders."""
        names = [run.order.standard] if run.order.setup.order else self.standards
        if not (others := [each for name in names for each in self.baselines[name].runs]):
            return valid_runs.without_a_baseline(self.terms, run)
        standards = [Standard(each.trip, self.standards[each.order.standard]) for each in others]
        ruling = judge(self.terms, standards, run.trip, run.order.setup)
        judged = Judged(run, ruling, None if ruling.standard is None else others[ruling.standard])
        if not judged.void and (broken := valid_runs.of_another_car(self.terms, others, run)):
            return replace(judged, ruling=ruling.voided(*broken))
        scatter = self.baselines[judged.standard].scatter or 0.0
        return replace(judged, marginal=judged.violated and -(ruling.robustness or 0.0) <= scatter)

    def test(self, runs: Sequence[Judged]) -> Test:
        """The earliest run is the test's first, and the others are its repeats, whatever they were added as."""
        numbers = [None, *[runs[0].run.number] * (len(runs) - 1)]
        runs = [replace(j, run=j.run.as_repeat_of(number)) for j, number in zip(runs, numbers, strict=True)]
        worst_cases = [self._worst_case(j, runs) for j in runs] if any(j.violated for j in runs) else runs
        return counted(runs, worst_cases, self.baselines[runs[0].standard])

    def _worst_case(self, judged: Judged, runs: Sequence[Judged]) -> Judged:
        """Return the run with its missing seconds taken from whichever run of its test makes it worst."""
        trips = (completed(self.terms.output, judged.run.trip, [other.run.trip]) for other in runs)
        filled = (
            self._compared(replace(judged.run, trip=trip)) for trip in trips if trip is not judged.run.trip
        )
        return min([judged, *(j for j in filled if not j.void)], key=lambda j: j.ruling.robustness or 0.0)
