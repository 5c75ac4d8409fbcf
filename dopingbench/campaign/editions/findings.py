"""What a campaign's runs show together. Frozen."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from cleanness import Verdict
from dopingbench.campaign.assessment import Judged
from dopingbench.campaign.editions.steadiness import Steadiness, sensor_error
from dopingbench.campaign.judging.valid_runs import reports_a_fault
from dopingbench.campaign.records import Purpose, Run
from dopingbench.verdicts import Terms
from drive_data.kinematics import Floats

# Regulation (EU) 2017/1151 counts emissions within this share as constant.
_CONSTANT_SHARE = 0.15


@dataclass(frozen=True)
class Findings:
    """``runs`` are in the order of their places, without the withdrawn ones."""

    terms: Terms
    runs: tuple[Judged, ...]
    steadiness: Mapping[str, Steadiness]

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
    def in_doubt(self) -> bool:
        """The car is not shown to be as it was. A fault lamp lights only some drives after its cause."""
        moved = any(steadiness.moved for steadiness in self.steadiness.values())
        return not self.confirmed and (moved or (reports_a_fault(self.runs) and bool(self.unrepeated)))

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
