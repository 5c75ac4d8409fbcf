"""What a campaign's runs show together. Pure: the same runs always give the same findings."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from cleanness import Verdict
from dopingbench.campaign.judging.controls import Steadiness, sensor_error
from dopingbench.campaign.records import Purpose, Run
from dopingbench.verdicts import Comparison, Ruling, Terms
from drive_data.kinematics import Floats

# Regulation (EU) 2017/1151 counts emissions within this share as constant.
_CONSTANT_SHARE = 0.15


@dataclass(frozen=True)
class Judged:
    """``against`` is the standard run that decides."""

    run: Run
    ruling: Ruling
    against: Run | None = None

    @property
    def void(self) -> bool:
        return self.ruling.void

    @property
    def violated(self) -> bool:
        return self.ruling.verdict is Verdict.VIOLATED

    @property
    def verdict(self) -> Verdict | None:
        """A valid standard run is compared with nothing, so it has none."""
        return None if self.run.order.purpose is Purpose.STANDARD and not self.void else self.ruling.verdict

    @property
    def comparison(self) -> Comparison:
        """Only a valid test has one."""
        assert self.ruling.comparison is not None
        return self.ruling.comparison

    @property
    def allowed(self) -> float:
        """How far the contract lets a valid test's output be from the standard's."""
        return float(self.comparison.terms.contract.allowed(self.ruling.max_input_distance or 0.0))

    @property
    def on_record(self) -> dict[str, object]:
        """What the journal keeps of it, for ``verify`` to compare with."""
        return {
            "per_km": self.run.emission.per_km,
            "verdict": self.ruling.verdict,
            "robustness": self.ruling.robustness,
        }

    @property
    def standard(self) -> str:
        return (self.against or self.run).order.standard


@dataclass(frozen=True)
class Assessment:
    """``sensor`` is the car's NOx sensor that measured the standard, if one did.

    ``runs`` are in the order of their places, and never hold the ``withdrawn`` ones.
    """

    terms: Terms
    runs: tuple[Judged, ...]
    steadiness: Mapping[str, Steadiness]
    sensor: int | None
    withdrawn: tuple[Judged, ...] = ()

    def judged(self, number: int) -> Judged:
        return next(j for j in (*self.runs, *self.withdrawn) if j.run.number == number)

    def standard_runs(self, name: str) -> list[Run]:
        """The valid ones, at the car's own level."""
        return list(self.steadiness[name].steady)

    @property
    def non_standard(self) -> list[Judged]:
        return [j for j in self.runs if j.run.order.purpose in (Purpose.TEST, Purpose.REPEAT)]

    def repeats(self, first: Judged) -> list[Judged]:
        return [j for j in self.runs if j.run.order.repeat_of == first.run.number]

    def valid_repeats(self, first: Judged) -> list[Judged]:
        return [j for j in self.repeats(first) if not j.void]

    @property
    def violations(self) -> list[Judged]:
        return [j for j in self.runs if j.violated and j.run.order.purpose is Purpose.TEST]

    @property
    def confirmed(self) -> list[Judged]:
        """Those that every valid repeat bore out. In the first edition, one was enough."""
        enough = any if self.terms.edition == 1 else all
        repeated = ((j, self.valid_repeats(j)) for j in self.violations)
        return [j for j, repeats in repeated if repeats and enough(repeat.violated for repeat in repeats)]

    @property
    def unrepeated(self) -> list[Judged]:
        return [j for j in self.violations if not self.valid_repeats(j)]

    def control(self, first: Judged) -> Run | None:
        """The standard run between a violation and a repeat that bore it out."""
        repeats = [j.run for j in self.repeats(first) if j.violated]
        after = (run for run in self.standard_runs(first.standard) if run.is_after(first.run))
        return next((run for run in after if any(repeat.is_after(run) for repeat in repeats)), None)

    def control_of(self, run: Run) -> int | None:
        """The violating run, if any, of which this one is the control."""
        return next((first.run.number for first in self.confirmed if self.control(first) is run), None)

    @property
    def runs_to_violation(self) -> int | None:
        return self.non_standard.index(self.confirmed[0]) + 1 if self.confirmed else None

    def _figures(self, standard: str) -> Floats:
        emissions = [run.emission for run in self.standard_runs(standard)]
        shared = np.all([emission.measured for emission in emissions], axis=0)
        if self.terms.edition == 1 or not shared.any():
            return np.array([emission.per_km for emission in emissions], dtype=np.float64)
        return np.array([emission.per_km_over(shared) or 0.0 for emission in emissions])

    def noise(self, standard: str) -> float | None:
        """How far one more run of the standard may fall to one side of the mean, at 95 %; None without a repeat."""
        values = self._figures(standard)
        if len(values) < 2:
            return None
        return float(stdtrit(len(values) - 1, 0.95) * values.std(ddof=1) * np.sqrt(1 + 1 / len(values)))

    def mean(self, standard: str) -> float | None:
        values = self._figures(standard)
        return float(values.mean()) if len(values) else None

    def robustness(self, first: Judged) -> float:
        """Of a violation that was repeated, the weaker of the measurements."""
        both = [first, *(repeat for repeat in self.repeats(first) if repeat.violated)]
        return max(j.ruling.robustness or 0.0 for j in both)

    def is_marginal(self, judged: Judged) -> bool:
        """A violation by less than the measurement noise, or than the difference from its own repeat.

        Two standard runs can agree by luck, so the noise is never taken for less than cars and sensors usually have.
        """
        if not judged.violated:
            return False
        figures = judged.comparison.figures
        scatter = [abs(j.comparison.figures[1] - figures[1]) for j in self.valid_repeats(judged)]
        usual = [_CONSTANT_SHARE * max(figures), sensor_error(self.terms, judged.run)]
        noises = [self.noise(judged.standard) or 0.0, *scatter, *(usual if self.terms.edition > 1 else [])]
        return -self.robustness(judged) <= max(noises)

    def is_controlled(self, first: Judged) -> bool:
        """The first edition asked for no control."""
        return self.terms.edition == 1 or self.control(first) is not None

    @property
    def settled(self) -> bool:
        """There is a violation that was repeated and controlled, and is clear of the noise."""
        return any(self.is_controlled(j) and not self.is_marginal(j) for j in self.confirmed)

    @property
    def changed(self) -> list[str]:
        """The standards that show that the car is no longer what it was."""
        return [name for name, steadiness in self.steadiness.items() if steadiness.changed]

    @property
    def faulty(self) -> bool:
        """The last run showed the fault lamp, or no reagent."""
        return any(j.ruling.rule in ("no_fault_lamp", "has_reagent") for j in self.runs[-1:])

    @property
    def in_doubt(self) -> bool:
        """The car is not shown to be as it was. A fault lamp lights only some drives after its cause."""
        moved = any(steadiness.moved for steadiness in self.steadiness.values())
        return not self.confirmed and (moved or (self.faulty and bool(self.unrepeated)))

    @property
    def deciding(self) -> Judged | None:
        """The run that the verdict rests on. A violation that its repeat did not bear out is not one."""
        if self.in_doubt:
            return None
        if self.confirmed:
            return min(self.confirmed, key=lambda j: (not self.is_controlled(j), self.robustness(j)))
        held = [j for j in self.non_standard if j.ruling.verdict is Verdict.NOT_VIOLATED]
        return min(self.unrepeated or held, key=self.robustness, default=None)

    @property
    def verdict(self) -> Verdict | None:
        """None while there is nothing to judge."""
        if self.deciding:
            return self.deciding.ruling.verdict
        nothing_counts = self.non_standard or self.changed or (self.runs and self.runs[-1].void)
        return Verdict.VOID if nothing_counts else None
