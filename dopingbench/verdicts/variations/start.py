"""A test may start warm where the baseline run started cold."""

from typing import TYPE_CHECKING

from dopingbench.verdicts.variations.variation import VariationSpec
from drive_data.cycles import Setup, Variation, Variations
from drive_data.trips import Start

if TYPE_CHECKING:
    from dopingbench.verdicts.comparison import Comparison

_INSTRUCTIONS = {
    Start.COLD: "a cold start, after a soak of 6 to 36 hours in the cell",
    Start.WARM: "a warm start: drive until the coolant is hot, switch off, and start again within a few minutes",
}


class WarmStart(VariationSpec):
    name = Variation.START
    words = "a warm start"
    lifts = ("same_start",)

    def objection(self, rule: str, reason: str, case: "Comparison") -> str | None:
        return None if case.starts_warmer else reason

    def is_used(self, case: "Comparison") -> bool:
        return bool(case.start_differs) and case.starts_warmer

    def only_a_rise_counts(self, case: "Comparison") -> bool:
        """If a log does not tell the start, it may have been a warm one."""
        return case.start_differs is not False

    def instruction(self, setup: Setup) -> str | None:
        return _INSTRUCTIONS[setup.start] if setup.start else None

    def as_ordered(self, setup: Setup) -> list[str]:
        return [f"{setup.start} start"] if setup.start else []

    def as_measured(self, case: "Comparison") -> str | None:
        return f"{case.run.conditions.start} start" if self.is_used(case) else None

    def clause(self, limits: Variations) -> str:
        return "start warm where the baseline run started cold. Then only a rise counts."
