"""A simulated test cell that is read once a second without OBD, for benchmarks with hundreds of campaigns.

It also runs under the release before this one, which has no switches and no scatter of a car's own.
"""

import math
import random
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.readings import NOX_MG_PER_PPM_KG
from dopingbench.campaign.bench import Assignment
from dopingbench.campaign.evidence.writer import Writer, create, writing
from dopingbench.campaign.loop import run_loop
from dopingbench.campaign.planning.planner import Planner
from drive_data import Conditions, Trip
from drive_data.kinematics import KMH_PER_MS, Floats
from drive_data.trips import Provenance
from falsifier.choice import Proposer, propose
from hil_sim import CarState, Cell, SimulatedCar
from hil_sim.car.vehicle import Vehicle
from hil_sim.cell.drivers.exact import Driver
from hil_sim.cell.drivers.human import HumanDriver
from hil_sim.simulation import Simulation

_CELL = Cell("typical")


class HastyDriver(Driver):
    """A driver whose errors are fitted to nobody: early, overshooting, and now and then not looking for two seconds."""

    def __init__(self, target_kmh: Sequence[float], rng: random.Random) -> None:
        super().__init__(target_kmh, rng)
        self._phase, self._summed_kmh, self._away_until_s = rng.uniform(0, 7), 0.0, 0.0

    def __call__(self, time_s: float, vehicle: Vehicle, dt_s: float) -> float:
        if self._rng.random() < dt_s / 90:
            self._away_until_s = time_s + self._rng.uniform(1, 2)
        if time_s >= self._away_until_s:
            aim_kmh = self._at(time_s + 1.6)
            gap_kmh = aim_kmh * (1 + 0.025 * math.sin(time_s / 11 + self._phase)) - vehicle.speed_kmh
            self._summed_kmh += (gap_kmh - self._summed_kmh) * dt_s / 3
            wanted_ms2 = (0.7 * gap_kmh + 0.35 * self._summed_kmh) / KMH_PER_MS if aim_kmh > 1 else -1.2
            self._accel_ms2 += (min(max(wanted_ms2, -3), 2.2) - self._accel_ms2) * dt_s / 0.5
        return vehicle.pedal_for(self._accel_ms2)


DRIVERS = {"typical": HumanDriver, "hasty": HastyDriver, "ideal": Driver}


def true_readings(
    simulation: Simulation, target_kmh: Floats, seed: int | str, driver: str = "typical"
) -> Floats:
    """Return rows of km/h, the tailpipe's mg/s, the exhaust's kg/s, 1 during a regeneration, and the fuel's g/s."""
    simulation.start_engine(DRIVERS[driver](target_kmh.tolist(), random.Random(seed)))
    rows, vehicle = [], simulation.vehicle
    for _ in target_kmh:
        speed_kmh, before_mg = vehicle.speed_kmh, simulation.tailpipe_mg
        simulation.sleep(0.5)
        flow_kg_s, fuel_g_s = (vehicle.air_g_s + vehicle.fuel_g_s) / 1000, vehicle.fuel_g_s
        simulation.sleep(0.5)
        burning = simulation.particle_filter.regenerating
        rows.append((speed_kmh, simulation.tailpipe_mg - before_mg, flow_kg_s, burning, fuel_g_s))
    return np.array(rows).T


@dataclass(frozen=True)
class QuickBench:
    """The scatter and the regenerations are those of the typical cell, where a car with an even seed reports them.

    Half of the seeds are measured by an analyser, and half by the car's own late sensor. ``other_nox`` gives the NOx
    for the speeds and the ambient temperature in place of the simulator.
    """

    car: SimulatedCar
    seed: int
    driver: str = "typical"
    with_fuel: bool = False
    other_nox: Callable[[Floats, float], Floats] | None = None
    folder: Writer | None = None

    def drive(self, assignment: Assignment) -> Trip:
        target_kmh, seed, spec = (
            assignment.cycle.speed_kmh,
            f"{self.seed} run {assignment.number}",
            self.car.spec,
        )
        drives_kmh = [*(run.trip.speed_kmh for run in self.folder.runs), target_kmh]
        own_scatter = [spec] if hasattr(spec, "run_to_run") else []
        ignition = _CELL.on_the_rollers(self.seed, drives_kmh, assignment.conditions, *own_scatter)
        readings = true_readings(Simulation(self.car, seed, ignition), target_kmh, seed, self.driver)
        (speed_kmh, nox_mg_s, flow_kg_s, burning, fuel_g_s), source = readings, "analyser"
        if self.other_nox:
            nox_mg_s = self.other_nox(speed_kmh, ignition.ambient_c)
        elif self.seed // 2 % 2:
            source, offset_mg_s = "sensor 2", ignition.offsets_ppm[1] * NOX_MG_PER_PPM_KG * flow_kg_s
            is_awake = np.arange(len(speed_kmh)) >= ignition.wake_s[1]
            nox_mg_s = np.where(is_awake, (nox_mg_s + offset_mg_s).clip(0), np.nan)
        regeneration = bool(burning.any()) if self.seed % 2 == 0 and not self.other_nox else None
        conditions = Conditions(
            start_c=ignition.coolant_c, ambient_c=ignition.ambient_c, regeneration=regeneration
        )
        trip = Trip(
            speed_kmh,
            nox_mg_s,
            {"fuel_g_s": fuel_g_s, "exhaust_kg_h": 3600 * flow_kg_s} if self.with_fuel else {},
        )
        return trip.stating(conditions).stating(Provenance(simulated=True, nox_source=source))

    def announce(self, verdict: object, summary: str) -> None:
        """Nobody is there."""

    def report(self, news: object) -> None:
        """Nobody is there."""


class _WithoutPredictions(Planner):
    """Predictions are only shown, and play no part in the choice of a test. Leaving them out saves time."""

    def _learn(self, *arguments: object) -> None:
        return None


@contextmanager
def campaign(
    bench: QuickBench, settings: Mapping[str, Any], proposer: Proposer = propose
) -> Iterator[tuple[Writer, list[str]]]:
    """Drive a campaign to its end. Yield its folder, and a line for each run."""
    with tempfile.TemporaryDirectory() as where:
        create(Path(where), {"seed": bench.seed, **settings})
        with writing(Path(where)) as folder:
            lines: list[str] = []
            planner = (_WithoutPredictions if hasattr(CarState, "switches") else Planner)(folder, proposer)
            run_loop(folder, replace(bench, folder=folder), planner, lines.append)
            yield folder, lines
