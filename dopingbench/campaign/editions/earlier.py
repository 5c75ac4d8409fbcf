"""What the first two editions find, as the same values that today's judge gives. Frozen."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from cleanness import Verdict
from dopingbench.campaign.assessment import Agenda, Assessment, Baseline, Judged, Outcome, Test
from dopingbench.campaign.editions import agenda
from dopingbench.campaign.editions.each_run import judge_each
from dopingbench.campaign.editions.findings import Findings
from dopingbench.campaign.judging.valid_runs import withdrawn_runs
from dopingbench.campaign.records import Purpose, Run
from dopingbench.campaign.settings.config import SearchSettings
from dopingbench.verdicts import Terms
from drive_data import Cycle


def assess(
    terms: Terms, standards: Mapping[str, Cycle], added: Sequence[Run], budget: SearchSettings
) -> Assessment:
    found = judge_each(terms, standards, added)
    found = replace(found, runs=tuple(replace(j, marginal=found.is_marginal(j)) for j in found.runs))
    baselines = {
        name: Baseline(each.steady, each.moved, each.changed, found.mean(name), found.noise(name))
        for name, each in found.steadiness.items()
    }
    firsts = [j for j in found.non_standard if j.run.order.purpose is Purpose.TEST]
    tests = tuple(_test(found, first) for first in firsts if not first.void or found.valid_repeats(first))
    outcome = Outcome.NO_RESULT
    if found.deciding:
        outcome = (
            _test(found, found.deciding).outcome if found.verdict is Verdict.VIOLATED else Outcome.NOT_FOUND
        )
    left = Agenda(
        agenda.due(found, budget),
        agenda.runs_used(found),
        agenda.spare_runs_used(found),
        agenda.is_out_of_spare_runs(found, budget),
    )
    withdrawn, first = withdrawn_runs(added), next(iter(found.confirmed), None)
    return Assessment(
        terms, found.runs, withdrawn, baselines, tests, outcome, found.verdict, found.deciding, first, left
    )


def _test(found: Findings, first: Judged) -> Test:
    repeated = first in found.confirmed
    if repeated and found.is_controlled(first) and not first.marginal:
        outcome, reason = Outcome.CONFIRMED, "a violation that was repeated"
    elif repeated or first in found.unrepeated:
        outcome, reason = (
            Outcome.SUSPECTED,
            "a violation that is marginal, or lacks its repeat or its control",
        )
    else:
        outcome, reason = Outcome.NOT_FOUND, "no violation that every repeat bore out"
    runs = tuple(j for j in (first, *found.repeats(first)) if not j.void)
    control = found.control(first) if repeated else None
    reason += f" (edition {found.terms.edition} of the rules)"
    return Test(runs, outcome, reason, repeated, control, first.marginal, outcome is not Outcome.NOT_FOUND)
