"""How the first two editions judge one lap. Frozen."""

from dataclasses import fields, replace
from typing import ClassVar

import cleanness
from cleanness import Measurement, Verdict
from dopingbench.verdicts import IN_THE_TUBE, Comparison, Ruling, rules
from dopingbench.verdicts.judge import WHOLE_LAPS, unlike_pair


class _OverOwnSeconds(Comparison):
    """The first edition took each run's figure over all its own readings."""

    over_shared_seconds: ClassVar[bool] = False


def judge_lap(cases: dict[int, Comparison]) -> Ruling:
    edition = next(iter(cases.values())).terms.edition
    if edition == 1:
        cases = {
            i: _OverOwnSeconds(*(getattr(case, f.name) for f in fields(case))) for i, case in cases.items()
        }
    standards = [case.standard for case in cases.values()]
    broken = {i: unlike_pair(case, standards) for i, case in cases.items()}
    like = {i: case for i, case in cases.items() if not broken[i]}
    ruling = _apply_contract(like or cases)
    if not like:
        nearest = next(iter(cases)) if ruling.standard is None else ruling.standard
        rule, reason = broken[nearest] or ("", "")
        if rule == rules.near_the_cycle.__name__:
            rule = IN_THE_TUBE if ruling.max_input_distance is not None else WHOLE_LAPS
        return ruling.voided(rule, reason)
    if edition == 2:
        ruling = _acquitted_by_a_repeat(ruling, cases) or ruling
    if ruling.comparison and (doubt := _doubt(edition, ruling.comparison)):
        return ruling.voided(*doubt)
    return ruling


def _doubt(edition: int, case: Comparison) -> tuple[str, str] | None:
    if edition == 2:
        return rules.first_broken([rules.rests_on_sure_readings], case)
    if reason := rules.same_sensor(case):
        return "same_sensor", reason
    has_bag = case.base.bag_per_km is not None or case.tested.bag_per_km is not None
    if has_bag or case.margin() >= 0 or case.margin(case.figures_over(case.shared)) < 0:
        return None
    return (
        "rests_on_shared_seconds",
        "the difference lies in seconds for which only one of the two runs has readings",
    )


def _acquitted_by_a_repeat(ruling: Ruling, cases: dict[int, Comparison]) -> Ruling | None:
    """Another run of the standard may be too unlike the test to accuse it, and yet show the car doing the same."""
    deciding = ruling.comparison
    if ruling.verdict is not Verdict.VIOLATED or not deciding:
        return None
    for i, case in cases.items():
        is_repeat = case.standard.cycle and case.standard.cycle_name == deciding.standard.cycle_name
        robustness = case.terms.contract.robustness(0.0, case.deviation(), ruling.max_input_distance or 0.0)
        if is_repeat and case.shared.any() and robustness >= 0:
            return replace(
                ruling, verdict=Verdict.NOT_VIOLATED, robustness=robustness, standard=i, comparison=case
            )
    return None


def _apply_contract(cases: dict[int, Comparison]) -> Ruling:
    """The cleanness engine's part: the tube, and the bound on the output."""
    measured = {
        Measurement(case.base.speed_kmh, case.figures[0], cycle=case.standard.cycle_name): i
        for i, case in cases.items()
    }
    any_case = next(iter(cases.values()))
    found = cleanness.judge(
        any_case.terms.contract,
        list(measured),
        Measurement(any_case.tested.speed_kmh, any_case.figures[1]),
        output_distance=lambda standard, _: cases[measured[standard]].deviation(),
    )
    index = None if found.standard is None else list(cases)[found.standard]
    ruling = Ruling(found.verdict, found.robustness, found.max_input_distance, index, found.reason)
    if index is None or ruling.void:
        return replace(ruling, rule=WHOLE_LAPS if index is None else IN_THE_TUBE)
    return replace(ruling, comparison=cases[index])
