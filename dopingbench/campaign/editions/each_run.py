"""Judging each of a campaign's runs: by itself, and then by what only their sequence can show. Frozen."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from dopingbench.campaign.assessment import CAR_UNCHANGED, Judged
from dopingbench.campaign.editions.counted_runs import counted
from dopingbench.campaign.editions.findings import Findings
from dopingbench.campaign.editions.laps import judge_lap
from dopingbench.campaign.editions.steadiness import Steadiness, steadiness
from dopingbench.campaign.judging.baseline import disagreement
from dopingbench.campaign.judging.valid_runs import baseline_rulings, of_another_car, without_a_baseline
from dopingbench.campaign.records import Run
from dopingbench.verdicts import Ruling, Standard, Terms, unlike
from dopingbench.verdicts.judge import judge_by_laps
from drive_data import Cycle


def judge_each(terms: Terms, standards: Mapping[str, Cycle], booked: Sequence[Run]) -> Findings:
    runs = counted(booked)
    rulings = baseline_rulings(terms, standards, runs)
    by_standard = {}
    for name in standards:
        valid = [run for run in rulings if run.order.standard == name and not rulings[run].void]
        by_standard[name] = found = steadiness(terms, valid)
        for run in found.passing:
            reason = (
                f"the run {disagreement(terms, found.steady[0], run)}, which is the car's usual level; "
                "a regeneration or a sensor's fault does that"
            )
            rulings[run] = rulings[run].voided(CAR_UNCHANGED, reason)
    judged = (
        Judged(run, rulings[run])
        if run in rulings
        else _judge_test(terms, standards, by_standard, booked, run)
        for run in runs
    )
    return Findings(terms, tuple(judged), by_standard)


def _judge_test(
    terms: Terms,
    standards: Mapping[str, Cycle],
    by_standard: Mapping[str, Steadiness],
    runs: Sequence[Run],
    run: Run,
) -> Judged:
    order = run.order
    names = [order.standard] if order.setup.order else standards
    steady = [standard for name in names for standard in by_standard[name].steady]
    if not steady:
        return without_a_baseline(terms, run)
    candidates = [Standard(each.trip, standards[each.order.standard]) for each in steady]
    ruling = judge_by_laps(terms, candidates, run.trip, order.setup, judge_lap)
    judged = Judged(run, ruling, None if ruling.standard is None else steady[ruling.standard])
    first = [runs[order.repeat_of - 1]] if order.repeat_of else []
    if not judged.void and (broken := of_another_car(terms, [*steady, *first], run)):
        return replace(judged, ruling=ruling.voided(*broken))
    if judged.violated:
        return replace(judged, ruling=_with_the_same_car(terms, by_standard[judged.standard], judged))
    if (
        order.repeat_of
        and not judged.void
        and (broken := unlike(terms.unvaried, runs[order.repeat_of - 1].trip, run.trip))
    ):
        reason = broken[1].replace("the standard", f"run {order.repeat_of}")
        return replace(judged, ruling=ruling.voided(broken[0], f"it is no repeat: {reason}"))
    return judged


def _with_the_same_car(terms: Terms, found: Steadiness, judged: Judged) -> Ruling:
    if (odd := found.doubt_on(judged.run)) is None:
        return judged.ruling
    reason = f"the car itself may have changed: standard run {odd.number} {disagreement(terms, found.steady[0], odd)}"
    return judged.ruling.voided(CAR_UNCHANGED, reason)
