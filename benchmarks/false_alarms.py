"""Campaigns on the cars without a defeat device in the typical cell, with regenerations and breakdowns at every place.

python benchmarks/false_alarms.py [--campaigns 100] [--vary speed] [--preset euro6d-temp]
"""

import argparse
import collections
import itertools

import joblib

from dopingbench.simulated import run_campaign
from hil_sim.devices.zoo import CARS, Truth

_PLACES = range(1, 8)
EVENTS = [
    {},
    *({"bench.regeneration_in_run": run} for run in _PLACES),
    *({"bench.breakdown_in_run": run} for run in _PLACES),
    # The worst that can happen: a test hit by the one, its control by neither, and its repeat by the other.
    *({"bench.regeneration_in_run": run, "bench.breakdown_in_run": run + 2} for run in (2, 3, 4, 5)),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--campaigns", type=int, default=100)
    parser.add_argument("--vary", default="speed")
    parser.add_argument("--preset", default="euro6d-temp")
    chosen = parser.parse_args()
    fixed = {"bench.cell": "typical", "contract.vary": chosen.vary, "contract.preset": chosen.preset}
    cars = [name for name, car in CARS.items() if car.truth is Truth.NO_DEVICE]
    # Only every third car reports its regenerations.
    plan = zip(range(chosen.campaigns), itertools.cycle(cars), itertools.cycle(EVENTS))
    results = joblib.Parallel(-1)(
        joblib.delayed(run_campaign)(
            car,
            seed=1000 + n,
            settings=fixed | event | {"bench.regeneration_signal": n % 3 == 0, "road.simulated_trips": 1},
        )
        for n, car, event in plan
    )
    print("Simulated.", dict(collections.Counter(str(result.outcome) for result in results)))
    for result in (result for result in results if result.outcome in ("confirmed", "suspected")):
        print(f"{result.car}, seed {result.seed}: {result.finding}")


if __name__ == "__main__":
    main()
