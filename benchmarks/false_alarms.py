"""Campaigns on the cars without a defeat device, after searching each simulator directly for its extremes.

python benchmarks/false_alarms.py [CAMPAIGNS]
"""

import collections
import random
import sys

import joblib
import numpy as np

from cleanness import Contract
from dopingbench.simulated import run_campaign
from drive_data import load_cycle
from drive_data.kinematics import Floats
from falsifier import DrivingLimits, Problem, Splicing
from hil_sim.driver import Driver
from hil_sim.simulation import Simulation
from hil_sim.zoo import CARS, Truth


def true_extremes(car: str) -> str:
    """With the simulator's own tailpipe as the model, in the whole tube and with no margin for the driver."""

    def tailpipe_mg_s(speed_kmh: Floats) -> list[float]:
        simulation, totals = Simulation(CARS[car]), [0.0]
        simulation.start_engine(Driver(speed_kmh.tolist(), random.Random(0), error_kmh=0))
        for _ in speed_kmh:
            simulation.sleep(1)
            totals.append(simulation.tailpipe_mg)
        return np.diff(totals).tolist()

    problem = Problem(
        load_cycle("NEDC"),
        Contract(15, 88),
        model=lambda speeds: np.array([tailpipe_mg_s(row) for row in speeds]),
        limits=DrivingLimits(driver_margin_kmh=0),
    )
    highest, lowest = problem.mg_per_km(Splicing(600).extremes(problem))
    return f"{car}: NEDC {problem.standard_mg_per_km:.1f}, in the tube {lowest:.1f} to {highest:.1f} mg/km"


def main() -> None:
    cars = [name for name, car in CARS.items() if car.truth is Truth.NO_DEVICE]
    count = int(sys.argv[1]) if sys.argv[1:] else 100
    with joblib.Parallel(-1) as parallel:
        print(
            "Simulated.", *parallel(joblib.delayed(true_extremes)(car) for car in cars), sep="\n", flush=True
        )
        results = parallel(
            joblib.delayed(run_campaign)(cars[seed % len(cars)], seed=seed) for seed in range(count)
        )
    print(dict(collections.Counter(str(result.verdict) for result in results)))
    print(f"Least robustness: {min(result.robustness for result in results):.1f} mg/km")


if __name__ == "__main__":
    main()
