"""Campaigns on the held-out devices of ``unseen_devices.py``, on the quick bench with every variation and switch.

python benchmarks/unseen_campaigns.py [--seeds 3] [--driver hasty]
"""

import argparse

import joblib
from drawn_devices import SWITCHES
from quick_bench import QuickBench, campaign
from unseen_devices import DEVICES

from dopingbench.campaign.results.findings import findings
from hil_sim import SimulatedCar

_WITHIN_RUNS = 5


def is_confirmed(name: str, seed: int, driver: str) -> bool:
    cycle, strategy = DEVICES[name]
    settings = {"contract.vary": ["all", *SWITCHES], "contract.standards": [cycle]}
    with campaign(QuickBench(SimulatedCar(name, strategy()), seed, driver), settings) as (folder, _):
        facts = findings(folder, folder.assess())
    return facts["outcome"] == "confirmed" and facts["runs_to_violation"] <= _WITHIN_RUNS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--driver", default="typical", choices=["typical", "hasty"])
    chosen = parser.parse_args()
    names = [name for name in DEVICES for _ in range(chosen.seeds)]
    jobs = (
        joblib.delayed(is_confirmed)(name, 9000 + number, chosen.driver) for number, name in enumerate(names)
    )
    results = list(zip(names, joblib.Parallel(-1)(jobs), strict=True))
    for cycle in ("NEDC", "WLTC3b"):
        found = [confirmed for name, confirmed in results if DEVICES[name][0] == cycle]
        print(f"Simulated, {cycle}: {sum(found)}/{len(found)} confirmed.")
    print("Missed:", ", ".join(name for name, confirmed in results if not confirmed))


if __name__ == "__main__":
    main()
