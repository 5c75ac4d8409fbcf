"""Campaigns on the devices of ``drawn_devices.py``, on the quick bench.

python benchmarks/drawn_campaigns.py [--devices 200] [--method dopingbench random list] [--driver hasty]
python benchmarks/drawn_campaigns.py --without-switches [--stored FILE]

The second form takes only the devices that need no switch, and allows none. With ``--stored``, the devices are kept in
that file, or read from it. So the last release can be given the same ones: put it on PYTHONPATH.
"""

import argparse
import pickle
import statistics
from pathlib import Path

import joblib
from drawn_devices import FIRST, SWITCHES, Device, draw
from quick_bench import QuickBench, campaign

from dopingbench.campaign.results.findings import findings
from falsifier.choice import propose

_WITHIN_RUNS, _COLD_TESTS, _COLD_START_MINUTES = 5, 2, 240


def tested(device: Device, method: str, chosen: argparse.Namespace) -> tuple[bool, float, float, float]:
    """Return whether it was confirmed in time, its test runs up to the violation, and the lab's minutes twice.

    Those are of the whole campaign, and of its tests and repeats alone. A cold start counts as four hours.
    """
    proposer = propose
    if method != "dopingbench":
        import baselines

        proposer = {"random": baselines.random_test, "list": baselines.authorities_list}[method]
    vary = "all" if chosen.without_switches else ["all", *SWITCHES]
    bench = QuickBench(device.car(), device.number // 2, chosen.driver)
    with campaign(bench, {"contract.vary": vary, "contract.standards": [device.cycle]}, proposer) as (
        folder,
        _,
    ):
        facts = findings(folder, folder.assess())
    tests = [run for run in facts["runs"] if run["purpose"] != "standard"]
    runs = facts["runs_to_violation"] or float("inf")
    cold_tests = sum(run["conditions"]["start"] == "cold" for run in tests[: facts["runs_to_violation"]])
    is_confirmed = facts["controlled"] and facts["verdict"] == "violated" and not facts["marginal"]

    def minutes(runs: list[dict]) -> float:
        cold_starts = sum(run["conditions"]["start"] == "cold" for run in runs)
        return sum(run["duration_s"] for run in runs) / 60 + _COLD_START_MINUTES * cold_starts

    in_time = is_confirmed and runs <= _WITHIN_RUNS and cold_tests <= _COLD_TESTS
    return in_time, runs, minutes(facts["runs"]), minutes(tests)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=200)
    parser.add_argument(
        "--method", nargs="+", default=["dopingbench"], choices=["dopingbench", "random", "list"]
    )
    parser.add_argument("--driver", default="typical", choices=["typical", "hasty"])
    parser.add_argument("--without-switches", action="store_true")
    parser.add_argument("--stored", type=Path)
    chosen = parser.parse_args()
    if chosen.stored and chosen.stored.exists():
        devices = pickle.loads(chosen.stored.read_bytes())
    else:
        devices = [draw(FIRST + number) for number in range(chosen.devices)]
        if chosen.stored:
            chosen.stored.write_bytes(pickle.dumps(devices))
    devices = [device for device in devices if not (chosen.without_switches and device.needs & set(SWITCHES))]
    for method in chosen.method:
        results = joblib.Parallel(-1)(joblib.delayed(tested)(device, method, chosen) for device in devices)
        groups = {
            "all": devices,
            **{cycle: [d for d in devices if d.cycle == cycle] for cycle in ("NEDC", "WLTC3b")},
            "intermittent": [d for d in devices if d.is_intermittent],
            "watching the speed": [d for d in devices if "speed" in d.needs],
            "without a switch": [d for d in devices if not d.needs & set(SWITCHES)],
        }
        for name, group in groups.items():
            found, runs, minutes, of_tests = zip(
                *(results[devices.index(device)] for device in group), strict=True
            )
            print(
                f"Simulated, {method}, {name}: {sum(found)}/{len(group)}, median {statistics.median(runs):g} runs, "
                f"{statistics.mean(minutes):.0f} min in the lab, {statistics.mean(of_tests):.0f} of them for tests",
                flush=True,
            )


if __name__ == "__main__":
    main()
