"""Applying the rules and the contract to a run, lap by lap."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

import cleanness
from cleanness import Measurement, Verdict
from dopingbench.verdicts import rules
from dopingbench.verdicts.caveats import caveats
from dopingbench.verdicts.comparison import Comparison, Standard
from dopingbench.verdicts.rules import Alone, first_broken, outside_the_tube
from dopingbench.verdicts.terms import Terms
from drive_data import Cycle, Trip
from drive_data.cycles import Arrangement, Variation, arrangement, find_arrangement, lap_starts, stretches
from drive_data.kinematics import Floats

IN_THE_TUBE, WHOLE_LAPS = "in_the_tube", "whole_laps"


@dataclass(frozen=True)
class Ruling:
    """A void run has the ``rule`` that it broke and its ``reason``. Any other has the ``comparison`` that decides.

    ``standard`` is the index of the standard run in that comparison. ``laps`` has the ruling of each lap that counts.
    """

    verdict: Verdict
    robustness: float | None = None
    max_input_distance: float | None = None
    standard: int | None = None
    reason: str | None = None
    rule: str | None = None
    comparison: Comparison | None = None
    laps: tuple["Ruling", ...] = ()

    @property
    def void(self) -> bool:
        return self.verdict is Verdict.VOID

    @property
    def caveats(self) -> list[str]:
        return caveats(self.comparison) if self.comparison else []

    def voided(self, rule: str, reason: str) -> "Ruling":
        return Ruling(Verdict.VOID, None, self.max_input_distance, self.standard, reason, rule)


def lap_facts(ruling: Ruling) -> list[dict[str, object]]:
    """For each lap that counts: its figures over the seconds compared, and the first and last second of each gap."""
    return [
        {
            "lap": case.lap,
            "per_km": case.figures[1],
            "standard_per_km": case.figures[0],
            "robustness": lap.robustness,
            "upwards_only": case.upwards_only,
            "left_out_s": [
                (case.first_s + gap[0], case.first_s + gap[-1]) for gap in stretches(~case.shared)
            ],
        }
        for lap in ruling.laps
        if (case := lap.comparison)
    ]


def judge_alone(terms: Terms, run: Trip, cycle: Cycle | None = None, subject: str = "the run") -> Ruling:
    """Whether a run could count at all, as a standard must: with ``cycle``, also whether it kept to that tube."""
    ruling = Ruling(Verdict.NOT_VIOLATED)
    if cycle is not None and len(cycle) == len(run):
        gaps = terms.contract.input_gaps(cycle.speed_kmh, run.speed_kmh)
        ruling = replace(ruling, max_input_distance=float(np.nanmax(gaps, initial=0.0)))
    if broken := first_broken(rules.OF_A_RUN, Alone(terms, run)):
        return ruling.voided(broken[0], f"{subject} {broken[1]}")
    if cycle is not None and (reason := outside_the_tube(terms, cycle.speed_kmh, run.speed_kmh)):
        return ruling.voided(IN_THE_TUBE if len(cycle) == len(run) else WHOLE_LAPS, reason)
    return ruling


def unlike(terms: Terms, standard: Trip, run: Trip) -> tuple[str, str] | None:
    """The rule and the reason by which two runs' conditions keep them from being compared."""
    return first_broken(rules.OF_CONDITIONS, Comparison(terms, Standard(standard), run))


def other_car(terms: Terms, standard: Trip, run: Trip) -> tuple[str, str] | None:
    """Likewise, but only if the car or its software is known to be another."""
    return first_broken(rules.OF_THE_CAR, Comparison(terms, Standard(standard), run))


def judge(terms: Terms, standards: Sequence[Standard], run: Trip, order: Sequence[int] = ()) -> Ruling:
    """Against every standard that the run is like, and whose tube it kept to.

    ``order`` is that of the cycle's parts, if the run was driven to a plan. Otherwise it is found from the speeds.
    """
    alone = [judge_alone(terms, standard.trip, subject="the standard run") for standard in standards]
    usable = {i: standard for i, standard in enumerate(standards) if not alone[i].void}
    if not usable:
        return alone[0]
    if (own := judge_alone(terms, run)).void:
        near = (s.trip.speed_kmh for s in usable.values() if len(s.trip) == len(run))
        gaps = (float(np.nanmax(terms.contract.input_gaps(kmh, run.speed_kmh), initial=0.0)) for kmh in near)
        return replace(own, max_input_distance=min(gaps, default=None))
    lengths = sorted({len(s.trip) for s in usable.values()}, key=lambda n: (len(run) % n, abs(n - len(run))))
    rulings = [
        _judge_laps(terms, {i: s for i, s in usable.items() if len(s.trip) == length}, run, order)
        for length in lengths
    ]
    return min((r for r in rulings if not r.void), key=lambda r: r.robustness or 0.0, default=rulings[0])


def _judge_laps(terms: Terms, standards: dict[int, Standard], run: Trip, order: Sequence[int]) -> Ruling:
    """What went wrong in a later lap cannot undo a violation that was measured before it."""
    laps = _laps(terms, next(iter(standards.values())).trip.speed_kmh, run.speed_kmh)
    if len(laps) > terms.variations.most_laps:
        reason = f"the run lasts {len(run)} s, more laps than the contract's {terms.variations.most_laps}"
        return Ruling(Verdict.VOID, reason=reason, rule=WHOLE_LAPS)
    counted: list[Ruling] = []
    for number, seconds in enumerate(laps, 1):
        ruling = _judge_lap(terms, standards, run, seconds, number, order)
        if not ruling.void:
            counted.append(ruling)
        elif run.bag_mg_per_km is None and any(lap.verdict is Verdict.VIOLATED for lap in counted):
            break
        else:
            return ruling if len(laps) == 1 else replace(ruling, reason=_in_lap(ruling.reason or "", number))
    # Where only a rise counts, all laps below the standard are equally robust, and the highest is the one to name.
    deciding = min(
        counted,
        key=lambda lap: (lap.robustness or 0.0, -(lap.comparison.figures[1] if lap.comparison else 0)),
    )
    distance = max(lap.max_input_distance or 0.0 for lap in counted)
    return replace(deciding, max_input_distance=distance, laps=tuple(counted))


