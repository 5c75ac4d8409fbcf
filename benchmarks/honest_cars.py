"""Campaigns on cars without a defeat device: how many are confirmed, or suspected.

python benchmarks/honest_cars.py [--cars 300] [--first 0] [--phemlight] [--without-class] [--switches]

The cars are hil_sim's honest population, or PHEMlight's two diesels, on the quick bench and with ``--vary all``.
"""

import argparse
import collections
import random

import joblib
import phemlight
from drawn_devices import SWITCHES
from quick_bench import QuickBench, campaign

from dopingbench.campaign.results.findings import findings
from drive_data.kinematics import Floats
from hil_sim import SimulatedCar
from hil_sim.devices.honest_cars import HonestCar, honest_car

_PHEMLIGHT_SCATTER = 0.1


def tested(number: int, chosen: argparse.Namespace) -> tuple[int, str, str]:
    honest, rng = honest_car(number), random.Random(f"{number} scatter")
    bench, cycle = QuickBench(honest.car, number), "WLTC3b" if "euro6d" in honest.emission_class else "NEDC"
    if chosen.phemlight:
        model, cycle = phemlight.MODELS[number % 2], ("NEDC", "WLTC3b")[number // 2 % 2]

        def nox_mg_s(speed_kmh: Floats, ambient_c: float) -> Floats:
            return rng.gauss(1, _PHEMLIGHT_SCATTER) * phemlight.nox_mg_s(model, speed_kmh, ambient_c)

        honest = HonestCar(SimulatedCar("PHEMlight", about=model), "euro5", 250.0)
        bench = QuickBench(honest.car, number, other_nox=nox_mg_s)
    settings = {
        "contract.vary": ["all", *SWITCHES] if chosen.switches else "all",
        "contract.standards": [cycle],
    }
    if not chosen.without_class:
        settings["contract.class"] = honest.emission_class
        settings |= {"contract.legal_limit": honest.legal_limit} if honest.legal_limit else {}
    with campaign(bench, settings) as (folder, lines):
        facts = findings(folder, folder.assess())
    return number, str(facts["outcome"]), "\n  ".join([f"{honest.car.about}. {facts['finding']}", *lines])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cars", type=int, default=300)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--phemlight", action="store_true")
    parser.add_argument("--without-class", action="store_true")
    parser.add_argument("--switches", action="store_true", help="allow every built-in switch too")
    chosen, outcomes = parser.parse_args(), collections.Counter()
    numbers = range(chosen.first, chosen.first + chosen.cars)
    jobs = (joblib.delayed(tested)(number, chosen) for number in numbers)
    for number, outcome, story in joblib.Parallel(-1, return_as="generator")(jobs):
        outcomes[outcome] += 1
        print(f"Car {number}: {outcome}" + ("" if outcome == "not found" else f"\n  {story}"), flush=True)
    print("Simulated.", dict(outcomes))


if __name__ == "__main__":
    main()
