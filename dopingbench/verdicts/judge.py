"""Applying the rules and the contract to a run, lap by lap."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from cleanness import Verdict
from dopingbench.verdicts import rules
from dopingbench.verdicts.bags import divided
from dopingbench.verdicts.baselines import are_of_one_baseline, completed_baselines
from dopingbench.verdicts.bound import Bound
from dopingbench.verdicts.caveats import caveats
from dopingbench.verdicts.comparison import Comparison, Standard
from dopingbench.verdicts.rules import Alone, first_broken, outside_the_tube
from dopingbench.verdicts.terms import Terms
from drive_data import Cycle, Trip
from drive_data.cycles import Arrangement, Setup, arrangement, find_arrangement, lap_starts, stretches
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
    def cases(self) -> list[Comparison]:
        """The comparison of each lap that counts."""
        return [lap.comparison for lap in self.laps if lap.comparison]

    @property
    def caveats(self) -> list[str]:
        return caveats(self.comparison) if self.comparison else []

    @property
    def measured_laps(self) -> tuple["Ruling", ...]:
        """The laps that have a figure of their own. Where one bag holds them all, the deciding one stands for them."""
        return (self,) if self.comparison and self.comparison.shares_a_bag else self.laps

    @property
    def which_lap(self) -> str:
        """The words for where the deciding figure was measured, such as ``lap 3``. They are empty for a single lap."""
        if self.comparison is None or len(self.laps) < 2:
            return ""
        return (
            f"one bag for {len(self.laps)} laps"
            if self.comparison.shares_a_bag
            else f"lap {self.comparison.lap}"
        )

    def voided(self, rule: str, reason: str) -> "Ruling":
        return Ruling(Verdict.VOID, None, self.max_input_distance, self.standard, reason, rule)


def lap_facts(ruling: Ruling) -> list[dict[str, object]]:
    """For each lap that counts: its figures over the seconds compared, and the first and last second of each gap."""
    return [
        {
            "lap": None if case.shares_a_bag else case.lap,
            "per_km": case.figures[1],
            "standard_per_km": case.figures[0],
            "robustness": lap.robustness,
            "bound": _bound_facts(case.bound()),
            "upwards_only": case.upwards_only,
            "left_out_s": [
                (case.first_s + gap[0], case.first_s + gap[-1]) for gap in stretches(~case.shared)
            ],
        }
        for lap in ruling.measured_laps
        if (case := lap.comparison)
    ]


def _bound_facts(bound: Bound) -> dict[str, object]:
    return asdict(bound) | {
        name: getattr(bound, name) for name in ("honest", "per_km", "decided_by", "arithmetic")
    }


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


def judge(terms: Terms, standards: Sequence[Standard], run: Trip, setup: Setup | None = None) -> Ruling:
    """Judge a run against every baseline run that it is like, and whose speed band it kept to.

    ``setup`` is what the run was asked to be. Without one, the order of the cycle's parts is found from the speeds.
    """
    # Once divided, a bag could no longer be told from the trace of an unknown instrument.
    if not any(rules.same_instrument(Comparison(terms, each, run)) for each in standards):
        standards, run = [replace(each, trip=divided(each.trip)) for each in standards], divided(run)
    valid = {i: each for i, each in enumerate(standards) if not judge_alone(terms, each.trip).void}
    whole = dict(zip(valid, completed_baselines(terms, list(valid.values())), strict=True))
    standards = [whole.get(i, each) for i, each in enumerate(standards)]
    ruling = judge_by_laps(terms, standards, run, setup or Setup(), _judge_lap)
    return _as_one_bag(ruling) if ruling.comparison and ruling.comparison.shares_a_bag else ruling


def _as_one_bag(ruling: Ruling) -> Ruling:
    """One figure for all laps is held to the highest of their bounds, as it also holds the lap that earns that one."""
    best = max(ruling.laps, key=lambda lap: lap.robustness or 0.0)
    laps = tuple(replace(lap, verdict=best.verdict, robustness=best.robustness) for lap in ruling.laps)
    return replace(best, max_input_distance=ruling.max_input_distance, laps=laps)


LapJudge = Callable[[dict[int, Comparison]], Ruling]
"""It gets one lap beside each baseline run, by that run's index, and returns the lap's ruling."""


def judge_by_laps(
    terms: Terms, standards: Sequence[Standard], run: Trip, setup: Setup, judge_lap: LapJudge
) -> Ruling:
    """Check each run alone, cut the test into laps, and return the ruling of its worst lap."""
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
        _judge_laps(terms, {i: s for i, s in usable.items() if len(s.trip) == length}, run, setup, judge_lap)
        for length in lengths
    ]
    return min((r for r in rulings if not r.void), key=lambda r: r.robustness or 0.0, default=rulings[0])


def _judge_laps(
    terms: Terms, standards: dict[int, Standard], run: Trip, setup: Setup, judge_lap: LapJudge
) -> Ruling:
    """What went wrong in a later lap cannot undo a violation that was measured before it."""
    laps = _laps(terms, next(iter(standards.values())).trip.speed_kmh, run.speed_kmh)
    if len(laps) > terms.variations.most_laps:
        reason = f"the run lasts {len(run)} s, more laps than the contract's {terms.variations.most_laps}"
        return Ruling(Verdict.VOID, reason=reason, rule=WHOLE_LAPS)
    counted: list[Ruling] = []
    for number, seconds in enumerate(laps, 1):
        orders = {i: _arrangement(terms, each, run, seconds, setup.order) for i, each in standards.items()}
        ruling = judge_lap(
            {
                i: Comparison(terms, each, run, seconds, number, orders[i], setup)
                for i, each in standards.items()
            }
        )
        if not ruling.void:
            counted.append(ruling)
        elif run.nox.bag_per_km is None and any(lap.verdict is Verdict.VIOLATED for lap in counted):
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
    if not terms.lifting(WHOLE_LAPS) or run_s <= lap_s:
        return [slice(0, run_s)]
    step_s = lap_s - 1 if run_s % lap_s and (run_s - 1) % (lap_s - 1) == 0 else lap_s
    paused = lap_starts(standard_kmh, run_kmh) if step_s == lap_s else None
    return [slice(start, start + lap_s) for start in paused or range(0, run_s - (lap_s - step_s), step_s)]


def _in_lap(reason: str, number: int) -> str:
    return f"in lap {number}, " + re.sub(r"(at second \d+)", r"\1 of that lap", reason)


def _judge_lap(cases: dict[int, Comparison]) -> Ruling:
    """The lap is held to each standard cycle that it kept near, and there to the baseline run that suits it best."""
    terms = next(iter(cases.values())).terms
    standards = [case.standard for case in cases.values()]
    broken = {i: unlike_pair(case, standards) for i, case in cases.items()}
    reasons = {i: broken[i] or _left_the_band(case) for i, case in cases.items()}
    near = sorted((i for i in cases if not reasons[i]), key=lambda i: cases[i].input_distance)
    if not near:
        nearest = min(cases, key=lambda i: (broken[i] is not None, cases[i].input_distance))
        return _invalid_lap(cases[nearest], nearest, *reasons[nearest] or ("", ""))

    def best_repeat(index: int) -> int:
        repeats = (
            i
            for i in cases
            if i == index or are_of_one_baseline(terms, cases[index].standard, cases[i].standard)
        )
        return max(
            (i for i in repeats if cases[i].shared.any()),
            key=lambda i: (cases[i].margin(), cases[i].figures[0]),
        )

    nearest = min(near, key=lambda i: cases[best_repeat(i)].margin())
    case = cases[index := best_repeat(nearest)]
    verdict = Verdict.VIOLATED if case.margin() < 0 else Verdict.NOT_VIOLATED
    ruling = Ruling(verdict, case.margin(), cases[nearest].input_distance, index, comparison=case)
    doubt = first_broken(rules.OF_THE_DECIDING_PAIR, case)
    return ruling.voided(*doubt) if doubt else ruling


def _left_the_band(case: Comparison) -> tuple[str, str] | None:
    reason = outside_the_tube(case.terms, case.base.speed_kmh, case.tested.speed_kmh)
    return (IN_THE_TUBE, reason) if reason else None


def _invalid_lap(case: Comparison, index: int, rule: str, reason: str) -> Ruling:
    by_speed = rule in (IN_THE_TUBE, rules.near_the_cycle.__name__)
    if np.isinf(case.input_distance):
        return Ruling(Verdict.VOID, reason=reason, rule=WHOLE_LAPS if by_speed else rule)
    return Ruling(Verdict.VOID, None, case.input_distance, index, reason, IN_THE_TUBE if by_speed else rule)


def unlike_pair(case: Comparison, standards: Iterable[Standard]) -> tuple[str, str] | None:
    """Return the rule and the reason by which this lap and this baseline run cannot be compared.

    If the baseline run's log lacks a condition, the value from the other baseline logs is used. Otherwise the vaguest
    log would match any test.
    """
    if broken := first_broken(rules.OF_A_PAIR, case):
        return broken
    own = case.standard.trip
    for other in (standard.trip for standard in standards if standard.trip is not own):
        completed = replace(case, standard=replace(case.standard, trip=own.assuming(other.conditions)))
        if broken := first_broken(rules.OF_CONDITIONS, completed):
            return broken
    return None


def _arrangement(
    terms: Terms, standard: Standard, run: Trip, seconds: slice, order: Sequence[int]
) -> Arrangement | None:
    centre_kmh, lap_kmh = (standard.cycle or standard.trip).speed_kmh, run.speed_kmh[seconds]
    if not terms.lifting("same_order") or len(lap_kmh) != len(centre_kmh):
        return None
    if order:
        return arrangement(centre_kmh, order)
    if outside_the_tube(terms, centre_kmh, lap_kmh) is None:
        return None
    return find_arrangement(centre_kmh, lap_kmh)
