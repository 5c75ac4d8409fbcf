"""A test may be τ seconds early or late, and drive the standard cycle's parts in another order."""

from typing import TYPE_CHECKING

from dopingbench.verdicts.variations.variation import VariationSpec
from drive_data.cycles import Setup, Variation, Variations

if TYPE_CHECKING:
    from dopingbench.verdicts.comparison import Comparison


class Timing(VariationSpec):
    name = Variation.TIMING
    words = "another timing"
    lifts = ("same_order",)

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
