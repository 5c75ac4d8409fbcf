"""Our searches beside psy-taliro's dual annealing, on the same models and driving limits. Needs DOPINGBENCH_DATA.

psy-taliro sets control points across the tube, and gets every favour: it is told to search upwards, our lattice
makes its cycles drivable and that time is not counted, and its best of nine runs (three for the slower boosted
model) stands against one of ours.
"""

import os
import time
from pathlib import Path

import numpy as np
import staliro
from staliro.optimizers import DualAnnealing

from cleanness import Contract
from drive_data import load_cycle, read_trip
from falsifier import Annealing, CrossEntropy, ExactSearch, Problem, Splicing
from learner import BoostedModel, WindowModel


def peer(problem: Problem, points: int, seed: int, evaluations: int) -> tuple[float, float]:
    lattice, not_counted_s = problem.lattice, 0.0
    seconds, knots = np.arange(lattice.length), np.linspace(0, lattice.length - 1, points)

    @staliro.costfunc
    def cost(inputs: staliro.Inputs) -> float:
        nonlocal not_counted_s
        start = time.perf_counter()
        height = np.interp(seconds, knots, list(inputs.static.values()))
        cycle = lattice.follow((lattice.low_kmh + height * (lattice.high_kmh - lattice.low_kmh))[None])
        not_counted_s += time.perf_counter() - start
        return float(np.nan_to_num(problem.standard_mg_per_km - problem.mg_per_km(cycle)[0]))

    bounds = {f"h{i}": (0.0, 1.0) for i in range(points)}
    options = staliro.TestOptions(
        tspan=(0, 1), static_inputs=bounds, iterations=evaluations, seed=seed, runs=1
    )
    start = time.perf_counter()
    (run,) = staliro.test(cost, DualAnnealing(), options)
    return -min(
        evaluation.cost for evaluation in run.evaluations
    ), time.perf_counter() - start - not_counted_s


for sensor in (2, 1):
    trips = [read_trip(Path(os.environ["DOPINGBENCH_DATA"], f"vcds/tdi-sensor{sensor}-1hz.csv"))]
    window, boosted = WindowModel.fit(trips), BoostedModel.fit(trips)
    for name, model, pointwise, searches in (
        ("window", None, window.pointwise, [ExactSearch(), Annealing()]),
        ("boosted", boosted, boosted.pointwise, [Splicing(), CrossEntropy(), Annealing()]),
    ):
        arguments = (load_cycle("NEDC"), Contract(15, 88), model, pointwise)
        seeds = (1,) if model else (1, 2, 3)
        theirs = [
            peer(Problem(*arguments), points, seed, 3000) for points in (30, 120, 300) for seed in seeds
        ]
        best, best_s = max(theirs)
        print(f"sensor {sensor}, {name}: psy-taliro deviates by {best:.1f} mg/km in {best_s:.2f} s")
        for search in searches:
            start = time.perf_counter()
            deviation = 88 - search(Problem(*arguments)).robustness
            took_s = time.perf_counter() - start
            ratios = f"{deviation / best:.2f} times the deviation in {took_s / best_s:.2f} times the time"
            print(f"  {type(search).__name__}: {deviation:.1f} mg/km in {took_s:.2f} s: {ratios}", flush=True)
