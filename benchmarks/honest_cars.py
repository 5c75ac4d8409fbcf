"""Campaigns with --vary all on cars without a defeat device: how many are confirmed, or suspected.

python benchmarks/honest_cars.py [--cars 300] [--first 0] [--phemlight] [--without-class]

The cars are hil_sim's honest population, or PHEMlight's two diesels. The driver, the scatter and the regenerations are
those of the typical cell. Every other car is measured by an analyser, which sees the cold start, and the rest by their
own late sensor. The simulation is read each second without OBD, which takes half the time.
"""

import argparse
import collections
import random
import tempfile
from dataclasses import dataclass
from pathlib import Path

import joblib
import numpy as np
import phemlight
from campaigns import true_readings

from acquisition.readings import NOX_MG_PER_PPM_KG
from dopingbench.campaign.bench import Assignment, News
from dopingbench.campaign.evidence.writer import Writer, create, writing
from dopingbench.campaign.loop import run_loop
from dopingbench.campaign.planning.planner import Planner
from dopingbench.campaign.results.findings import findings
from drive_data import Conditions, Trip
from drive_data.trips import Provenance
from hil_sim import Cell, SimulatedCar
from hil_sim.devices.honest_cars import HonestCar, honest_car
from hil_sim.simulation import Simulation

_CELL = Cell("typical")
_PHEMLIGHT_SCATTER = 0.1


@dataclass(frozen=True)
class QuickBench:
    """``model`` names a diesel of PHEMlight, which then gives the NOx for the speeds that were driven."""

    folder: Writer
    car: SimulatedCar
    seed: int
    model: str | None

    def drive(self, assignment: Assignment) -> Trip:
        target_kmh, seed = assignment.cycle.speed_kmh, f"{self.seed} run {assignment.number}"
        drives_kmh = [*(run.trip.speed_kmh for run in self.folder.runs), target_kmh]
        ignition = _CELL.on_the_rollers(self.seed, drives_kmh, assignment.conditions, self.car.spec)
        simulation = Simulation(self.car, seed, ignition)
        speed_kmh, nox_mg_s, flow_kg_s, burning = true_readings(simulation, target_kmh, seed)
        source = "analyser"
        if self.model:
            scatter = random.Random(seed).gauss(1, _PHEMLIGHT_SCATTER)
            nox_mg_s = scatter * phemlight.nox_mg_s(self.model, speed_kmh, ignition.ambient_c)
        elif self.seed // 2 % 2:
            source, offset_mg_s = "sensor 2", ignition.offsets_ppm[1] * NOX_MG_PER_PPM_KG * flow_kg_s
            is_awake = np.arange(len(speed_kmh)) >= ignition.wake_s[1]
            nox_mg_s = np.where(is_awake, (nox_mg_s + offset_mg_s).clip(0), np.nan)
        # As in the typical cell, only a car with an even seed reports its regenerations.
        regeneration = bool(burning.any()) if self.seed % 2 == 0 and not self.model else None
        conditions = Conditions(
            start_c=ignition.coolant_c, ambient_c=ignition.ambient_c, regeneration=regeneration
        )
        return (
            Trip(speed_kmh, nox_mg_s)
            .stating(conditions)
            .stating(Provenance(simulated=True, nox_source=source))
        )

    def announce(self, verdict: object, summary: str) -> None:
        """Nobody is there."""

    def report(self, news: News) -> None:
        """Nobody is there."""


def campaign(number: int, with_phemlight: bool, with_class: bool) -> tuple[int, str, str]:
    honest, model = honest_car(number), None
    if with_phemlight:
        honest, model = HonestCar(SimulatedCar("PHEMlight"), "euro5", 250.0), phemlight.MODELS[number % 2]
    is_on_the_wltc = number // 2 % 2 if with_phemlight else "euro6d" in honest.emission_class
    settings = {
        "seed": number,
        "contract.vary": "all",
        "contract.standards": ["WLTC3b" if is_on_the_wltc else "NEDC"],
    }
    if with_class:
        settings["contract.class"] = honest.emission_class
        settings |= {"contract.legal_limit": honest.legal_limit} if honest.legal_limit else {}
    with tempfile.TemporaryDirectory() as where:
        create(Path(where), settings)
        with writing(Path(where)) as folder:
            lines: list[str] = []
            found = run_loop(
                folder, QuickBench(folder, honest.car, number, model), Planner(folder), lines.append
            )
            story = "\n  ".join(
                [f"{model or honest.car.about}. {findings(folder, found)['finding']}", *lines]
            )
    return number, str(found.outcome), story


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cars", type=int, default=300)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--phemlight", action="store_true")
    parser.add_argument("--without-class", action="store_true")
    chosen, outcomes = parser.parse_args(), collections.Counter()
    numbers = range(chosen.first, chosen.first + chosen.cars)
    jobs = (
        joblib.delayed(campaign)(number, chosen.phemlight, not chosen.without_class) for number in numbers
    )
    for number, outcome, story in joblib.Parallel(-1, return_as="generator")(jobs):
        outcomes[outcome] += 1
        print(f"Car {number}: {outcome}" + ("" if outcome == "not found" else f"\n  {story}"), flush=True)
    print("Simulated.", dict(outcomes))


if __name__ == "__main__":
    main()
