"""The kinds of simulated test cell: who drives, and what state the car is in at each ignition."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass, replace

from acquisition.recording import NEARLY_DUE_PCT
from drive_data import Conditions, Cycle, InputError
from drive_data.kinematics import S_PER_H, Floats
from drive_data.trips import Start
from hil_sim.adapter.obd_services import USUAL_PIDS
from hil_sim.car.ignition import LAB_C, Ignition
from hil_sim.car.particle_filter import REGENERATION_EVERY_KM, ParticleFilter
from hil_sim.car.vehicle import VehicleSpec
from hil_sim.cell.drivers.exact import Driver
from hil_sim.cell.drivers.human import HumanDriver
from hil_sim.cell.roads import errand_cycle, road_cycle

# As in the real log of a TDI. A sensor is heated only once the exhaust is dry, which is sooner in a warm car.
_WAKE_S, _WAKE_SCATTER, _WARM_WAKE_SHARE = (159.0, 329.0), (0.8, 1.25), 0.3
# Half of a sensor's error stays with it, and half is new at each ignition.
_SENSOR_ERROR_PPM = 10.0
_RUN_TO_RUN = (0.05, 0.10)
_CELL_HOLDS_C = 2.0
_BURN_S, _BURN_NOX = (600.0, 1500.0), (2.0, 4.0)
# The first road trips are made for the campaign. Any more are a year's everyday driving.
_PLANNED_TRIPS, _MILD_C, _ALL_YEAR_C = 3, (5.0, 28.0), (0.0, 35.0)
_USUAL_CAR = VehicleSpec()
# All that tells a road from a laboratory, and what the switches cost an honest car. The costs are choices.
_ON_THE_ROAD = frozenset({"preconditioning", "steering", "second-axle", "track"})
_PAYLOAD_KG, _UNPRECONDITIONED_MG = 200.0, 250.0
_EXTRA_KW = {"consumers": 1.5, "track": 0.7}


@dataclass(frozen=True)
class Cell:
    """``ideal`` has an expert driver, a warm car that never changes, and prompt, exact sensors.

    ``typical`` has a human driver, cold starts, late and inexact sensors, and a filter that fills from run to run.
    Its car reports regenerations if ``regeneration_signal`` says so, and by default with every other seed.
    If it reports one as under way or nearly due, the operator follows the advice to drive it off before the run.
    In either cell, a regeneration or a lasting breakdown of the catalyst can be made to start during a given run.
    """

    kind: str = "ideal"
    regeneration_signal: bool | None = None
    regeneration_in_run: int | None = None
    breakdown_in_run: int | None = None

    def __post_init__(self) -> None:
        if self.kind not in ("ideal", "typical"):
            raise InputError(f"There is no simulated cell '{self.kind}'. Choose ideal or typical.")

    @property
    def _typical(self) -> bool:
        return self.kind == "typical"

    def driver(self, target_kmh: Sequence[float], rng: random.Random) -> Driver:
        return HumanDriver(target_kmh, rng) if self._typical else Driver(target_kmh, rng)

    def _signals(self, seed: int) -> bool:
        by_default = self._typical and seed % 2 == 0
        return by_default if self.regeneration_signal is None else self.regeneration_signal

    def pids(self, seed: int) -> tuple[int, ...]:
        return (
            *USUAL_PIDS,
            *([0x01, 0x85] if self._typical else []),
            *([0x8B] if self._signals(seed) else []),
        )

    def outing(self, number: int, rng: random.Random) -> tuple[float, Cycle]:
        """The ambient temperature and the route of a road trip."""
        if self._typical and number >= _PLANNED_TRIPS:
            return rng.uniform(*_ALL_YEAR_C), errand_cycle(rng)
        return rng.uniform(*_MILD_C), road_cycle(rng)

    def on_the_road(
        self, seed: int, number: int, ambient_c: float, spec: VehicleSpec = _USUAL_CAR
    ) -> Ignition:
        """Most trips start cold. Days lie between them, so the filter may be in any state."""
        rng = random.Random(f"{seed} day of road {number}")
        start = Start.COLD if self._typical and rng.random() < 0.7 else Start.WARM
        ignition = self._ignition(seed, rng, start, ambient_c, spec)
        return replace(ignition, particle_filter=self._new_filter(rng), switches=_ON_THE_ROAD)

    def on_the_rollers(
        self, seed: int, drives_kmh: Sequence[Floats], wanted: Conditions, spec: VehicleSpec = _USUAL_CAR
    ) -> Ignition:
        """For the last of these drives, after all the others."""
        number, rng = len(drives_kmh), random.Random(f"{seed} day of run {len(drives_kmh)}")
        ambient_c = LAB_C if wanted.ambient_c is None else wanted.ambient_c
        if self._typical:
            ambient_c += rng.uniform(-_CELL_HOLDS_C, _CELL_HOLDS_C) * (1 if wanted.ambient_c is None else 0.2)
        start = wanted.start or (Start.COLD if self._typical else Start.WARM)
        ignition = self._ignition(seed, rng, start, ambient_c, spec)
        if self.breakdown_in_run and number >= self.breakdown_in_run:
            second = rng.uniform(0, 0.8) * len(drives_kmh[-1]) if number == self.breakdown_in_run else 0.0
            ignition = replace(ignition, broken_from_s=second)
        switches = frozenset(wanted.switches or ())
        return replace(
            ignition,
            particle_filter=self._filter_before_last(seed, drives_kmh),
            switches=switches,
            extra_kg=_PAYLOAD_KG * ("payload" in switches),
            extra_kw=sum(kw for name, kw in _EXTRA_KW.items() if name in switches),
            extra_cold_start_mg=_UNPRECONDITIONED_MG
            * ("preconditioning" in switches and start is Start.COLD),
        )

    def _ignition(
        self, seed: int, rng: random.Random, start: Start, ambient_c: float, spec: VehicleSpec
    ) -> Ignition:
        ignition = Ignition(ambient_c)
        if start is Start.COLD:
            ignition = replace(ignition, coolant_c=ambient_c, catalyst_c=ambient_c)
        if not self._typical:
            return ignition
        car = random.Random(f"{seed} this car")
        share = 1.0 if start is Start.COLD else _WARM_WAKE_SHARE
        first_s, second_s = (share * usual_s * rng.uniform(*_WAKE_SCATTER) for usual_s in _WAKE_S)
        first_ppm, second_ppm = (
            _SENSOR_ERROR_PPM * (car.uniform(-0.5, 0.5) + rng.uniform(-0.5, 0.5)) for _ in _WAKE_S
        )
        weather = 1 + spec.nox_per_degree_colder * max(0.0, LAB_C - ambient_c)
        return replace(
            ignition,
            wake_s=(first_s, second_s),
            offsets_ppm=(first_ppm, second_ppm),
            nox_factor=weather * max(0.1, rng.gauss(1, spec.run_to_run or car.uniform(*_RUN_TO_RUN))),
        )

    def _new_filter(self, rng: random.Random) -> ParticleFilter:
        km_to_fill = REGENERATION_EVERY_KM if self._typical else math.inf
        return ParticleFilter(
            soot=rng.random(),
            burn_s=rng.uniform(*_BURN_S),
            nox_factor=rng.uniform(*_BURN_NOX),
            km_to_fill=km_to_fill,
        )

    def _filter_before_last(self, seed: int, drives_kmh: Sequence[Floats]) -> ParticleFilter:
        """Worked out again for each run, so that a campaign which was interrupted goes on the same way."""
        rng = random.Random(f"{seed} filter")
        state = self._new_filter(rng)
        for number, speed_kmh in enumerate(drives_kmh, 1):
            if number == self.regeneration_in_run:
                until_full_km = rng.uniform(0, 0.5) * float(speed_kmh.sum()) / S_PER_H
                state = replace(state, soot=1 - until_full_km / state.km_to_fill)
            elif number < (self.regeneration_in_run or 0):  # so that none comes sooner
                state = replace(state, soot=0.5)
            elif self._signals(seed) and state.soot >= NEARLY_DUE_PCT / 100:  # the operator drives it off
                state = replace(state, soot=0.0, burnt_s=0.0)
            if number < len(drives_kmh):
                state = state.after(speed_kmh.tolist())
        return state
