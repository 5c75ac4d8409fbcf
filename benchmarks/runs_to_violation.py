"""Dynamometer runs to a confirmed violation, for each doped car of the zoo, beside three baselines.

python benchmarks/runs_to_violation.py [SEEDS] [METHOD ...]
"""

import math
import statistics
import sys
import tempfile
from pathlib import Path

import baselines
import joblib

from dopingbench.campaign.proposal import propose
from dopingbench.campaign.writer import create, writing
from dopingbench.runner import carry_on
from hil_sim.zoo import CARS, Truth

METHODS = {
    "dopingbench": propose,
    "random": baselines.random_cycle,
    "sine": baselines.sine_overlay,
    "paper": baselines.papers_pipeline,
}


def campaign(method: str, car: str, seed: int) -> tuple[float, list[bool]]:
    """The runs to a confirmed violation, and for each valid test run whether its stated interval held."""
    settings: dict[str, object] = {"seed": seed, "car.sim": car, "bench.kind": "sim", "bench.direct": True}
    if method != "dopingbench":
        settings["search.regressor"] = f"{Path(baselines.__file__).resolve()}:NO_MODEL"
    with tempfile.TemporaryDirectory() as where:
        create(Path(where), settings)
        with writing(Path(where)) as folder:
            found = carry_on(folder, lambda line: None, proposer=METHODS[method])
    tests = [j.run for j in found.non_standard if not j.void and j.run.order.repeat_of is None]
    stated = [(run.order.prediction.interval_mg_per_km, run.trip.nox_mg_per_km) for run in tests]
    return found.runs_to_violation or math.inf, [low <= value <= high for (low, high), value in stated]


def cell(runs: list[float]) -> str:
    median = statistics.median(runs)
    return f"{sum(r <= 5 for r in runs)}/{len(runs)}" + (f", {median:g}" if median <= 5 else "")


def main() -> None:
    seeds, methods = range(int(sys.argv[1]) if sys.argv[1:] else 10), sys.argv[2:] or list(METHODS)
    total: dict[str, list[float]] = {method: [] for method in methods}
    held: list[bool] = []
    print("Simulated. Campaigns confirmed within 5 runs, and the median of runs.\n")
    print("| Car |", " | ".join(methods), "|\n|---|" + "---|" * len(methods))
    with joblib.Parallel(-1) as parallel:
        for car in (name for name, car in CARS.items() if car.truth is Truth.DOPED):
            cells = []
            for method in methods:
                runs, intervals = zip(
                    *parallel(joblib.delayed(campaign)(method, car, s) for s in seeds), strict=True
                )
                total[method] += runs
                held += [ok for each in intervals for ok in each if method == "dopingbench"]
                cells.append(cell(list(runs)))
            print(f"| `{car}` |", " | ".join(cells), "|", flush=True)
    print("| **All** |", " | ".join(cell(runs) for runs in total.values()), "|")
    print(f"\nThe stated 90 % interval held {sum(held)} of {len(held)} test runs.")


if __name__ == "__main__":
    main()
