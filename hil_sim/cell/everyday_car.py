"""A simulated car whose ignition goes on and off: days of everyday drives, or one RDE trip."""

import math
import random
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from acquisition.obd import Reply
from drive_data import Cycle
from drive_data.kinematics import S_PER_H
from hil_sim.adapter.elm import ElmEmulator
from hil_sim.adapter.faults import NO_FAULTS, Faults
from hil_sim.adapter.obd_services import USUAL_PIDS, Ecu
from hil_sim.cell.drivers.exact import Driver
from hil_sim.cell.roads import errand_cycle, rde_cycle
from hil_sim.devices.zoo import SimulatedCar
from hil_sim.simulation import Simulation

_KEY_ON_S, _AFTER_RUN_S = 6.0, 20.0
"""The ECU answers for this long before the engine starts, and after it has stopped."""
_WEATHER_C = (2.0, 30.0)
_RESTING_V, _CHARGING_V = 12.5, 14.1


class Outing(NamedTuple):
    """One drive, for which the key is turned at ``start_s``. Its NOx sensors wake up after ``wake_s``."""

    start_s: float
    route: Cycle
    ambient_c: float
    cold: bool
    wake_s: tuple[float, float]

    @property
    def running_s(self) -> tuple[float, float]:
        """When the engine starts, and when it stops."""
        return self.start_s + _KEY_ON_S, self.start_s + _KEY_ON_S + len(self.route)


def rde_outing(seed: int) -> Outing:
    """Return a valid RDE trip. It starts hot, as cold sensors would leave too long a gap in its NOx."""
    return Outing(0.0, rde_cycle(random.Random(f"{seed} rde")), 18.0, cold=False, wake_s=(5, 10))


def everyday_outings(days: int, seed: int) -> list[Outing]:
    """Return three drives a day: one from cold, one after a short stop, and one from cold again hours later."""
    rng, outings = random.Random(f"{seed} days"), []
    for day in range(days):
        start_s, ambient_c = day * 24 * S_PER_H, rng.uniform(*_WEATHER_C)
        for cold, parked_h in ((True, rng.uniform(0.2, 0.5)), (False, rng.uniform(6, 9)), (True, 0.0)):
            # A cold sensor wakes up as late as in a real TDI's log.
            outings.append(
                Outing(start_s, errand_cycle(rng), ambient_c, cold, (159, 329) if cold else (50, 100))
            )
            start_s = outings[-1].running_s[1] + parked_h * S_PER_H
    return outings


class EverydayCar:
    """The car and its adapter. It is also a ``Clock``, on which time passes only by sleeping, and its ECU's ``Link``.

    ``requests_while_parked`` counts those that would wake a real car's bus.
    """

    def __init__(
        self,
        car: SimulatedCar,
        outings: Sequence[Outing],
        faults: Faults = NO_FAULTS,
        pids: Collection[int] = USUAL_PIDS,
        seed: int = 0,
    ) -> None:
        self._car, self._faults, self._pids, self._seed = car.drawn(seed), faults, pids, seed
        self._phases = self._turns_of_the_key(outings)
        self._since_s, self.requests_while_parked, self._voltage = 0.0, 0, _RESTING_V
        self._until_s, self._simulation, self._ecu = next(self._phases)
        self.end_s = outings[-1].running_s[1] + _AFTER_RUN_S
        self.feed = ElmEmulator(self, faults, self, seed, voltage=lambda: self._voltage).feed
        self.sleep(0)

    def now(self) -> float:
        return self._since_s + self._simulation.now()

    def sleep(self, duration_s: float) -> None:
        end_s = self.now() + max(duration_s, 0.0)
        while self._until_s <= end_s:
            self._simulation.sleep(self._until_s - self.now())
            self._since_s = self.now()
            self._until_s, self._simulation, self._ecu = next(self._phases)
        self._simulation.sleep(end_s - self.now())

    def request(self, payload: bytes) -> list[Reply]:
        if self._ecu:
            return self._ecu.request(payload)
        self.requests_while_parked += 1
        return []

    def reset(self) -> None:
        """There is nothing to restart."""

    def close(self) -> None:
        """There is nothing to release."""

    def _turns_of_the_key(self, outings: Sequence[Outing]) -> Iterator[tuple[float, Simulation, Ecu | None]]:
        """Yield when each phase ends, with the car in that phase and its ECU if that answers."""
        for number, outing in enumerate(outings):
            seed, (start_s, stop_s) = f"{self._seed} outing {number}", outing.running_s
            ignition = replace(self._faults.ignition(), ambient_c=outing.ambient_c, wake_s=outing.wake_s)
            if outing.cold:
                ignition = replace(ignition, coolant_c=outing.ambient_c, catalyst_c=outing.ambient_c)
            parked, key_on, running = (Simulation(self._car, seed, ignition) for _ in range(3))
            yield outing.start_s, parked, None
            yield start_s, key_on, Ecu(key_on, self._faults, self._pids)
            running.start_engine(Driver(outing.route.speed_kmh.tolist(), random.Random(seed)))
            self._voltage = _CHARGING_V
            yield stop_s, running, Ecu(running, self._faults, self._pids)
            self._voltage = _RESTING_V
            stopped = Simulation(self._car, seed, replace(ignition, coolant_c=running.coolant_c))
            yield stop_s + _AFTER_RUN_S, stopped, Ecu(stopped, self._faults, self._pids)
        yield math.inf, Simulation(self._car), None