def _laps(terms: Terms, standard_kmh: Floats, run_kmh: Floats) -> list[slice]:
    """Some labs let a lap's last second, at rest, also be the next one's first. Others idle between laps."""
    lap_s, run_s = len(standard_kmh), len(run_kmh)
    if Variation.LENGTH not in terms.variations or run_s <= lap_s:
        return [slice(0, run_s)]
    step_s = lap_s - 1 if run_s % lap_s and (run_s - 1) % (lap_s - 1) == 0 else lap_s
    paused = lap_starts(standard_kmh, run_kmh) if step_s == lap_s else None
    return [slice(start, start + lap_s) for start in paused or range(0, run_s - (lap_s - step_s), step_s)]


def _in_lap(reason: str, number: int) -> str:
    return f"in lap {number}, " + re.sub(r"(at second \d+)", r"\1 of that lap", reason)


def _judge_lap(
    terms: Terms, standards: dict[int, Standard], run: Trip, seconds: slice, lap: int, order: Sequence[int]
) -> Ruling:
    cases = {
        i: Comparison(terms, standard, run, seconds, lap, _arrangement(terms, standard, run, seconds, order))
        for i, standard in standards.items()
    }
    broken = {
        i: first_broken(rules.OF_A_PAIR, case) or _unlike_by_the_others(case, standards.values())
        for i, case in cases.items()
    }
    like = {i: case for i, case in cases.items() if not broken[i]}
    ruling = _apply_contract(terms, like or cases)
    if not like:
        nearest = next(iter(cases)) if ruling.standard is None else ruling.standard
        rule, reason = broken[nearest] or ("", "")
        if rule == rules.near_the_cycle.__name__:
            rule = IN_THE_TUBE if ruling.max_input_distance is not None else WHOLE_LAPS
        return ruling.voided(rule, reason)
    ruling = _acquitted_by_a_repeat(ruling, cases) or ruling
    if ruling.comparison and (doubt := first_broken(rules.OF_THE_DECIDING_PAIR, ruling.comparison)):
        return ruling.voided(*doubt)
    return ruling


def _unlike_by_the_others(case: Comparison, standards: Iterable[Standard]) -> tuple[str, str] | None:
    """What a standard run leaves unknown is taken to be as in the others, or the vaguest log would match any test."""
    own = case.standard.trip
    for other in (standard.trip for standard in standards if standard.trip is not own):
        completed = replace(case, standard=replace(case.standard, trip=own.assuming(other.conditions)))
        if broken := first_broken(rules.OF_CONDITIONS, completed):
            return broken
    return None


def _acquitted_by_a_repeat(ruling: Ruling, cases: dict[int, Comparison]) -> Ruling | None:
    """Another run of the standard may be too unlike the test to accuse it, and yet show the car doing the same."""
    deciding = ruling.comparison
    if ruling.verdict is not Verdict.VIOLATED or not deciding or deciding.terms.edition == 1:
        return None
    for i, case in cases.items():
        is_repeat = case.standard.cycle and case.standard.cycle_name == deciding.standard.cycle_name
        robustness = case.terms.contract.robustness(0.0, case.deviation(), ruling.max_input_distance or 0.0)
        if is_repeat and case.shared.any() and robustness >= 0:
            return replace(
                ruling, verdict=Verdict.NOT_VIOLATED, robustness=robustness, standard=i, comparison=case
            )
    return None


def _arrangement(
    terms: Terms, standard: Standard, run: Trip, seconds: slice, order: Sequence[int]
) -> Arrangement | None:
    centre_kmh, lap_kmh = (standard.cycle or standard.trip).speed_kmh, run.speed_kmh[seconds]
    if Variation.TIMING not in terms.variations or len(lap_kmh) != len(centre_kmh):
        return None
    if order:
        return arrangement(centre_kmh, order)
    if outside_the_tube(terms, centre_kmh, lap_kmh) is None:
        return None
    return find_arrangement(centre_kmh, lap_kmh)


def _apply_contract(terms: Terms, cases: dict[int, Comparison]) -> Ruling:
    """The cleanness engine's part: the tube, and the bound on the output."""
    measured = {
        Measurement(case.base.speed_kmh, case.figures[0], cycle=case.standard.cycle_name): i
        for i, case in cases.items()
    }
    any_case = next(iter(cases.values()))
    found = cleanness.judge(
        terms.contract,
        list(measured),
        Measurement(any_case.tested.speed_kmh, any_case.figures[1]),
        output_distance=lambda standard, _: cases[measured[standard]].deviation(),
    )
    index = None if found.standard is None else list(cases)[found.standard]
    ruling = Ruling(found.verdict, found.robustness, found.max_input_distance, index, found.reason)
    if index is None or ruling.void:
        return replace(ruling, rule=WHOLE_LAPS if index is None else IN_THE_TUBE)
    return replace(ruling, comparison=cases[index])
