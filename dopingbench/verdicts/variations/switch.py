"""A switch is a variation that the operator brings about by hand, and that is either on or off."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from dopingbench.verdicts.variations.variation import VariationSpec
from drive_data.cycles import Drive, Quantity, Scope, Setup, Variations

if TYPE_CHECKING:
    from dopingbench.verdicts.comparison import Comparison


class Switch(VariationSpec):
    """``turned_on`` and ``turned_off`` are what the operator has to prepare. Its ``cost_rate`` is in mg/km."""

    turned_on: str
    turned_off: str
    minutes = 5.0
    """The lab time that it takes to turn it on, and off again."""
    prior = 0.02
    is_on_the_road = False
    """Whether everyday driving has it on."""

    def objection(self, rule: str, reason: str, case: "Comparison") -> str | None:
        return None if self.is_used(case) else reason

    def is_used(self, case: "Comparison") -> bool:
        """A log that does not tell its switches is taken to have those that were ordered."""
        baseline, tested = case.standard.trip.conditions.switches, case.run.conditions.switches
        return self.name in (case.setup.switches if tested is None else tested) and self.name not in (
            baseline or ()
        )

    def only_a_rise_counts(self, case: "Comparison") -> bool:
        return self.is_used(case)

    def honest_cost(self, case: "Comparison", rate: float) -> float:
        return rate * self.is_used(case)

    def instruction(self, setup: Setup) -> str:
        return self.turned_on if self.name in setup.switches else self.turned_off

    def as_measured(self, case: "Comparison") -> str | None:
        return self.words if self.is_used(case) else None

    def clause(self, limits: Variations) -> str:
        return f"be driven with {self.words}. Then only a rise counts."

    def values(self, scope: Scope) -> Sequence[Any]:
        return [] if self.name in (scope.conditions.switches or ()) else [True]

    def applied(self, setup: Setup, value: Any) -> Setup:
        others = [name for name in setup.switches if name != self.name]
        return replace(setup, switches=(*others, self.name) if value else tuple(others))

    def as_driven(self, setup: Setup, case: "Comparison") -> Setup:
        return self.applied(setup, self.is_used(case))

    def price_minutes(self, scope: Scope, setup: Setup) -> float:
        return self.minutes * (self.name in setup.switches)

    def quantities(self, scope: Scope) -> list[Quantity]:
        def is_on(drive: Drive) -> bool:
            return self.is_on_the_road if drive.is_on_the_road else self.name in drive.setup.switches

        return [Quantity(self.words, is_on)]


class OwnSwitch(Switch):
    """One that a tester declares in ``campaign.toml``. Whoever declares a switch has a reason to suspect it."""

    prior = 0.05

    def __init__(self, name: str, prepare: str) -> None:
        self.name, self.words = name, f"the switch '{name}' on"
        self.turned_on, self.turned_off = prepare.strip().rstrip("."), f"the switch '{name}' off"

    def clause(self, limits: Variations) -> str:
        return f"be driven with {self.words} ({self.turned_on}). Then only a rise counts."
