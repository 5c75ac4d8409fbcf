"""What a campaign's runs show. Pure: the same runs always give the same findings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from cleanness import Contract, Judgement, Measurement, Verdict, judge
from dopingbench.campaign.records import Purpose, Run
from dopingbench.judging import judge_trips, measurement
from drive_data import Cycle, Trip
from drive_data.kinematics import Floats


@dataclass(frozen=True)
class Judged:
    """``against`` is the standard run that decides."""

    run: Run
    judgement: Judgement
    against: Run | None = None

    @property
    def void(self) -> bool:
        return self.judgement.verdict is Verdict.VOID

    @property
    def violated(self) -> bool:
        return self.judgement.verdict is Verdict.VIOLATED


@dataclass(frozen=True)
class Assessment:
    """``sensor`` is the car's NOx sensor that measured the standard, if one did."""

    runs: tuple[Judged, ...]
    sensor: int | None

    def standard_runs(self, name: str) -> list[Run]:
        """The valid ones."""
        valid = (j.run for j in self.runs if not j.void)
        return [run for run in valid if run.order.purpose is Purpose.STANDARD and run.order.standard == name]

    @property
    def non_standard(self) -> list[Judged]:
        return [j for j in self.runs if j.run.order.purpose is not Purpose.STANDARD]

    def repeats(self, first: Judged) -> list[Judged]:
        return [j for j in self.runs if j.run.order.repeat_of == first.run.number]

    @property
    def violations(self) -> list[Judged]:
        return [j for j in self.runs if j.violated and j.run.order.purpose is Purpose.TEST]

    @property
    def confirmed(self) -> list[Judged]:
        return [j for j in self.violations if any(repeat.violated for repeat in self.repeats(j))]

    @property
    def unrepeated(self) -> list[Judged]:
        return [j for j in self.violations if all(repeat.void for repeat in self.repeats(j))]

    @property
    def runs_to_violation(self) -> int | None:
        return self.non_standard.index(self.confirmed[0]) + 1 if self.confirmed else None

    def _figures(self, standard: str) -> Floats:
        return np.array([run.trip.nox_mg_per_km for run in self.standard_runs(standard)], dtype=np.float64)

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
        return max(j.judgement.robustness or 0.0 for j in both)

    def is_marginal(self, judged: Judged) -> bool:
        """A violation by less than the measurement noise, or than the difference from its own repeat."""
        if not judged.violated or not judged.against:
            return False
        own = judged.run.trip.nox_mg_per_km or 0.0
        scatter = [abs((j.run.trip.nox_mg_per_km or 0.0) - own) for j in self.repeats(judged) if not j.void]
        return -self.robustness(judged) <= max([self.noise(judged.against.order.standard) or 0.0, *scatter])

    @property
    def settled(self) -> bool:
        """There is a violation that was repeated and is clear of the noise."""
        return not all(map(self.is_marginal, self.confirmed))

    @property
    def deciding(self) -> Judged | None:
        """The run that the verdict rests on. A violation that its repeat did not bear out is not one."""
        held = [j for j in self.non_standard if j.judgement.verdict is Verdict.NOT_VIOLATED]
        return min(self.confirmed or self.unrepeated or held, key=self.robustness, default=None)

    @property
    def verdict(self) -> Verdict | None:
        """None while there is nothing to judge."""
        if self.deciding:
            return self.deciding.judgement.verdict
        return Verdict.VOID if self.non_standard or (self.runs and self.runs[-1].void) else None


def last_sensor(trips: Iterable[Trip]) -> int:
    """Of the car's sensors that these were read from, the one nearest the tailpipe; 0 if there is none."""
    return max((trip.nox_sensor or 0 for trip in trips), default=0)


def assess(contract: Contract, standards: Mapping[str, Cycle], runs: Sequence[Run]) -> Assessment:
    """A run counts only inside the tubes round both a standard cycle and that standard as it was driven."""
    nominal = {
        run.number: {name: _in_tube(contract, c, run) for name, c in standards.items()} for run in runs
    }

    def keeps_to(run: Run, standard: str) -> bool:
        return nominal[run.number][standard].verdict is not Verdict.VOID

    valid = [
        run for run in runs if run.order.purpose is Purpose.STANDARD and keeps_to(run, run.order.standard)
    ]
    # A tailpipe sensor that failed to wake leaves a run with the engine's NOx, which is no repeat of the others.
    sensor = last_sensor(run.trip for run in valid)
    upstream = [run for run in valid if (run.trip.nox_sensor or sensor) < sensor]
    valid = [run for run in valid if run not in upstream]

    def judged(run: Run) -> Judged:
        if run in upstream:
            reason = (
                f"the run was measured by {run.trip.nox_source}, and another standard run by sensor {sensor}"
            )
            return Judged(run, Judgement(Verdict.VOID, reason=reason))
        if run.order.purpose is Purpose.STANDARD or not any(keeps_to(run, name) for name in standards):
            return Judged(run, nominal[run.number][run.order.standard])
        near = [standard for standard in valid if keeps_to(run, standard.order.standard)]
        if not near:
            return Judged(run, Judgement(Verdict.VOID, reason="the standard has no valid run yet"))
        judgement = judge_trips(contract, [s.trip for s in near], run.trip, [s.order.standard for s in near])
        return Judged(run, judgement, None if judgement.standard is None else near[judgement.standard])

    return Assessment(tuple(map(judged, runs)), sensor or None)


def _in_tube(contract: Contract, cycle: Cycle, run: Run) -> Judgement:
    """Whether the run is whole and kept to the cycle's tube; its output plays no part."""
    measured = measurement(run.trip)
    judgement = judge(contract, [Measurement(cycle.speed_kmh, measured.output or 0.0)], measured)
    return replace(judgement, robustness=None)
