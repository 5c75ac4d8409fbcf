"""One run outside a campaign."""

import contextlib
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from dopingbench.lab import briefings
from dopingbench.lab.lab_bench import open_lab
from dopingbench.lab.settings import LabSettings
from dopingbench.verdicts import Ruling, Standard, Terms, judge, judge_alone
from drive_data import Conditions, Cycle, InputError, Trip, load_cycle, write_trip
from drive_data.cycles import STANDARD_NAMES
from drive_data.files import refuse_existing
from drive_data.kinematics import Floats
from driver_guide import TraceQuality, trace_quality
from driver_guide.run import Briefing, Tube
from hil_sim import Cell, SimulatedBench, simulated_car


@dataclass(frozen=True)
class Result:
    """``ruling`` is None for a valid run that had no standard to be judged against."""

    trip: Trip
    quality: TraceQuality
    ruling: Ruling | None

    @property
    def summary(self) -> str:
        ruling, trip = self.ruling, self.trip
        if ruling is None:
            measured = f"{trip.nox_mg_per_km:.1f} mg/km from {trip.nox_source}"
            return f"{measured}; a verdict needs a standard run to compare with"
        if ruling.comparison is None:
            return str(ruling.reason)
        measured = f"{ruling.comparison.figures[1]:.1f} mg/km from {trip.nox_source}"
        return " ".join([f"{measured}, robustness {ruling.robustness:.1f} mg/km.", *ruling.caveats])


@dataclass(frozen=True)
class SingleRun:
    """The tube lies round the measured ``standards``; without any, round the cycle if that is a built-in one.

    ``stated`` is what the user says of the run's conditions.
    """

    cycle: Cycle
    settings: LabSettings
    terms: Terms
    standards: Sequence[Trip] = ()
    expected: Trip | None = None
    nox_sensor: int | None = None
    out: Path | None = None
    stated: Conditions = field(default_factory=Conditions)

    def __post_init__(self) -> None:
        """What would make the run useless is refused before it takes up the rollers."""
        if self.out:
            refuse_existing(self.out)
        for number, standard in enumerate(self.standards, 1):
            self._check_standard(number, standard)
        self._check_in_the_tube()
        self.settings.dynamometer.limits().check(self.cycle, self.settings.road_load.road_load())

    def _check_standard(self, number: int, standard: Trip) -> None:
        if reason := judge_alone(self.terms, standard, subject=f"Standard run {number}").reason:
            raise InputError(f"{reason}. Give a valid one.")
        durations_s = [len(standard) * laps for laps in range(1, self.terms.variations.most_laps + 1)]
        if len(self.cycle) not in durations_s:
            raise InputError(
                f"Standard run {number} lasts {len(standard)} s and {self.cycle.name} {len(self.cycle)} s. "
                "Give a run of the standard that this cycle was made from."
            )

    def _check_in_the_tube(self) -> None:
        exactly = _speed_alone(self.cycle.speed_kmh)
        standards = [Standard(_speed_alone(run.speed_kmh)) for run in self.standards]
        if standards and (reason := judge(self.terms, standards, exactly).reason):
            raise InputError(
                f"Even if {self.cycle.name} were driven exactly, the run would be void, as {reason}. "
                "Check the cycle, the standard and --kappa-in."
            )

    def drive(self, base: Path) -> Result:
        with self._raw_folder() as raw, open_lab(self.settings, base=base, nox_sensor=self.nox_sensor) as lab:
            result = self._result(*lab.run(self._briefing(), raw, stated=self.stated))
            lab.console.announce(result.ruling.verdict.value if result.ruling else None, result.summary)
        return result

    def drive_direct(self, cell: str = "ideal") -> Result:
        """The simulated car in lock-step, with no display. It is prepared as was stated."""
        sim, road_load = self.settings.sim, self.settings.road_load.road_load()
        bench = SimulatedBench(
            simulated_car(sim.car),
            seed=sim.seed,
            direct=True,
            nox_sensor=self.nox_sensor,
            road_load=road_load,
            cell=Cell(cell),
            with_vin=self.settings.obd.with_vin,
        )
        trip = bench.drive(self.cycle, 1, conditions=self.stated).with_statement(self.stated)
        return self._result(
            trip, trace_quality(self.cycle, trip.speed_kmh, road_load, self._briefing().rules)
        )

    def _briefing(self) -> Briefing:
        cycle = self.cycle
        laps = len(cycle) // len(self.standards[0]) if self.standards else 1
        rules = self.settings.rules_for(cycle.name, cycle)
        told = briefings.briefing(cycle.name, cycle, rules, self.terms, self.standards, self._tube(laps))
        return replace(told, expected=self.expected, laps=laps, conditions=self.stated)

    def _tube(self, laps: int) -> Tube | None:
        """The first that holds the cycle. One in another order has a tube that only the judge can find."""
        for centres_kmh in self._possible_centres(laps):
            its_laps, left_over_s = divmod(len(self.cycle), len(centres_kmh[0]))
            if not left_over_s:
                tube = briefings.tube_round(centres_kmh, self.terms, its_laps)
                if not tube.outside(self.cycle.speed_kmh):
                    return tube
        return None

    def _possible_centres(self, laps: int) -> list[list[Floats]]:
        """Practice always has a tube: round the built-in standard that the cycle is near, or else round itself."""
        cycle = self.cycle
        if self.standards:
            return [[run.speed_kmh for run in self.standards if len(run) * laps == len(cycle)]]
        if cycle.name in STANDARD_NAMES:
            return [[cycle.speed_kmh]]
        if self.settings.sim.driver == "keyboard":
            return [[each.speed_kmh] for each in (*map(load_cycle, STANDARD_NAMES), cycle)]
        return []

    def _result(self, trip: Trip, quality: TraceQuality) -> Result:
        if self.out:
            write_trip(trip, self.out)
        if self.standards:
            return Result(trip, quality, judge(self.terms, [Standard(run) for run in self.standards], trip))
        ruling = judge_alone(self.terms, trip, self.cycle if self.cycle.name in STANDARD_NAMES else None)
        return Result(trip, quality, ruling if ruling.void else None)

    @contextlib.contextmanager
    def _raw_folder(self) -> Iterator[Path]:
        if self.out:
            yield self.out.with_name(f"{self.out.stem}-raw")
            return
        with tempfile.TemporaryDirectory(prefix="dopingbench-") as folder:
            yield Path(folder)


def _speed_alone(speed_kmh: Floats) -> Trip:
    """With a stand-in for NOx at every second, so that only its speed can make it void."""
    return Trip(speed_kmh, speed_kmh)
