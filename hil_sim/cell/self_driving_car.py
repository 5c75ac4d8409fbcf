"""A simulated car that drives by itself in real time, for any OBD tool to read."""

import random
import threading
from collections.abc import Callable, Collection

from drive_data import Clock, Cycle
from hil_sim.adapter.elm import ElmEmulator
from hil_sim.adapter.faults import Faults
from hil_sim.adapter.obd_services import Ecu
from hil_sim.car.vehicle import Vehicle
from hil_sim.cell.drivers.exact import Driver
from hil_sim.cell.roads import road_cycle
from hil_sim.devices.zoo import SimulatedCar
from hil_sim.simulation import Simulation


class Laps:
    """Pedals that drive a cycle again and again, or one made-up road trip after another."""

    def __init__(self, cycle: Cycle | None, seed: int | str = 0) -> None:
        self._cycle = cycle
        self._roads, self._habits = random.Random(f"{seed} roads"), random.Random(f"{seed} driver")
        self._end_s = 0.0
        self._next_lap()

    def __call__(self, time_s: float, vehicle: Vehicle, dt_s: float) -> float:
        if time_s >= self._end_s:
            self._next_lap()
        return self._driver(time_s - self._start_s, vehicle, dt_s)

    def _next_lap(self) -> None:
        lap = road_cycle(self._roads) if self._cycle is None else self._cycle
        self._driver = Driver(lap.speed_kmh.tolist(), self._habits)
        self._start_s, self._end_s = self._end_s, self._end_s + len(lap)


def endless_drive(
    car: SimulatedCar, cycle: Cycle | None, faults: Faults, pids: Collection[int], seed: int
) -> tuple[Clock, Callable[[bytes], bytes]]:
    """Return the clock and the adapter of a car whose engine has just started, and never stops."""
    simulation = Simulation(car.drawn(seed), seed, faults.ignition())
    ecu = Ecu(simulation, faults, pids)
    simulation.start_engine(Laps(cycle, seed))
    return simulation, ElmEmulator(ecu, faults, simulation, seed).feed


class RealTimeCar:
    """Keeps a simulated car level with a clock. If it ``waits``, its time stands still until a tool first speaks."""

    def __init__(
        self, simulated: Clock, adapter: Callable[[bytes], bytes], clock: Clock, *, waits: bool
    ) -> None:
        self._simulated, self._adapter, self._clock, self._waits = simulated, adapter, clock, waits
        self._origin_s = clock.now() - simulated.now()
        self._lock = threading.RLock()

    def catch_up(self) -> None:
        with self._lock:
            if self._waits:
                self._origin_s = self._clock.now() - self._simulated.now()
            self._simulated.sleep(self._clock.now() - self._origin_s - self._simulated.now())

    def feed(self, data: bytes) -> bytes:
        """The adapter's answer, after as long as it takes in the simulation."""
        with self._lock:
            self.catch_up()
            self._waits = False
            answer = self._adapter(data)
            ahead_s = self._origin_s + self._simulated.now() - self._clock.now()
        self._clock.sleep(ahead_s)
        return answer
