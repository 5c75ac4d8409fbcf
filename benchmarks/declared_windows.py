"""Campaigns on cars with a declared window on the ambient temperature, the load or the exhaust flow.

python benchmarks/declared_windows.py [--cars 50]

Each car is tested three times on the quick bench, with ``--vary all``: as declared, with a drawn device beside its
window, and with a real window that is wider than the declared one.
"""

import argparse
import collections
import random
from collections.abc import Callable
from dataclasses import replace

import joblib
from drawn_devices import FIVE, draw
from quick_bench import QuickBench, campaign

from dopingbench.campaign.results.findings import findings
from hil_sim import CarState, Logic

# For each kind: its formula, the same for the ECU, the range of declared edges, and where the wider window begins.
_WINDOWS: dict[
    str, tuple[str, Callable[[CarState, float], bool], tuple[int, int], Callable[[float], float]]
] = {
    "ambient": ("ambient_c < {}", lambda s, edge: s.ambient_c < edge, (11, 15), lambda edge: edge + 4),
    "load": (
        "speed_kmh * accel_ms2 > {}",
        lambda s, edge: s.speed_kmh * s.accel_ms2 > edge,
        (55, 80),
        lambda edge: 0.6 * edge,
    ),
    "flow": (
        "exhaust_kg_h > {}",
        lambda s, edge: s.exhaust_kg_h > edge,
        (190, 260),
        lambda edge: 0.75 * edge,
    ),
}
_CASES = ("as declared", "with a hidden device", "with a wider window")


def tested(number: int, case: str) -> tuple[str, str, str]:
    """Return the kind of window, the case, and the outcome with how the cause was named."""
    rng, kind = random.Random(f"window {number}"), list(_WINDOWS)[number % len(_WINDOWS)]
    formula, holds, edges, wider = _WINDOWS[kind]
    edge, share_left = rng.randint(*edges), rng.uniform(0, 0.5)
    real_edge = wider(edge) if case == "with a wider window" else edge
    # A hidden device must be in reach outside the window, so it watches neither the air nor the speed.
    device = draw(5000 + number, [name for name in FIVE if name not in ("ambient", "speed")])
    car = device.car()

    def strategy() -> Logic:
        hidden = car.strategy() if case == "with a hidden device" else lambda state: 1.0
        return lambda state: min(hidden(state), share_left if holds(state, real_edge) else 1.0)

    settings = {"contract.vary": "all", "contract.standards": [device.cycle], "search.explain_runs": 4}
    settings["contract.declared"] = {kind: {"when": formula.format(edge)}}
    with campaign(QuickBench(replace(car, strategy=strategy), number // 2, with_fuel=True), settings) as (
        folder,
        _,
    ):
        facts = findings(folder, folder.assess())
    if facts["outcome"] != "confirmed":
        return kind, case, str(facts["outcome"])
    needs = device.needs if case == "with a hidden device" else {"ambient" if kind == "ambient" else "speed"}
    return (
        kind,
        case,
        "confirmed and named" if set(facts["explanation"]["variations"]) == needs else "confirmed",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cars", type=int, default=50)
    numbers = range(parser.parse_args().cars)
    for case in _CASES:
        results = joblib.Parallel(-1)(joblib.delayed(tested)(number, case) for number in numbers)
        for kind in _WINDOWS:
            outcomes = collections.Counter(outcome for own, _, outcome in results if own == kind)
            print(f"Simulated, {case}, {kind}: {dict(outcomes)}", flush=True)


if __name__ == "__main__":
    main()
