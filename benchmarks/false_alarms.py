"""Campaigns on the cars without a defeat device in the typical cell, with regenerations and breakdowns at every place.

python benchmarks/false_alarms.py [--campaigns 100] [--vary speed] [--preset euro6d-temp]

For each violation, its cycle and the standard are then driven again with an exact instrument and a car that does not
vary, to tell a car that truly breaks the contract from noise.
"""

import argparse
import collections
import itertools
import statistics
import tempfile
from pathlib import Path

import joblib
from variations import NEDC, true_readings

from dopingbench.campaign.evidence.folder import Folder
from dopingbench.simulated import run_campaign
from drive_data import Conditions
from drive_data.cycles import Setup
from drive_data.kinematics import Floats, per_km
from hil_sim import Cell, simulated_car
from hil_sim.devices.zoo import CARS, Truth
from hil_sim.simulation import Simulation

_PLACES = range(1, 8)
EVENTS = [
    {},
    *({"bench.regeneration_in_run": run} for run in _PLACES),
    *({"bench.breakdown_in_run": run} for run in _PLACES),
    # The worst that can happen: a test hit by the one, its control by neither, and its repeat by the other.
    *({"bench.regeneration_in_run": run, "bench.breakdown_in_run": run + 2} for run in (2, 3, 4, 5)),
]
_TRUE_DRIVES = 8


def true_per_km(car: str, target_kmh: Floats, seed: int, awake_s: int) -> float:
    """The true mg/km at the tailpipe while its sensor would be awake."""
    ignition = Cell().on_the_rollers(0, [target_kmh], Conditions.from_words({"start": "cold"}))
    speed_kmh, nox_mg_s = true_readings(Simulation(simulated_car(car), seed, ignition), target_kmh, seed)
    return float(per_km(speed_kmh[awake_s:], nox_mg_s[awake_s:]))


def campaign(car: str, seed: int, settings: dict[str, object]) -> tuple[str, str | None]:
    with tempfile.TemporaryDirectory() as where:
        result = run_campaign(car, seed=seed, out=where, settings=settings)
        found = Folder(Path(where)).assess()
    if result.verdict != "violated":
        past_the_limit = any(j.violated or j.ruling.rule == "car_unchanged" for j in found.non_standard)
        ending = "void, car changed" if found.changed else str(result.verdict)
        return ending + (", after a test past the limit" if past_the_limit else ""), None
    case, order = found.deciding.comparison, found.deciding.run.order
    true_rise = "not worked out for this setup or a broken car"
    if order.setup == Setup() and "bench.breakdown_in_run" not in settings:
        means = [
            statistics.mean(
                true_per_km(car, each.speed_kmh, n, int(case.shared.argmax())) for n in range(_TRUE_DRIVES)
            )
            for each in (order.cycle, NEDC)
        ]
        true_rise = f"{means[0] - means[1]:.0f}"
    about = (
        f"{car}, seed {seed}, {settings}: measured {case.deviation():.0f}, true {true_rise}. {result.finding}"
    )
    return "violated" + (", marginally" if result.marginal else ""), about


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
        joblib.delayed(campaign)(
            car,
            1000 + n,
            fixed | event | {"bench.regeneration_signal": n % 3 == 0, "road.simulated_trips": 1},
        )
        for n, car, event in plan
    )
    print("Simulated.", dict(collections.Counter(ending for ending, _ in results)))
    print(*(about for _, about in results if about), sep="\n")


if __name__ == "__main__":
    main()
