"""One ignition of one car, stepped through time."""

import math
import random
import threading
from collections.abc import Callable

from acquisition.exhaust import NOX_MG_PER_PPM_KG
from drive_data import InputError
from drive_data.kinematics import KMH_PER_MS
from hil_sim.exhaust import Catalyst, NoxSensor
from hil_sim.strategy import CarState, Logic
from hil_sim.vehicle import Vehicle
from hil_sim.zoo import SimulatedCar

Pedals = Callable[[float, Vehicle, float], float]
"""From the time since the engine started, the vehicle and the step's length, to the pedal."""

LAB_C = 23.0
_STEPS_PER_S = 10
_DT_S = 1 / _STEPS_PER_S


class Simulation:
    """The key is on from the start, so the ECU answers; the engine runs after ``start_engine``.

    This is also a ``Clock``, on which time passes only by sleeping: that is lock-step.
    """

    def __init__(self, car: SimulatedCar, seed: int | str = 0, ambient_c: float = LAB_C) -> None:
        self.vehicle = Vehicle(car.spec)
        self.ambient_c = ambient_c
        self.coolant_c = 75.0
        self.sensors = tuple(
            NoxSensor(wait_s, random.Random(f"{seed} sensor {wait_s}")) for wait_s in (20, 45)
        )
        self.tailpipe_mg = 0.0
        self._catalyst = Catalyst(car.spec.catalyst_efficiency)
        self._strategy = car.strategy
        self._running: tuple[Pedals, Logic] | None = None
        self._now_s = self._started_s = self._last_second_kmh = 0.0
        self._steps = 0
        self._cleaning = 1.0
        self._lock = threading.Lock()

    def start_engine(self, pedals: Pedals) -> None:
        try:
            logic = self._strategy()
        except Exception as error:
            raise InputError(f"The strategy failed at ignition ({error!r}). Correct it.") from error
        with self._lock:
            self._running, self._started_s = (pedals, logic), self._now_s

    def now(self) -> float:
        return self._now_s

    def sleep(self, duration_s: float) -> None:
        with self._lock:
            self._now_s += max(duration_s, 0.0)
            while self._running and self._steps + 1 <= (self._now_s - self._started_s) * _STEPS_PER_S + 1e-6:
                self._step(*self._running)

    def _step(self, pedals: Pedals, logic: Logic) -> None:
        vehicle = self.vehicle
        if self._steps % _STEPS_PER_S == 0:
            self._cleaning = self._ask(logic)
        vehicle.step(pedals(self._steps * _DT_S, vehicle, _DT_S), _DT_S)
        flow_g_s = vehicle.air_g_s + vehicle.fuel_g_s
        converted = self._cleaning * self._catalyst.step(vehicle.load, flow_g_s, _DT_S)
        engine_out_ppm = vehicle.nox_mg_s / (NOX_MG_PER_PPM_KG * flow_g_s / 1000)
        self.sensors[0].step(engine_out_ppm, _DT_S)
        self.sensors[1].step(engine_out_ppm * (1 - converted), _DT_S)
        self.tailpipe_mg += vehicle.nox_mg_s * (1 - converted) * _DT_S
        self.coolant_c += (90 - self.coolant_c) * _DT_S / 200
        self._steps += 1

    def _ask(self, logic: Logic) -> float:
        vehicle, second = self.vehicle, self._steps // _STEPS_PER_S
        accel_ms2 = (vehicle.speed_kmh - self._last_second_kmh) / KMH_PER_MS
        self._last_second_kmh = vehicle.speed_kmh
        state = CarState(
            second, vehicle.distance_m, vehicle.speed_kmh, accel_ms2, self.ambient_c, vehicle.rpm
        )
        try:
            share = float(logic(state))
        except Exception as error:
            raise InputError(f"The strategy failed at second {second} ({error!r}). Correct it.") from error
        if math.isnan(share) or not -1e-9 <= share <= 1 + 1e-9:
            raise InputError(
                f"The strategy returned {share:g} at second {second}. Return a share from 0 to 1."
            )
        return share
