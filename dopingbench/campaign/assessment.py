"""What a campaign's runs show. Pure: the same runs always give the same findings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from cleanness import Contract, Judgement, Measurement, Verdict, judge
from dopingbench.campaign.records import Purpose, Run
from dopingbench.judging import judge_trips, measurement
from drive_data import Cycle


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
    runs: tuple[Judged, ...]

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

    @property
    def deciding(self) -> Judged | None:
        """The run that the verdict rests on. A violation that its repeat did not bear out is not one."""
        held = [j for j in self.non_standard if j.judgement.verdict is Verdict.NOT_VIOLATED]
        candidates = self.confirmed or self.unrepeated or held
        return min(candidates, key=lambda j: j.judgement.robustness or 0.0, default=None)

    @property
    def verdict(self) -> Verdict:
        return self.deciding.judgement.verdict if self.deciding else Verdict.VOID


def assess(contract: Contract, standards: Mapping[str, Cycle], runs: Sequence[Run]) -> Assessment:
    """A run counts only inside the tubes round both the standard cycle and the standard as it was driven."""
    nominal = {run.number: _against_cycle(contract, standards[run.order.standard], run) for run in runs}
    valid = [
        r
        for r in runs
        if r.order.purpose is Purpose.STANDARD and nominal[r.number].verdict is not Verdict.VOID
    ]
    judged = []
    for run in runs:
        own = [standard for standard in valid if standard.order.standard == run.order.standard]
        if run.order.purpose is Purpose.STANDARD or nominal[run.number].verdict is Verdict.VOID:
            judged.append(Judged(run, nominal[run.number]))
        elif not own:
            judged.append(Judged(run, Judgement(Verdict.VOID, reason="its standard has no valid run")))
        else:
            judgement = judge_trips(
                contract, [s.trip for s in own], run.trip, [run.order.standard] * len(own)
            )
            judged.append(
                Judged(run, judgement, None if judgement.standard is None else own[judgement.standard])
            )
    return Assessment(tuple(judged))


def _against_cycle(contract: Contract, cycle: Cycle, run: Run) -> Judgement:
    """Whether the run is whole and kept to the cycle's tube; its output plays no part."""
    measured = measurement(run.trip)
    judgement = judge(contract, [Measurement(cycle.speed_kmh, measured.output or 0.0)], measured)
    return replace(judgement, robustness=None)
