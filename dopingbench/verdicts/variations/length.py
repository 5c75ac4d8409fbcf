"""A test may go on for more laps with the engine running."""

from typing import TYPE_CHECKING

from dopingbench.verdicts.variations.variation import VariationSpec
from drive_data.cycles import Setup, Variation, Variations

if TYPE_CHECKING:
    from dopingbench.verdicts.comparison import Comparison


class Length(VariationSpec):
    name = Variation.LENGTH
    words = "a longer drive"
    lifts = ("whole_laps",)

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
