"""Campaigns in which the recorded person's error on the NEDC is added to each target. Needs DOPINGBENCH_DATA.

The error comes once at its own seconds, and once moved by a random time in each run, whatever the target does there.
"""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import joblib
import numpy as np
from campaigns import Job, Outcome, confirmed, outcome, void_runs
from driver import NEDC, recorded

from dopingbench.campaign.bench import Assignment
from dopingbench.campaign.evidence.writer import create, writing
from dopingbench.campaign.loop import run_loop
from dopingbench.campaign.planning.planner import Planner
from dopingbench.campaign.results.findings import findings
from drive_data import Cycle, Trip
from hil_sim import SimulatedBench
from hil_sim.devices.zoo import CARS

_CARS, _SEEDS = ("corridor", "speed-ceiling", "rpm-ceiling", "creep", "cruise"), 4


@dataclass(frozen=True)
class WithRecordedError:
    job: Job
    moved: bool

    def drive(self, assignment: Assignment) -> Trip:
        error_kmh, target_kmh = recorded("NEDC") - NEDC, assignment.cycle.speed_kmh
        if self.moved:
            shift_s = np.random.default_rng([self.job.seed, assignment.number]).integers(len(NEDC))
            error_kmh = np.roll(error_kmh, shift_s) * (target_kmh > 0)
        driven_kmh = (target_kmh + error_kmh).clip(0)
        trip = SimulatedBench(self.job.car, self.job.seed, direct=True).drive(
            Cycle(driven_kmh), assignment.number
        )
        return replace(trip, speed_kmh=driven_kmh)

    def announce(self, verdict: str, summary: str) -> None:
        """Nobody is there."""

    def report(self, news: object) -> None:
        """Nobody is there."""


def run(job: Job, moved: bool) -> Outcome:
    with tempfile.TemporaryDirectory() as where:
        create(Path(where), {"seed": job.seed})
        with writing(Path(where)) as folder:
            found = run_loop(folder, WithRecordedError(job, moved), Planner(folder), lambda line: None)
            return outcome(job, findings(folder, found), found)


if __name__ == "__main__":
    jobs = [Job(CARS[car], 100 * n + seed, {}) for n, car in enumerate(_CARS, 1) for seed in range(_SEEDS)]
    for moved in (False, True):
        outcomes = joblib.Parallel(-1)(joblib.delayed(run)(job, moved) for job in jobs)
        by_car = {car: confirmed([each for each in outcomes if each.job.car.name == car]) for car in _CARS}
        print(
            "Moved:" if moved else "At its own seconds:",
            void_runs(outcomes),
            confirmed(outcomes),
            by_car,
            flush=True,
        )
