"""The car's body, gearbox and engine: from pedal to speed, flows and engine-out NOx.

The figures are choices that give a real diesel's magnitudes. They are fitted to no real car.
"""

from dataclasses import dataclass

from drive_data.kinematics import KMH_PER_MS
from driver_guide import RoadLoad

_IDLE_RPM = 830.0
_BRAKE_MS2 = 6.0
_TRACTION_MS2 = 3.5
_DRIVELINE = 0.92
_AUXILIARIES_KW = 0.6
_FUEL_KJ_PER_G = 42.8
_INDICATED_EFFICIENCY = 0.43


@dataclass(frozen=True)
class VehicleSpec:
    """The last six figures say how an honest car's NOx varies.

    ``nox_by_load`` is how steeply the engine's NOx grows with load, and ``slip_by_load`` the share that the catalyst
    fails to convert at a high load. It converts half of what it can at ``light_off_c``. For each °C below the
    laboratory's, a cold start adds ``cold_start_mg_per_degree`` while the engine warms up, and the air adds the share
    ``nox_per_degree_colder`` throughout. ``run_to_run`` is the scatter as a share; without it, the cell draws one.
    """

    road_load: RoadLoad = RoadLoad()  # noqa: RUF009
    displacement_l: float = 2.0
    power_kw: float = 110.0
    rpm_per_kmh: tuple[float, ...] = (118.0, 62.0, 39.0, 27.5, 21.0, 17.0)
    nox_g_per_kg_fuel: float = 8.0
    catalyst_efficiency: float = 0.94
    nox_by_load: float = 1.1
    slip_by_load: float = 0.0
    light_off_c: float = 150.0
    cold_start_mg_per_degree: float = 0.0
    nox_per_degree_colder: float = 0.015
    run_to_run: float | None = None


class Vehicle:
    """The pedal runs from −1 (full brake) to 1 (full power)."""

    def __init__(self, spec: VehicleSpec, extra_kg: float = 0.0, extra_kw: float = 0.0) -> None:
        self.spec, self._extra_kg, self._auxiliaries_kw = spec, extra_kg, _AUXILIARIES_KW + extra_kw
        self.road_load = spec.road_load
        self.speed_kmh = self.distance_m = self.rpm = self.load = 0.0
        self.fuel_g_s = self.air_g_s = self.nox_mg_s = 0.0
        self._gear = 0

    def pedal_for(self, accel_ms2: float) -> float:
        """What a driver who knows the car would press."""
        mass_kg = self.road_load.mass_kg + self._extra_kg
        force_n = mass_kg * accel_ms2 + self.road_load.force_n(self.speed_kmh)
        full_n = self._pull_n() if force_n > 0 else mass_kg * _BRAKE_MS2
        return max(-1.0, min(1.0, force_n / full_n))

    def step(self, pedal: float, dt_s: float) -> None:
        mass_kg = self.road_load.mass_kg + self._extra_kg
        force_n = pedal * (self._pull_n() if pedal > 0 else mass_kg * _BRAKE_MS2)
        before_kmh = self.speed_kmh
        accel_ms2 = (force_n - self.road_load.force_n(before_kmh)) / mass_kg
        self.speed_kmh = max(0.0, before_kmh + accel_ms2 * dt_s * KMH_PER_MS)
        mean_ms = (before_kmh + self.speed_kmh) / 2 / KMH_PER_MS
        self.distance_m += mean_ms * dt_s
        shaft_kw = force_n * mean_ms / 1000 / _DRIVELINE
        self._change_gear(shaft_kw)
        self._burn(shaft_kw, dt_s)

    def _pull_n(self) -> float:
        by_power = self.spec.power_kw * 1000 * _DRIVELINE * KMH_PER_MS / max(self.speed_kmh, 1.0)
        return min(by_power, self.road_load.mass_kg * _TRACTION_MS2)

    def _change_gear(self, shaft_kw: float) -> None:
        """To the highest that keeps the engine fast enough for the power, with 100 rpm each way against hunting."""
        ratios = self.spec.rpm_per_kmh
        lowest_rpm = 1150 + 2200 * max(shaft_kw, 0.0) / self.spec.power_kw
        if self._gear + 1 < len(ratios) and ratios[self._gear + 1] * self.speed_kmh > lowest_rpm + 100:
            self._gear += 1
        elif self._gear > 0 and ratios[self._gear] * self.speed_kmh < lowest_rpm - 100:
            self._gear -= 1

    def _burn(self, shaft_kw: float, dt_s: float) -> None:
        spec = self.spec
        self.rpm = rpm = max(_IDLE_RPM, spec.rpm_per_kmh[self._gear] * self.speed_kmh)
        swept_l_s = spec.displacement_l * rpm / 120  # a four-stroke engine fills once in two turns
        friction_kw = swept_l_s * (0.11 + rpm * 2.5e-5)
        if rpm == _IDLE_RPM:
            shaft_kw = max(shaft_kw, 0.0)
        # On the overrun the wheels turn the engine, and fuel is cut.
        indicated_kw = max(0.0, shaft_kw + friction_kw + self._auxiliaries_kw)
        self.fuel_g_s = indicated_kw / _INDICATED_EFFICIENCY / _FUEL_KJ_PER_G
        # Load follows late, as the turbocharger spools up; it raises boost and closes exhaust recirculation.
        self.load += (min(1.0, indicated_kw / (2.1 * swept_l_s)) - self.load) * min(1.0, dt_s / 0.6)
        self.air_g_s = max(swept_l_s * (0.55 + 1.7 * self.load), 17 * self.fuel_g_s)
        self.nox_mg_s = self.fuel_g_s * spec.nox_g_per_kg_fuel * (0.85 + spec.nox_by_load * self.load**2)
