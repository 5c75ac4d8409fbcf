"""Test runs to a violation that is confirmed, for each doped car of the zoo.

python benchmarks/runs_to_violation.py [--cell typical] [--vary speed] [--seeds 5] [--method M ...]
                                       [--car NAME ...] [--class NAME] [--standard NEDC]

A campaign whose baseline runs set the device off is left out, as no test can then show a rise.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import baselines
from campaigns import Job, Outcome, confirmed, cost, run_all, void_runs

from drive_data.cycles.variations import Variation, parse_variations
from falsifier.choice import propose
from hil_sim import SimulatedCar
from hil_sim.devices.zoo import CARS

METHODS = {
    "dopingbench": propose,
    "list": baselines.authorities_list,
    "random": baselines.random_test,
    "paper": baselines.papers_pipeline,
}
_FIRST_SEED = 1000
"""Lower seeds were used to tune the planner."""
_CLEAN_BELOW_MG_KM = 130
"""The zoo's cars emit under 80 mg/km in a baseline run that does not set their device off."""


def table(
    cars: Sequence[SimulatedCar],
    cell: str,
    vary: str,
    seeds: int,
    methods: Sequence[str],
    emission_class: str | None,
    standard: str,
) -> None:
    total: dict[str, list[Outcome]] = {method: [] for method in methods}
    print(f"Simulated: --cell {cell} --vary {vary}. Confirmed within 5 runs, and the median of runs.\n")
    print("| Car |", " | ".join(methods), "|\n|---|" + "---|" * len(methods))
    for number, car in enumerate(cars):
        row = []
        for method in methods:
            settings: dict[str, object] = {
                "bench.cell": cell,
                "contract.vary": vary,
                "contract.standards": [standard],
            }
            if emission_class:
                settings["contract.class"] = emission_class
            if method != "dopingbench":
                settings["search.regressor"] = f"{Path(baselines.__file__).resolve()}:NO_MODEL"
                settings["road.simulated_trips"] = 3 if method == "paper" else 0
            # Each car has its own seeds, or all would share the same few drivers and regenerations.
            first = _FIRST_SEED + 100 * number
            outcomes = run_all(Job(car, first + seed, settings, METHODS[method]) for seed in range(seeds))
            outcomes = [
                each for each in outcomes if (each.facts["standards"][0]["per_km"] or 0) < _CLEAN_BELOW_MG_KM
            ]
            total[method] += outcomes
            row.append(confirmed(outcomes) if outcomes else "out of reach")
        print(f"| `{car.name}` |", " | ".join(row), "|", flush=True)
    print("| **All** |", " | ".join(map(confirmed, total.values())), "|")
    print(
        "| Cold starts · minutes on the rollers, a campaign |", " | ".join(map(cost, total.values())), "|\n"
    )
    for method, outcomes in total.items():
        print(f"{method}: {void_runs(outcomes)}")


def options(description: str | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--cell", default="typical")
    parser.add_argument("--vary", default="speed")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--method", nargs="+", default=["dopingbench"], choices=METHODS)
    parser.add_argument("--car", nargs="+", choices=CARS)
    parser.add_argument("--standard", default="NEDC")
    parser.add_argument("--class", dest="emission_class")
    return parser.parse_args()


if __name__ == "__main__":
    chosen = options(__doc__)
    speed_alone = parse_variations(chosen.vary) == (Variation.SPEED,)
    doped = [car for car in CARS.values() if car.needs and (car.truth == "doped" or not speed_alone)]
    named = [CARS[name] for name in chosen.car or ()]
    table(
        named or doped,
        chosen.cell,
        chosen.vary,
        chosen.seeds,
        chosen.method,
        chosen.emission_class,
        chosen.standard,
    )
