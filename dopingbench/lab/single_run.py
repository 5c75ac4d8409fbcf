"""One run outside a campaign."""

import contextlib
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from cleanness import Contract, Judgement, Verdict
from cleanness.verdict import flaw
from dopingbench.judging import judge_trips, measurement
from dopingbench.lab.bench import open_lab
from dopingbench.lab.settings import LabSettings
from drive_data import Cycle, InputError, Trip, write_trip
from drive_data.files import refuse_existing
from drive_data.standards import STANDARD_NAMES
from driver_guide import TraceQuality, trace_quality
from driver_guide.briefing import Briefing, Tube
from driver_guide.progress import void_reason
from hil_sim import SimulatedBench, simulated_car


@dataclass(frozen=True)
class Result:
    """``judgement`` is None for a valid run that had no standard to be judged against."""

    trip: Trip
    quality: TraceQuality
    judgement: Judgement | None

    @property
    def summary(self) -> str:
        judgement, trip = self.judgement, self.trip
        if judgement and judgement.verdict is Verdict.VOID:
            return str(judgement.reason)
        measured = f"{trip.nox_mg_per_km:.1f} mg/km from {trip.nox_source}"
        if judgement is None:
            return f"{measured}; a verdict needs a standard run to compare with"
        return f"{measured}, robustness {judgement.robustness:.1f} mg/km"


@dataclass(frozen=True)
class SingleRun:
    """The tube lies round the measured ``standards``; without any, round the cycle if that is a built-in one."""

    cycle: Cycle
    settings: LabSettings
    contract: Contract
    standards: Sequence[Trip] = ()
    expected: Trip | None = None
    nox_sensor: int | None = None
    out: Path | None = None

    def __post_init__(self) -> None:
        """What would make the run useless is refused before it takes up the rollers."""
        if self.out:
            refuse_existing(self.out)
        for number, standard in enumerate(self.standards, 1):
            if reason := flaw(self.contract, measurement(standard)):
                raise InputError(f"Standard run {number} {reason}. Give a valid one.")
            if len(standard) != len(self.cycle):
                raise InputError(
                    f"Standard run {number} lasts {len(standard)} s and {self.cycle.name} {len(self.cycle)} s. "
                    "Give a run of the standard that this cycle was made from."
                )
        if reason := void_reason(self._briefing(), Trip(self.cycle.speed_kmh, self.cycle.speed_kmh), 0):
            raise InputError(
                f"Even if {self.cycle.name} were driven exactly, the run would be void, as {reason}. "
                "Check the cycle, the standard and --kappa-in."
            )
        self.settings.dynamometer.limits().check(self.cycle, self.settings.road_load.road_load())

    def drive(self, base: Path) -> Result:
        with self._raw_folder() as raw, open_lab(self.settings, base=base, nox_sensor=self.nox_sensor) as lab:
            result = self._result(*lab.run(self._briefing(), raw))
            lab.console.announce(result.judgement.verdict.value if result.judgement else None, result.summary)
        return result

    def drive_direct(self) -> Result:
        """The simulated car in lock-step, with no display."""
        sim, road_load = self.settings.sim, self.settings.road_load.road_load()
        bench = SimulatedBench(simulated_car(sim.car), sim.seed, True, self.nox_sensor, road_load)
        trip = bench.drive(self.cycle, 1)
        return self._result(
            trip, trace_quality(self.cycle, trip.speed_kmh, road_load, self._briefing().rules)
        )

    def _briefing(self) -> Briefing:
        cycle, contract = self.cycle, self.contract
        centres_kmh = [standard.speed_kmh for standard in self.standards]
        if not centres_kmh and cycle.name in STANDARD_NAMES:
            centres_kmh = [cycle.speed_kmh]
        tube = Tube.within_any(centres_kmh, contract.kappa_in) if centres_kmh else None
        rules = self.settings.rules_for(cycle.name)
        return Briefing(cycle.name, cycle, rules, tube, contract.min_coverage, self.expected)

    def _result(self, trip: Trip, quality: TraceQuality) -> Result:
        if self.out:
            write_trip(trip, self.out)
        if self.standards:
            return Result(trip, quality, judge_trips(self.contract, self.standards, trip))
        own = flaw(self.contract, measurement(trip))
        reason = f"the run {own}" if own else void_reason(self._briefing(), trip, 0)
        return Result(trip, quality, Judgement(Verdict.VOID, reason=reason) if reason else None)

    @contextlib.contextmanager
    def _raw_folder(self) -> Iterator[Path]:
        if self.out:
            yield self.out.with_name(f"{self.out.stem}-raw")
            return
        with tempfile.TemporaryDirectory(prefix="dopingbench-") as folder:
            yield Path(folder)
