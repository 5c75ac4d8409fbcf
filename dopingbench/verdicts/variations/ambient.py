"""A test may be driven at any temperature in the contract's range."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from dopingbench.verdicts.variations.variation import VariationSpec
from drive_data.cycles import LABORATORY_C, Drive, Quantity, Scope, Setup, Variation, Variations
from drive_data.kinematics import distance_km
from drive_data.trips import Start

if TYPE_CHECKING:
    from dopingbench.verdicts.comparison import Comparison

# The cell does not hold its temperature exactly, and a run outside the contract's range is invalid.
HELD_WITHIN_C = 1.0
_STEP_C, _CHAMBER_MINUTES = 3.0, 60.0
# Reported windows begin at 17 or 18 °C, and end at 33 °C. So thresholds lie on either side, but mostly below. They
# reach at least this far from the baseline's temperature, and further if the contract does.
_COLDER_BY_C, _WARMER_BY_C, _THRESHOLDS_APART_C, _WARMER_WEIGHT = 18.0, 11.0, 1.5, 0.25


class Ambient(VariationSpec):
    name = Variation.AMBIENT
    words = "another ambient temperature"
    lifts = ("same_ambient", "same_start")
    prior = 0.28
    cost_rate = 170.0
    """In mg for each °C that a cold start is colder. It covers the EPA's honest diesel that rises most at −7 °C."""

    def objection(self, rule: str, reason: str, case: "Comparison") -> str | None:
        if rule == "same_start":
            return None if _soaked_in_the_cell(case) else reason
        (low_c, high_c), tested_c = case.terms.variations.ambient_c, case.run.conditions.ambient_c or 0.0
        if low_c <= tested_c <= high_c:
            return None
        return f"the run was driven at {tested_c:.4g} °C; keep the cell within {low_c:g} to {high_c:g} °C"

    def is_used(self, case: "Comparison") -> bool:
        return bool(case.ambient_differs)

    def only_a_rise_counts(self, case: "Comparison") -> bool:
        """If a log does not tell the temperature, it may have been another."""
        return case.ambient_differs is not False or bool(case.start_differs)

    def honest_cost(self, case: "Comparison", rate: float) -> float:
        """The cost arises while the engine warms up, so a warm start and a later lap are granted none.

        Where the log does not tell the start or the temperature, they are taken to be as ordered.
        """
        baseline, tested = case.standard.trip.conditions, case.run.assuming(case.setup.conditions).conditions
        if case.lap > 1 or (tested.start or baseline.start) is Start.WARM or tested.ambient_c is None:
            return 0.0
        baseline_c = LABORATORY_C if baseline.ambient_c is None else baseline.ambient_c
        # One bag result spreads the cold start over all the laps.
        speed_kmh = case.tested.speed_kmh if case.tested.bag_per_km is None else case.run.speed_kmh
        return rate * max(0.0, baseline_c - tested.ambient_c) / max(distance_km(speed_kmh), 1e-9)

    def instruction(self, setup: Setup) -> str | None:
        return None if setup.ambient_c is None else f"the cell at {setup.ambient_c:.0f} °C"

    def as_ordered(self, setup: Setup) -> list[str]:
        return [] if setup.ambient_c is None else [f"{setup.ambient_c:g} °C"]

    def as_measured(self, case: "Comparison") -> str | None:
        """A device's threshold may lie within the tolerance, so a varied temperature is named however near it is."""
        baseline_c, tested_c = case.standard.trip.conditions.ambient_c, case.run.conditions.ambient_c
        was_varied = self.name in case.terms.variations and baseline_c is not None and tested_c != baseline_c
        return (
            f"at {tested_c:.0f} °C" if tested_c is not None and (was_varied or self.is_used(case)) else None
        )

    def clause(self, limits: Variations) -> str:
        low_c, high_c = limits.ambient_c
        return f"be driven at another temperature, from {low_c:g} to {high_c:g} °C. Then only a rise counts."

    def values(self, scope: Scope) -> Sequence[Any]:
        low_c, high_c = scope.variations.ambient_c
        step_c = (
            HELD_WITHIN_C if scope.declared else _STEP_C
        )  # so that a test can lie at a declaration's edge
        inside_c = min(HELD_WITHIN_C, (high_c - low_c) / 2)
        values_c = dict.fromkeys(
            [*np.arange(low_c + inside_c, high_c - inside_c, step_c).tolist(), high_c - inside_c]
        )
        return [c for c in values_c if abs(c - scope.usual_c) > HELD_WITHIN_C]

    def applied(self, setup: Setup, value: Any) -> Setup:
        return replace(setup, ambient_c=value)

    def as_driven(self, setup: Setup, case: "Comparison") -> Setup:
        usual_c, measured_c = case.standard.trip.conditions.ambient_c, case.run.conditions.ambient_c
        if usual_c is None or measured_c is None:
            return setup
        # A threshold may lie so near the baseline's temperature that a verdict takes the two for the same.
        is_other_on_purpose = setup.ambient_c is not None and abs(measured_c - usual_c) >= HELD_WITHIN_C
        if not (case.ambient_differs or is_other_on_purpose):
            return self.applied(setup, None)
        # Otherwise each repeat would take over the last one's error, and drift to the edge of what is allowed.
        is_as_ordered = (
            setup.ambient_c is not None and abs(setup.ambient_c - round(measured_c)) <= HELD_WITHIN_C
        )
        return setup if is_as_ordered else self.applied(setup, float(round(measured_c)))

    def price_minutes(self, scope: Scope, setup: Setup) -> float:
        return _CHAMBER_MINUTES * (setup.ambient_c is not None)

    def quantities(self, scope: Scope) -> list[Quantity]:
        def air_c(drive: Drive) -> float:
            return scope.usual_c if drive.setup.ambient_c is None else drive.setup.ambient_c

        usual_c, (low_c, high_c), step_c = scope.usual_c, scope.variations.ambient_c, _THRESHOLDS_APART_C
        colder_c = usual_c - np.arange(HELD_WITHIN_C + step_c, max(_COLDER_BY_C, usual_c - low_c), step_c)
        warmer_c = usual_c + np.arange(step_c, max(_WARMER_BY_C, high_c - usual_c), step_c)
        return [
            Quantity("cool air", lambda drive: -air_c(drive), -colder_c, "down to {} °C", sign=-1),
            Quantity("warm air", air_c, warmer_c, "up to {} °C", _WARMER_WEIGHT),
            Quantity("mild weather", air_c, colder_c[1:7], weight=0.5, in_the_baseline=True),
        ]


def _soaked_in_the_cell(case: "Comparison") -> bool:
    """Both runs started cold, and the test's coolant had the cell's temperature."""
    baseline, tested = case.standard.trip.conditions, case.run.conditions
    if not (baseline.start is tested.start is Start.COLD) or tested.start_c is None:
        return False
    low_c, high_c = case.terms.variations.ambient_c
    if tested.ambient_c is not None:
        slack_c = case.terms.tolerances.start_c
        low_c, high_c = tested.ambient_c - slack_c, tested.ambient_c + slack_c
    return low_c <= tested.start_c <= high_c
