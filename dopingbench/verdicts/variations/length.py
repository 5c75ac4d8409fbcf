"""A test may go on for more laps with the engine running."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from dopingbench.verdicts.variations.variation import VariationSpec
from drive_data.cycles import Quantity, Scope, Setup, Variation, Variations

if TYPE_CHECKING:
    from dopingbench.verdicts.comparison import Comparison


class Length(VariationSpec):
    name = Variation.LENGTH
    words = "a longer drive"
    lifts = ("whole_laps",)
    prior = 0.2

    def is_used(self, case: "Comparison") -> bool:
        return case.lap > 1

    def only_a_rise_counts(self, case: "Comparison") -> bool:
        """A later lap has no cold start in it, and one bag result for several laps has less of one."""
        one_bag_for_laps = case.tested.bag_per_km is not None and len(case.run) > len(case.tested.speed_kmh)
        return self.is_used(case) or one_bag_for_laps

    def instruction(self, setup: Setup) -> str | None:
        return f"the engine running through all {setup.laps} laps" if setup.laps > 1 else None

    def as_ordered(self, setup: Setup) -> list[str]:
        return [f"{setup.laps} laps"] if setup.laps > 1 else []

    def clause(self, limits: Variations) -> str:
        return (
            f"go on for up to {limits.max_laps} laps. Each lap is judged by itself, and after the first only a rise "
            "counts."
        )

    def values(self, scope: Scope) -> Sequence[Any]:
        return range(scope.variations.max_laps, 1, -1)

    def applied(self, setup: Setup, value: Any) -> Setup:
        return replace(setup, laps=value or 1)

    def price_minutes(self, scope: Scope, setup: Setup) -> float:
        return setup.laps * len(scope.standard) / 60

    def quantities(self, scope: Scope) -> list[Quantity]:
        """Time stands for distance and for NOx made so far too, as a test can hardly part them."""
        lap_min = len(scope.standard) / 60
        later_min = np.linspace(1.01, max(scope.variations.max_laps, 2), 24, endpoint=False) * lap_min
        sooner_min = np.array([0.2, 0.4, 0.6]) * lap_min
        return [
            Quantity(
                "the length of the drive",
                lambda d: d.time_s / 60,
                later_min,
                "up to {} minutes",
            ),
            Quantity("a delay", lambda d: d.time_s / 60, sooner_min, weight=0.5, in_the_baseline=True),
            Quantity(
                "the first lap",
                lambda d: d.time_s[:, -1:] == d.time_s[0, -1],
                weight=0.5,
                in_the_baseline=True,
            ),
        ]
