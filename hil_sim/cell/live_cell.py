"""A simulated car on simulated rollers in real time, for people to watch, drive and rehearse with."""

import math
import random
import threading

import numpy as np

from acquisition import channels
from acquisition.obd import Reply
from drive_data import Clock, Conditions
from drive_data.trips import Reading
from driver_guide.background import Repeater
from driver_guide.display import Kind, Message, Phase
from hil_sim.adapter.obd_services import Ecu
from hil_sim.car.vehicle import Vehicle
from hil_sim.cell.cells import Cell
from hil_sim.cell.drivers.exact import Driver
from hil_sim.cell.equipment.rollers import SimulatedDynamometer
from hil_sim.devices.zoo import SimulatedCar
from hil_sim.simulation import Pedals, Simulation

_STEP_S = 0.01
_PREHEAT_S = 120.0
_STOPPING_MS2 = -2.0
_ANALYSER_S = 0.2


class _Paced(Simulation):
    """Its time follows the cell's clock, so what the ECU takes to reply passes on that."""

    clock: Clock

    def sleep(self, duration_s: float) -> None:
        self.clock.sleep(duration_s)

    def advance(self, duration_s: float) -> None:
        super().sleep(duration_s)


def _asked_for(plan: Message) -> Conditions:
    return Conditions.from_meta({name: str(plan.get(name)) for name in ("start", "ambient_c")})


class LiveCell:
    """An outlet of a console: each plan is a new ignition, and the engine starts at the cycle's second 0.

    It is also the ``Link`` to that ignition's ECU. Without ``pedals``, a simulated driver follows the plan.
    The car is prepared as the plan asks. The NOx sensors are hot from the start, so that a short cycle has readings.
    """

    _started: bool
    _start_s: float
    _stepped_s: float
    _analysed_s: float
    _analysed_mg: float

    def __init__(self, car: SimulatedCar, clock: Clock, seed: int = 0, pedals: Pedals | None = None) -> None:
        self._car, self._clock, self._seed, self._person = car.drawn(seed), clock, seed, pedals
        self._lock = threading.Lock()
        self._run: str | None = None
        self._ignitions = 0
        self._ignite([0.0, 0.0], Conditions())
        self.rollers = SimulatedDynamometer(self._simulation)
        self._stepper = Repeater(self.step, _STEP_S)

    def show(self, kind: Kind, message: Message) -> None:
        with self._lock:
            if kind == "plan" and message["run"] != self._run:
                self._run = message["run"]
                self._ignite(message["target_kmh"], _asked_for(message))
                self.rollers.mount(self._simulation)
            elif message["run"] == self._run:
                if kind == "tick" and message["time_s"] is not None and not self._started:
                    # The tick that was quickest tells second 0 best.
                    self._start_s = min(self._start_s, self._clock.now() - message["time_s"])
                elif kind == "status" and message["phase"] not in (Phase.READY, Phase.RUNNING):
                    self._over = True

    def request(self, payload: bytes) -> list[Reply]:
        return self._ecu.request(payload)

    def analyse(self) -> list[Reading]:
        """What an analyser at the tailpipe would read: the true mean flow of NOx since its last reading."""
        with self._lock:
            then_s, now_s, now_mg = self._analysed_s, self._stepped_s, self._simulation.tailpipe_mg
            if now_s - then_s < _ANALYSER_S:
                return []
            mg_s = (now_mg - self._analysed_mg) / (now_s - then_s)
            self._analysed_s, self._analysed_mg = now_s, now_mg
        return [Reading((then_s + now_s) / 2, channels.NOX_MASS, mg_s)]

    def tailpipe_ppm(self) -> float | None:
        with self._lock:
            return self._simulation.sensors[-1].read_ppm()

    def reset(self) -> None:
        self._ecu.reset()

    def close(self) -> None:
        """A link's user cannot switch the cell off; ``stop`` does."""

    def stop(self) -> None:
        self._stepper.close()

    def _ignite(self, target_kmh: list[float], asked: Conditions) -> None:
        seed = f"{self._seed} live {self._ignitions}"
        self._ignitions += 1
        self._simulation = _Paced(
            self._car, seed, Cell().on_the_rollers(self._seed, [np.array(target_kmh)], asked)
        )
        self._simulation.clock = self._clock
        for sensor in self._simulation.sensors:
            sensor.step(0.0, _PREHEAT_S)
        self._ecu = Ecu(self._simulation)
        self._driver = self._person or Driver(target_kmh, random.Random(seed))
        self._start_s, self._stepped_s = math.inf, self._clock.now()
        self._analysed_s, self._analysed_mg = self._stepped_s, 0.0
        self._started = self._over = False

    def step(self) -> None:
        """Bring the car up to the clock's time. A thread of the cell's own does so too."""
        with self._lock:
            now_s = self._clock.now()
            if not self._started and now_s >= self._start_s:
                self._simulation.start_engine(self._pedals)
                self._started, self._stepped_s = True, self._start_s
            self._simulation.advance(now_s - self._stepped_s)
            self._stepped_s = now_s

    def _pedals(self, time_s: float, vehicle: Vehicle, dt_s: float) -> float:
        return vehicle.pedal_for(_STOPPING_MS2) if self._over else self._driver(time_s, vehicle, dt_s)
