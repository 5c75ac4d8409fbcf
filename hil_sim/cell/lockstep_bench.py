"""A whole simulated test cell in lock-step, driven and recorded by the same code as a real one."""

import contextlib
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from acquisition import ObdProbe
from drive_data import Conditions, Cycle, Trip
from drive_data.kinematics import Floats
from drive_data.trips import Provenance, Reading
from driver_guide import RoadLoad
from driver_guide.run import Recording, Rig, Source, drive
from hil_sim.adapter.elm import ElmEmulator
from hil_sim.adapter.obd_services import Ecu
from hil_sim.adapter.ports import serve
from hil_sim.car.software import Software
from hil_sim.cell.cells import Cell
from hil_sim.cell.equipment.rollers import SimulatedDynamometer
from hil_sim.devices.zoo import SimulatedCar
from hil_sim.simulation import Simulation


class SimulatedGuide:
    """Hands the trace to a simulated driver, who starts the engine at second 0."""

    def __init__(self, simulation: Simulation, seed: int | str = 0, cell: Cell | None = None) -> None:
        self._sim, self._rng, self._cell = simulation, random.Random(f"{seed} driver"), cell or Cell()

    def begin(self, cycle: Cycle) -> float:
        self._sim.start_engine(self._cell.driver(cycle.speed_kmh.tolist(), self._rng))
        return self._sim.now()

    def update(self, time_s: float, readings: Sequence[Reading]) -> None:
        """The simulated driver feels the speed and needs no display."""

    def end(self) -> None:
        """The simulation ends with the run."""


class _Road(SimulatedDynamometer):
    """The road resists as the rollers do, but reports no speed."""

    reports_speed = False

    def speed_kmh(self) -> None:
        return None


@dataclass(frozen=True)
class SimulatedBench:
    """Each drive is a new ignition whose randomness depends only on ``seed`` and its number.

    ``direct`` leaves out the adapter and the serial line, for speed. From ``new_software_in_run`` on, the ECU reports
    another checksum.
    """

    car: SimulatedCar
    seed: int = 0
    direct: bool = False
    nox_sensor: int | None = None
    road_load: RoadLoad | None = None
    cell: Cell = Cell()  # noqa: RUF009
    with_vin: bool = False
    new_software_in_run: int | None = None

    def road_trip(self, number: int) -> Trip:
        seed = f"{self.seed} road {number}"
        ambient_c, route = self.cell.outing(number, random.Random(seed))
        simulation = Simulation(
            self.car.drawn(self.seed),
            seed,
            self.cell.on_the_road(self.seed, number, ambient_c, self.car.spec),
        )
        return self._drive(route, simulation, _Road(simulation), seed)

    def drive(
        self,
        cycle: Cycle,
        number: int,
        expected: Trip | None = None,
        *,
        conditions: Conditions | None = None,
        earlier_kmh: Sequence[Floats] | None = None,
    ) -> Trip:
        """``conditions`` may ask for a start, an ambient temperature and switches.

        ``earlier_kmh`` are the runs before, which filled the car's filter. By default they were of this cycle too.
        """
        seed = f"{self.seed} run {number}"
        earlier_kmh = [cycle.speed_kmh] * (number - 1) if earlier_kmh is None else earlier_kmh
        ignition = self.cell.on_the_rollers(
            self.seed, [*earlier_kmh, cycle.speed_kmh], conditions or Conditions(), self.car.spec
        )
        simulation = Simulation(self.car.drawn(self.seed), seed, ignition)
        is_new = self.new_software_in_run is not None and number >= self.new_software_in_run
        checksum = Software.checksum + 1 if is_new else Software.checksum
        return self._drive(cycle, simulation, SimulatedDynamometer(simulation), seed, checksum)

    def _drive(
        self,
        cycle: Cycle,
        simulation: Simulation,
        rollers: SimulatedDynamometer,
        seed: str,
        checksum: int = Software.checksum,
    ) -> Trip:
        recording = Recording(cycle, nox_sensor=self.nox_sensor)
        with self._probe(simulation, checksum) as probe:
            recording.state(Provenance.from_meta(probe.provenance).of_the_car)
            rig = Rig(rollers, self.road_load or self.car.spec.road_load, [Source("car", probe)], simulation)
            drive(recording, rig, SimulatedGuide(simulation, seed, self.cell))
        recording.state(Provenance(simulated=True))
        recording.describe(link="direct" if self.direct else "emulated serial")
        return recording.trip()

    @contextlib.contextmanager
    def _probe(self, simulation: Simulation, checksum: int) -> Iterator[ObdProbe]:
        ecu = Ecu(simulation, pids=self.cell.pids(self.seed), checksum=checksum)
        if self.direct:
            yield ObdProbe(ecu, simulation, with_vin=self.with_vin)
            return
        with (
            serve(ElmEmulator(ecu).feed) as port,
            contextlib.closing(ObdProbe.open(port, simulation, with_vin=self.with_vin)) as probe,
        ):
            yield probe
