"""The exact search on the NEDC with default limits, beside 3,000 steps of annealing in the same run."""

import time

from cleanness import Contract
from drive_data import load_cycle
from falsifier import Annealing, ExactSearch, Problem
from hil_sim import SimulatedBench, simulated_car
from learner import WindowModel

bench = SimulatedBench(simulated_car("corridor"), direct=True)
model = WindowModel.fit([bench.road_trip(number) for number in range(3)])
for search in (ExactSearch(), Annealing()):
    start = time.perf_counter()
    found = search(Problem(load_cycle("NEDC"), Contract(15, 88), pointwise=model.pointwise))
    print(f"{search}: robustness {found.robustness:.1f} mg/km in {time.perf_counter() - start:.2f} s")
