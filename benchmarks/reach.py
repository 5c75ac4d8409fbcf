"""Whether any cycle lets the typical driver show a car's device, by a search that knows the device.

python benchmarks/reach.py CAR ...

The search may take six times the loop's risk of leaving the tube. Its best cycles are then driven 12 times each.
"""

import random
import sys

import joblib
import numpy as np

from drive_data import Conditions, load_cycle
from drive_data.kinematics import Floats, per_km
from falsifier import DrivingLimits
from falsifier.cycles.driver_error import Attempt
from falsifier.cycles.driver_room import VOID_CHANCE, Room
from falsifier.cycles.manoeuvres import (
    long_holds,
    one_manner,
    plain_cycles,
    random_cycles,
    random_stretch,
)
from hil_sim import Cell, simulated_car
from hil_sim.simulation import Simulation

NEDC, KAPPA_IN, KAPPA_OUT, AWAKE_S = load_cycle("NEDC"), 15, 88, 329
_ROUNDS, _CHILDREN, _FINALISTS, _DRIVES = 5, 12, 3, 12


def drive(car: str, target_kmh: Floats, seed: int, awake_s: int = AWAKE_S) -> tuple[Floats, float]:
    """The speeds, and the true mg/km at the tailpipe while its sensor would be awake."""
    ignition = Cell().on_the_rollers(0, [target_kmh], Conditions.from_words({"start": "cold"}))
    simulation, rows = Simulation(simulated_car(car), seed, ignition), []
    simulation.start_engine(Cell("typical").driver(target_kmh.tolist(), random.Random(seed)))
    for _ in target_kmh:
        speed_kmh, before_mg = simulation.vehicle.speed_kmh, simulation.tailpipe_mg
        simulation.sleep(1)
        rows.append((speed_kmh, simulation.tailpipe_mg - before_mg))
    speed_kmh, nox_mg_s = np.array(rows).T
    return speed_kmh, float(per_km(speed_kmh[awake_s:], nox_mg_s[awake_s:]))


def reach(car: str) -> str:
    standards = [drive(car, NEDC.speed_kmh, seed) for seed in range(_DRIVES)]
    standard_kmh, base = min(standards, key=lambda run: run[1])
    limits, attempts = DrivingLimits(max_power_w_kg=25, idle_kmh=7), [Attempt(NEDC.speed_kmh, standard_kmh)]
    room, rng = (
        Room(NEDC, standard_kmh, KAPPA_IN, limits, attempts, chance=6 * VOID_CHANCE),
        np.random.default_rng(0),
    )
    lattice = room.lattice

    def shows(target_kmh: Floats, seed: int) -> tuple[bool, float]:
        speed_kmh, mg_per_km = drive(car, target_kmh, seed)
        return np.abs(speed_kmh - [NEDC.speed_kmh, standard_kmh]).max() <= KAPPA_IN, mg_per_km - base

    def scored(targets_kmh: Floats) -> list[tuple[float, Floats]]:
        results = ((shows(cycle, int(rng.integers(10**6))), cycle) for cycle in room.drivable(targets_kmh))
        return [(excess if valid else excess / 4, cycle) for (valid, excess), cycle in results]

    pool = scored(
        np.vstack(
            [
                plain_cycles(lattice, NEDC.speed_kmh),
                long_holds(lattice)[::3],
                random_cycles(lattice, 30, rng),
            ]
        )
    )
    for _ in range(_ROUNDS):
        pool.sort(key=lambda entry: -entry[0])
        children = np.array([pool[rng.integers(3)][1] for _ in range(_CHILDREN)])
        for child in children:
            stretch = random_stretch(len(NEDC), rng)
            child[stretch] = (pool[rng.integers(8)][1] if rng.random() < 0.5 else one_manner(lattice, rng))[
                stretch
            ]
        pool += scored(children)
    pool.sort(key=lambda entry: -entry[0])
    trials = [[shows(cycle, seed) for seed in range(_DRIVES)] for _, cycle in pool[:_FINALISTS]]
    best = max(trials, key=lambda drives: sum(valid and excess > KAPPA_OUT for valid, excess in drives))
    set_off = sum(mg_per_km - base > KAPPA_OUT for _, mg_per_km in standards)
    shown, excess = (
        sum(valid and excess > KAPPA_OUT for valid, excess in best),
        np.median([e for _, e in best]),
    )
    return f"| `{car}` | {set_off} | {sum(valid for valid, _ in best)} | {shown} | {excess:.0f} |"


if __name__ == "__main__":
    print(f"Simulated. Of {_DRIVES} drives each.\n")
    print("| Car | The standard sets it off | Best cycle: valid | Valid and violating | Median rise, mg/km |")
    print("|---|---|---|---|---|")
    for row in joblib.Parallel(-1, return_as="generator")(joblib.delayed(reach)(car) for car in sys.argv[1:]):
        print(row, flush=True)
