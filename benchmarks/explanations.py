"""Explanations of confirmed violations, against what the drawn devices really do. It uses the quick bench.

python benchmarks/explanations.py [--devices 200] [--five] [--with-fuel]

With ``--five``, devices and contract have only the five variations of ``--vary all``, and there are four explaining
runs in place of five.
"""

import argparse
import collections
import statistics

import joblib
from drawn_devices import FIRST, FIVE, SWITCHES, Device, draw
from quick_bench import QuickBench, campaign

from dopingbench.campaign.results.findings import findings


def explained(device: Device, chosen: argparse.Namespace) -> tuple[str, bool | None, int | None, str] | None:
    """Return how the variations were named, whether the onset's interval holds the truth, its width, and a line."""
    onsets_s: list[float | None] = []
    settings = {
        "contract.vary": "all" if chosen.five else ["all", *SWITCHES],
        "contract.standards": [device.cycle],
        "search.explain_runs": 4 if chosen.five else 5,
    }
    bench = QuickBench(device.car(onsets_s), device.number // 2, with_fuel=chosen.with_fuel)
    with campaign(bench, settings) as (folder, _):
        facts = findings(folder, folder.assess())
    if facts["outcome"] != "confirmed":
        return None
    told = facts["explanation"]
    named = set(told["variations"])
    # A trigger in the speed can be met in another way too, such as by another order of the cycle's parts.
    acted_on = [set(run["varied"]) for run in told["runs"] if onsets_s[run["run"] - 1] is not None]
    if not named:
        is_listed = device.needs in [set(each["variations"]) for each in told["suspects"]]
        how = "not named, but among the suspects" if is_listed else "not named"
    elif named == device.needs:
        how = "right"
    else:
        how = "another set that is enough" if named in acted_on and not named > device.needs else "wrong"
    true_s, between_s = onsets_s[told["run"] - 1], told["onset"] and told["onset"]["between_s"]
    holds = between_s and true_s is not None and between_s[0] <= true_s <= between_s[1]
    line = (
        f"{device.number}: needs {sorted(device.needs)}, {how} {sorted(named)}; onset {true_s} in {between_s}"
    )
    return how, holds, between_s and between_s[1] - between_s[0], line


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=200)
    parser.add_argument("--five", action="store_true")
    parser.add_argument("--with-fuel", action="store_true")
    chosen = parser.parse_args()
    devices = [
        draw(FIRST + number, FIVE if chosen.five else FIVE + SWITCHES) for number in range(chosen.devices)
    ]
    results = joblib.Parallel(-1)(joblib.delayed(explained)(device, chosen) for device in devices)
    for count in (1, 2):
        hows = [
            result[0] for result, d in zip(results, devices, strict=True) if result and len(d.needs) == count
        ]
        print(
            f"Simulated. Of {len(hows)} confirmed devices that need {count}:", dict(collections.Counter(hows))
        )
    dated = [result for result in results if result and result[1] is not None]
    print(
        f"{sum(result[1] for result in dated)} of {len(dated)} intervals hold the onset. "
        f"Their median width is {statistics.median(result[2] for result in dated):g} s."
    )
    print(
        *(result[3] for result in results if result and (result[0] == "wrong" or result[1] is False)),
        sep="\n",
    )


if __name__ == "__main__":
    main()
