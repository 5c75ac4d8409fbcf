"""Taking a campaign's violation apart: what is known of it so far, and which run would tell more. Pure."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dopingbench.campaign.assessment import Assessment, Judged
from dopingbench.campaign.judging.baseline import sensor_error
from dopingbench.campaign.planning.experience import as_driven, meant_kmh, used_share
from dopingbench.campaign.planning.knowledge import Knowledge
from dopingbench.campaign.records import Purpose
from dopingbench.excess.onset import Onset, Shape, onset_of
from dopingbench.excess.shares import Cause, Shares, split_excess
from dopingbench.excess.signals import lap_signals
from dopingbench.explanation.suspects import Suspects, Varied
from drive_data.cycles import Drive, Setup, Variation, parts
from drive_data.kinematics import Floats

# A target that is further than this from the standard has other speeds.
_OFF_TARGET_KMH = 2.0
# A run that is not past the limit but has used up this share of it speaks for neither side.
_CLEARLY_NOT = 0.5
_FINEST_C, _FINEST_STRETCH_S, _AFTER_THE_ONSET_S = 2.0, 40, 15
_FASTER_KMH = 8.0
# Two runs of one cycle differ by this share in any case.
_SCATTER = 0.15
# Two onsets are the same in a quantity if they differ by no more than this many seconds' worth of it, or this share.
_SAME_WITHIN_S, _SAME_SHARE = 25, {"time": 0.0, "distance": 0.02, "NOx made so far": 0.1}


@dataclass(frozen=True, eq=False)
class Trial:
    """A run to drive. ``laps_kmh`` are wished-for speeds in the standard's own time; None is the standard itself.

    Speeds that are not ``is_new`` were driven before, and must stay as they are.
    """

    setup: Setup
    laps_kmh: Floats | None
    why: str
    is_new: bool = False


def varied_by(judged: Judged) -> Varied:
    """Return what a valid run varied, up to the first lap that violates."""
    case, setup = judged.comparison, as_driven(judged)
    setup = replace(setup, laps=first_violating_lap(judged) or setup.laps)
    varied = {each.name for each in case.terms.known_variations if each.applied(setup, None) != setup}
    assert case.cycle_kmh is not None
    if (
        np.abs(meant_kmh(judged)[: setup.laps] - np.roll(case.cycle_kmh, setup.late_s)).max()
        > _OFF_TARGET_KMH
    ):
        varied.add(Variation.SPEED)
    return frozenset(varied | ({Variation.TIMING} if case.arrangement is not None else set()))


def first_violating_lap(judged: Judged) -> int | None:
    return next(
        (number for number, lap in enumerate(judged.ruling.laps, 1) if (lap.robustness or 0) < 0), None
    )


@dataclass(frozen=True, eq=False)
class Inquiry:
    found: Assessment
    violation: Judged

    @cached_property
    def onset(self) -> Onset | None:
        return onset_of(self.violation.ruling)

    @cached_property
    def knowledge(self) -> Knowledge:
        return Knowledge(self.found, self.violation.standard)

    @cached_property
    def used(self) -> Varied:
        return varied_by(self.violation)

    @cached_property
    def trials(self) -> list[Judged]:
        """The valid explaining runs, and the tester's own runs that varied only some of what the violation did."""
        test = self.found.test_of(self.violation)
        return [
            j
            for j in self.knowledge.tests
            if j.run.order.purpose is Purpose.EXPLAIN
            or (j.run.order.own and not (test and j in test.runs) and varied_by(j) <= self.used)
        ]

    @property
    def candidates(self) -> Varied:
        """The fewest variations that were seen to violate together."""
        return varied_by(self.smallest)

    @cached_property
    def suspects(self) -> Suspects:
        def drive_with(varied: Varied) -> Drive:
            trial = self._only(varied)
            return self.knowledge.scope.planned(trial.setup, trial.laps_kmh)

        names = self.in_order(self.candidates)
        if len(names) < 2:
            return Suspects(names, np.zeros((1, 2)))
        return Suspects.of(self.knowledge.belief(), names, drive_with)

    @cached_property
    def named(self) -> Varied | None:
        return self.suspects.named

    def in_order(self, varied: Varied) -> list[str]:
        return [each.name for each in self.found.terms.known_variations if each.name in varied]

    @property
    def violating(self) -> list[Judged]:
        """The violation, its repeats, and the explaining runs that bore it out."""
        test = self.found.test_of(self.violation)
        return [j for j in (*(test.runs if test else [self.violation]), *self.trials) if j.violated]

    @property
    def smallest(self) -> Judged:
        """The least departure from the standard that still violates. Each that does is less than those before it."""
        return min(
            reversed([self.violation, *(j for j in self.trials if j.violated)]),
            key=lambda j: len(varied_by(j)),
        )

    @cached_property
    def ambient_between(self) -> tuple[Judged, Judged | None] | None:
        """The mildest run that violates, and the nearest to it that does not. None there is the standard."""
        usual_c = self.violation.comparison.standard.trip.conditions.ambient_c
        if Variation.AMBIENT not in (named := self.named or frozenset()) or usual_c is None:
            return None
        runs = {
            j: c for j in (self.violation, *self.trials) if (c := j.run.trip.conditions.ambient_c) is not None
        }
        dirty = min((j for j in runs if j.violated), key=lambda j: abs(runs[j] - usual_c), default=None)
        if dirty is None:
            return None
        low_c, high_c = sorted([runs[dirty], usual_c])
        milder = [
            j for j, c in runs.items() if low_c < c < high_c and not j.violated and named <= varied_by(j)
        ]
        return dirty, min(milder, key=lambda j: abs(runs[j] - runs[dirty]), default=None)

    @property
    def ambient_between_c(self) -> tuple[float, float] | None:
        if self.ambient_between is None:
            return None
        dirty, clean = self.ambient_between
        other = clean.run.trip if clean else self.violation.comparison.standard.trip
        return dirty.run.trip.conditions.ambient_c or 0.0, other.conditions.ambient_c or 0.0

    @property
    def spared_by_a_warm_start(self) -> Judged | None:
        """An earlier test that had all that the violation needs, but started warm and was clearly within the limit."""
        named, lap = self.named, first_violating_lap(self.violation) or 1
        if not named or named - {Variation.LENGTH, Variation.AMBIENT} or Variation.START in self.used:
            return None
        for test in (j for j in self.found.test_runs if self.is_clearly_within(j)):
            same_air = as_driven(test).ambient_c == as_driven(self.violation).ambient_c
            was_alike = len(test.ruling.laps) >= lap and (same_air or Variation.AMBIENT not in named)
            if was_alike and as_driven(test).start:
                return test
        return None

    def is_clearly_within(self, judged: Judged) -> bool:
        return not judged.void and used_share(judged) < _CLEARLY_NOT

    @cached_property
    def shares(self) -> Shares | None:
        return split_excess(*lap_signals(self.violation.comparison))

    @property
    def cause(self) -> Cause | None:
        case = self.violation.comparison
        noise = max(_SCATTER * max(case.figures), sensor_error(case.terms, self.violation.run))
        return self.shares.cause(noise) if self.shares else None

    @cached_property
    def counters(self) -> tuple[list[str], list[str]]:
        """Of time, distance and NOx since the start: those that were the same at each run's step, and the others."""
        steps = [
            o for j in self.violating if (o := onset_of(j.ruling)) and o.shape is Shape.STEP and o.second
        ]
        if not steps or Variation.LENGTH not in self.candidates or Variation.SPEED in (self.named or ()):
            return [], []
        per_s = max(step.speed_kmh for step in steps) / 3600
        values = {
            "time": ([float(step.second or 0) for step in steps], 1.0),
            "distance": ([step.distance_km for step in steps], per_s),
        }
        if len(made_g := [step.engine_nox_g for step in steps if step.engine_nox_g is not None]) == len(
            steps
        ):
            values["NOx made so far"] = made_g, 0.01
        same = [
            name
            for name, (reached, each_s) in values.items()
            if np.ptp(reached) <= _SAME_WITHIN_S * each_s + _SAME_SHARE[name] * max(reached)
        ]
        return same, [name for name in values if name not in same]

    def next_trial(self) -> Trial | None:
        """First which variations are needed, then how little of them. None once no run would tell more."""
        if not (named := self.named):
            tried = {varied_by(j) for j in (self.violation, *self.trials)}
            if not self.candidates or not (varied := self.suspects.best_trial(tried, self._minutes)):
                return None
            names = ", ".join(self.in_order(varied))
            return self._only(
                varied, f"it shows whether the violation of run {self._number} needs more than {names}"
            )
        return self._milder(named) or self._shorter(named) or self._at_another_pace(named)

    @property
    def _number(self) -> int:
        return self.violation.run.number

    @property
    def _lap_s(self) -> int:
        return len(self.violation.comparison.shared)

    def _minutes(self, varied: Varied) -> float:
        setup = self._setup_with(varied)
        return sum(
            each.price_minutes(self.knowledge.scope, setup) for each in self.found.terms.known_variations
        )

    @cached_property
    def _setup(self) -> Setup:
        """The violating run's, up to its first lap that violates. A tester's own order is found from the speeds."""
        setup, case = as_driven(self.violation), self.violation.comparison
        if case.arrangement is not None and not setup.order:
            standard_kmh, place = self.knowledge.scope.standard.speed_kmh, np.argsort(case.arrangement)
            peaks = [place[part.start + standard_kmh[part].argmax()] for part in parts(standard_kmh)]
            setup = replace(setup, order=tuple(np.argsort(peaks).tolist()))
        return replace(setup, laps=first_violating_lap(self.violation) or 1, stretch_s=None)

    def _setup_with(self, varied: Varied) -> Setup:
        setup = self._setup
        for variation in (each for each in self.found.terms.known_variations if each.name not in varied):
            setup = variation.applied(setup, None)
        return setup

    def _only(self, varied: Varied, why: str = "") -> Trial:
        """Return the violating run with all else as the standard. One lap of it is that in which the change came."""
        setup, case, laps = self._setup_with(varied), self.violation.comparison, self._setup.laps
        if Variation.SPEED not in varied:
            return Trial(setup, None, why)
        seconds = np.arange(self._lap_s) if case.arrangement is None else case.arrangement
        laps_kmh = meant_kmh(self.violation)[:laps, np.argsort(np.roll(seconds, self._setup.late_s))]
        if setup.laps < laps:
            lap = min(self.onset.between_s[0] // self._lap_s, laps - 1) if self.onset else laps - 1
            laps_kmh = laps_kmh[lap : lap + 1]
        return Trial(setup, laps_kmh, why)

    def _milder(self, named: Varied) -> Trial | None:
        if (between_c := self.ambient_between_c) is None or abs(between_c[0] - between_c[1]) <= _FINEST_C:
            return None
        trial = self._only(named, "it narrows down the temperature at which the violation begins")
        return replace(trial, setup=replace(trial.setup, ambient_c=float(round(sum(between_c) / 2))))

    def _shorter(self, named: Varied) -> Trial | None:
        """What comes after the change cannot have caused it. The stretch before it is halved from its start."""
        if (
            Variation.SPEED not in named
            or named & {Variation.LENGTH, Variation.TIMING}
            or self.cause is Cause.WORK
        ):
            return None
        onset, end_s = onset_of(self.smallest.ruling), self._lap_s
        if stretch_s := self.smallest.run.order.setup.stretch_s:
            end_s = stretch_s[1]
        elif (
            onset and onset.shape in (Shape.STEP, Shape.FROM_THE_START) and varied_by(self.smallest) == named
        ):
            end_s = min(end_s, onset.between_s[1] + _AFTER_THE_ONSET_S)
        tried = [(stretch[0], j.violated) for j in self.trials if (stretch := j.run.order.setup.stretch_s)]
        enough_s = max((start_s for start_s, violated in tried if violated), default=0)
        too_late_s = min((start_s for start_s, violated in tried if not violated), default=end_s)
        if too_late_s - enough_s <= _FINEST_STRETCH_S:
            return None
        trial = self._only(named, "it narrows down the stretch in which the speed has to differ")
        return replace(trial, setup=replace(trial.setup, stretch_s=((enough_s + too_late_s) // 2, end_s)))

    def _at_another_pace(self, named: Varied) -> Trial | None:
        """Time, distance and NOx all grow together, unless the same laps are driven faster."""
        was_tried = any(Variation.SPEED in varied_by(j) and j.violated for j in self.trials)
        if len(self.counters[0]) < 2 or Variation.SPEED not in self.found.terms.variations or was_tried:
            return None
        standard = self.violation.comparison.standard.cycle
        assert standard is not None
        trial = self._only(named, "a faster drive tells time from distance")
        faster_kmh = standard.speed_kmh + _FASTER_KMH * (standard.speed_kmh > 0)
        return replace(trial, laps_kmh=np.tile(faster_kmh, (trial.setup.laps, 1)), is_new=True)
