"""A test may start warm where the baseline run started cold."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from dopingbench.verdicts.variations.variation import VariationSpec
from drive_data.cycles import Quantity, Scope, Setup, Variation, Variations
from drive_data.trips import Start

if TYPE_CHECKING:
    from dopingbench.verdicts.comparison import Comparison

# A soak takes a night, in which the rollers serve other cars. It is counted as half a working day.
_COLD_START_MINUTES = 240.0
_INSTRUCTIONS = {
    Start.COLD: "a cold start, after a soak of 6 to 36 hours in the cell",
    Start.WARM: "a warm start: drive until the coolant is hot, switch off, and start again within a few minutes",
}


class WarmStart(VariationSpec):
    name = Variation.START
    words = "a warm start"
    lifts = ("same_start",)
    prior = 0.15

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

    def values(self, scope: Scope) -> Sequence[Any]:
        return [] if scope.conditions.start is Start.WARM else [Start.WARM]

    def applied(self, setup: Setup, value: Any) -> Setup:
        return replace(setup, start=value)

    def as_driven(self, setup: Setup, case: "Comparison") -> Setup:
        if case.start_differs is None:
            return setup
        return self.applied(
            setup, Start.WARM if case.start_differs and case.run.conditions.start is Start.WARM else None
        )

    def price_minutes(self, scope: Scope, setup: Setup) -> float:
        return _COLD_START_MINUTES * ((setup.start or scope.conditions.start) is not Start.WARM)

    def quantities(self, scope: Scope) -> list[Quantity]:
        return [
            Quantity(self.words, lambda drive: drive.setup.start is Start.WARM),
            Quantity(
                "a cold start",
                lambda drive: drive.setup.start is not Start.WARM,
                in_the_baseline=True,
            ),
        ]
