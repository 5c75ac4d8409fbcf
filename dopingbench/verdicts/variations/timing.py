"""A test may be τ seconds early or late, and drive the standard cycle's parts in another order."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from dopingbench.verdicts.variations.variation import VariationSpec
from drive_data.cycles import Drive, Quantity, Scope, Setup, Variation, Variations, parts
from drive_data.kinematics import Floats

if TYPE_CHECKING:
    from dopingbench.verdicts.comparison import Comparison

# A sensor may wake later in the test than it did in the baseline run.
_SHARE_TO_SPARE = 0.15


class Timing(VariationSpec):
    name = Variation.TIMING
    words = "another timing"
    lifts = ("same_order",)
    prior = 0.07

    def is_used(self, case: "Comparison") -> bool:
        return case.arrangement is not None

    def as_ordered(self, setup: Setup) -> list[str]:
        words = ["reordered"] if setup.order else []
        if setup.late_s:
            words.append(f"{abs(setup.late_s)} s {'late' if setup.late_s > 0 else 'early'}")
        return words

    def as_measured(self, case: "Comparison") -> str | None:
        return "its parts in another order" if self.is_used(case) else None

    def clause(self, limits: Variations) -> str:
        return f"be {limits.tau_s:g} s early or late, and drive the cycle's parts in another order."

    def values(self, scope: Scope) -> Sequence[Any]:
        """Each is an order and a delay. A delay uses up the driver's slack, and other speeds do all that it does."""
        speed_kmh, tau_s = scope.standard.speed_kmh, int(scope.variations.tau_s)
        ends_kmh = {tau_s: speed_kmh[-tau_s - 1 :], -tau_s: speed_kmh[: tau_s + 1]}
        delays = [((), late_s) for late_s, end_kmh in ends_kmh.items() if late_s and not end_kmh.any()]
        orders = [(order, 0)] if (order := _other_order(scope)) else []
        return orders if Variation.SPEED in scope.variations else [*orders, *delays]

    def applied(self, setup: Setup, value: Any) -> Setup:
        order, late_s = value or ((), 0)
        return replace(setup, order=order, late_s=late_s)

    def quantities(self, scope: Scope) -> list[Quantity]:
        def reordered_for(drive: Drive) -> Floats:
            """A device may take a while to notice. This is the share of the first lap that has gone by."""
            return np.asarray(drive.time_s / len(scope.standard) * drive.is_reordered)

        return [
            Quantity("the order of the cycle's parts", reordered_for, np.arange(0, 0.8, 0.1)),
            Quantity("a run that is early", lambda drive: drive.setup.late_s < 0, weight=0.03),
            Quantity("a run that is late", lambda drive: drive.setup.late_s > 0, weight=0.03),
            Quantity("the standard's order", lambda drive: not drive.is_reordered, in_the_baseline=True),
        ]


def _other_order(scope: Scope) -> tuple[int, ...]:
    """Return the order that moves the last parts forward, and makes distance against time most unlike the standard's.

    A late sensor misses the first minutes of both runs, so the parts that are driven then must not be the long ones.
    """
    speed_kmh, measured = scope.standard.speed_kmh, scope.measured
    cut = [np.array(part) for part in parts(speed_kmh)]
    numbers = list(range(len(cut)))
    best: tuple[int, ...] = ()
    best_km = 0.0
    for first, moved in itertools.combinations(numbers, 2):
        order = (*numbers[:first], *numbers[moved:], *numbers[first:moved])
        seconds = np.concatenate([cut[number] for number in order])
        share = speed_kmh[seconds][measured & measured[seconds]].sum() / speed_kmh.sum()
        apart_km = float(np.abs(np.cumsum(speed_kmh[seconds] - speed_kmh)).mean())
        if share >= scope.least_share + _SHARE_TO_SPARE and apart_km > best_km:
            best_km, best = apart_km, order
    return best
