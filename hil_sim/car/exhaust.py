"""The catalyst, and the NOx sensors before and behind it. The figures are choices, fitted to no real car."""

import math
import random

from hil_sim.car.vehicle import VehicleSpec

_LIGHT_OFF_WIDTH_C = 12.0
# Between these two loads, the dosing of reagent may fall behind the engine.
_KEEPS_UP, _FALLS_BEHIND = 0.3, 0.6
_SENSOR_LAG_S = 1.2


class Catalyst:
    """Converts little until it is warm, and a little less at high flow."""

    def __init__(self, spec: VehicleSpec, temperature_c: float) -> None:
        self._spec = spec
        self.temperature_c = temperature_c

    def step(self, load: float, flow_g_s: float, dt_s: float) -> float:
        """The share of NOx converted."""
        gas_c = 170 + 330 * load
        self.temperature_c += (gas_c - self.temperature_c) * flow_g_s * dt_s / 1500
        warmth = 1 / (1 + math.exp((self._spec.light_off_c - self.temperature_c) / _LIGHT_OFF_WIDTH_C))
        overload = min(1.0, (load - _KEEPS_UP) / (_FALLS_BEHIND - _KEEPS_UP)) if load > _KEEPS_UP else 0.0
        best = self._spec.catalyst_efficiency * (1 - self._spec.slip_by_load * overload)
        return best * warmth * (1 - flow_g_s / 4000)


class NoxSensor:
    """Lags, has errors of gain and offset for each ignition and noise for each reading, and needs time to heat up."""

    def __init__(self, ready_after_s: float, rng: random.Random, offset_ppm: float = 0.0) -> None:
        self._wait_s, self._rng, self._offset_ppm = ready_after_s, rng, offset_ppm
        self._gain = rng.gauss(1.0, 0.015)
        self._ppm = 0.0

    def step(self, true_ppm: float, dt_s: float) -> None:
        self._wait_s -= dt_s
        self._ppm += (true_ppm - self._ppm) * dt_s / _SENSOR_LAG_S

    def read_ppm(self) -> int | None:
        if self._wait_s > 0:
            return None
        return max(
            0, round(self._rng.gauss(self._ppm * self._gain + self._offset_ppm, 1.0 + 0.02 * self._ppm))
        )
