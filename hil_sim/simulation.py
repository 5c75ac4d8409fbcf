"""One ignition of one car, stepped through time."""

import math
import random
import threading
from collections.abc import Callable

from acquisition.readings import NOX_MG_PER_PPM_KG
from drive_data import InputError
from drive_data.kinematics import KMH_PER_MS
from hil_sim.car.exhaust import Catalyst, NoxSensor
from hil_sim.car.ignition import LAB_C, Ignition
from hil_sim.car.vehicle import Vehicle
from hil_sim.devices.strategy import CarState, Logic
from hil_sim.devices.zoo import SimulatedCar

Pedals = Callable[[float, Vehicle, float], float]
"""From the time since the engine started, the vehicle and the step's length, to the pedal."""

_STEPS_PER_S = 10
_DT_S = 1 / _STEPS_PER_S
_WARM_C, _THERMOSTAT_C = 70.0, 90.0
# A cold engine recirculates less exhaust.
_NOX_PER_DEGREE_UNDER_WARM = 0.008
_COLD_START_FADES_S = 200.0
# A regeneration shuts the recirculation, spoils the catalyst's dosing, and injects fuel to heat the filter.
_BURNING_ENGINE_NOX, _BURNING_FUEL_G_S = 1.5, 0.15


class Simulation:
    """The key is on from the start, so the ECU answers; the engine runs after ``start_engine``.

    This is also a ``Clock``, on which time passes only by sleeping: that is lock-step.
    """

    def __init__(self, car: SimulatedCar, seed: int | str = 0, ignition: Ignition | None = None) -> None:
        self.ignition = ignition = ignition or Ignition()
        self.vehicle = Vehicle(car.spec, ignition.extra_kg, ignition.extra_kw)
        self.ambient_c, self.coolant_c = ignition.ambient_c, ignition.coolant_c
        self.particle_filter = ignition.particle_filter
        self.sensors = tuple(
            NoxSensor(wake_s, random.Random(f"{seed} sensor {wake_s}"), offset_ppm)
            for wake_s, offset_ppm in zip(ignition.wake_s, ignition.offsets_ppm, strict=True)
        )
        self.tailpipe_mg = self._engine_nox_mg = 0.0
        self._catalyst = Catalyst(car.spec, ignition.catalyst_c)
        self._warming_s = 200 if ignition.coolant_c >= _WARM_C else 450
        self._cold_start_mg = car.spec.cold_start_mg_per_degree * max(0.0, LAB_C - ignition.coolant_c)
        self._cold_start_mg += ignition.extra_cold_start_mg
        self._strategy = car.strategy
        self._running: tuple[Pedals, Logic] | None = None
        self._now_s = self._started_s = self._last_second_kmh = 0.0
        self._steps = 0
        self._cleaning = self._nox_factor = self._slip_factor = 1.0
        self._late_fuel_g_s = 0.0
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
            self._each_second(logic)
        vehicle.step(pedals(self._steps * _DT_S, vehicle, _DT_S), _DT_S)
        vehicle.fuel_g_s += self._late_fuel_g_s
        nox_mg_s = vehicle.nox_mg_s * self._nox_factor
        flow_g_s = vehicle.air_g_s + vehicle.fuel_g_s
        # The share of the engine's NOx that gets past the catalyst.
        slip = 1 - self._cleaning * self._catalyst.step(vehicle.load, flow_g_s, _DT_S)
        if self._slip_factor > 1:
            slip = min(1.0, slip * self._slip_factor)
        if self._cold_start_mg:  # what is left of it fades, and none of it is converted
            cold_mg_s = self._cold_start_mg / _COLD_START_FADES_S
            self._cold_start_mg -= cold_mg_s * _DT_S
            slip = (nox_mg_s * slip + cold_mg_s) / (nox_mg_s + cold_mg_s)
            nox_mg_s += cold_mg_s
        engine_out_ppm = nox_mg_s / (NOX_MG_PER_PPM_KG * flow_g_s / 1000)
        self.sensors[0].step(engine_out_ppm, _DT_S)
        self.sensors[1].step(engine_out_ppm * slip, _DT_S)
        self._engine_nox_mg += nox_mg_s * _DT_S
        self.tailpipe_mg += nox_mg_s * slip * _DT_S
        self.coolant_c += (_THERMOSTAT_C - self.coolant_c) * _DT_S / self._warming_s
        self._steps += 1

    def _each_second(self, logic: Logic) -> None:
        ignition, second = self.ignition, self._steps // _STEPS_PER_S
        works = second < ignition.broken_from_s and ignition.reagent_pct > 0
        self._cleaning = self._ask(logic, second) * works
        self.particle_filter = self.particle_filter.after([self.vehicle.speed_kmh])
        burning = self.particle_filter.regenerating
        cold = 1 + _NOX_PER_DEGREE_UNDER_WARM * max(0.0, _WARM_C - self.coolant_c)
        self._nox_factor = ignition.nox_factor * cold * (_BURNING_ENGINE_NOX if burning else 1.0)
        # What the engine does not add of a regeneration's whole factor, the catalyst lets through.
        self._slip_factor = self.particle_filter.nox_factor / _BURNING_ENGINE_NOX if burning else 1.0
        self._late_fuel_g_s = _BURNING_FUEL_G_S if burning else 0.0

    def _ask(self, logic: Logic, second: int) -> float:
        vehicle = self.vehicle
        accel_ms2 = (vehicle.speed_kmh - self._last_second_kmh) / KMH_PER_MS
        self._last_second_kmh = vehicle.speed_kmh
        state = CarState(
            time_s=second,
            distance_m=vehicle.distance_m,
            speed_kmh=vehicle.speed_kmh,
            accel_ms2=accel_ms2,
            ambient_c=self.ambient_c,
            engine_rpm=vehicle.rpm,
            start_c=self.ignition.coolant_c,
            engine_nox_mg=self._engine_nox_mg,
            exhaust_kg_h=(vehicle.air_g_s + vehicle.fuel_g_s) * 3.6,
            switches=self.ignition.switches,
            coolant_c=self.coolant_c,
            catalyst_c=self._catalyst.temperature_c,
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
