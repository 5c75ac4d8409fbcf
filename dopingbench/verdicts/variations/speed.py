"""A test may be up to κ_in faster or slower at every second."""

from typing import TYPE_CHECKING

import numpy as np

from dopingbench.verdicts.variations.speed_quantities import speed_quantities
from dopingbench.verdicts.variations.variation import VariationSpec
from drive_data.cycles import Quantity, Scope, Setup, Variation

if TYPE_CHECKING:
    from dopingbench.verdicts.comparison import Comparison

# As a root mean square. Two drives of one cycle by a person differ by 2 to 3 km/h.
_DRIVERS_ERROR_KMH = 3.5
HARDEST_KNOWN = 1.51
"""The US06's work per km over the FTP's. No data shows what honest cars do on a drive that is harder still."""


class Speed(VariationSpec):
    name = Variation.SPEED
    words = "other speeds"
    left_open = (
        "what in the speed sets it off, such as distance against time, a peak or a count of manoeuvres"
    )
    prior = 0.3
    cost_rate = 280.0
    """In mg/km, times the share of further work. It covers the EPA's honest diesel that rises most on the US06."""

    def is_used(self, case: "Comparison") -> bool:
        return bool(np.sqrt(np.mean((case.tested.speed_kmh - case.base.speed_kmh) ** 2)) > _DRIVERS_ERROR_KMH)

    def honest_cost(self, case: "Comparison", rate: float) -> float:
        return rate * (min(case.work_ratio, HARDEST_KNOWN) - 1)

    def caveat(self, case: "Comparison") -> str | None:
        if case.margin() >= 0 or case.terms.floor is None or case.work_ratio <= HARDEST_KNOWN:
            return None
        return (
            f"The test took {case.work_ratio:.1f} times the baseline's work per km. The bound grows with that, but the "
            f"data on honest cars reaches only {HARDEST_KNOWN:.1f} times."
        )

    def as_ordered(self, setup: Setup) -> list[str]:
        return ["other speeds from second {} to {}".format(*setup.stretch_s)] if setup.stretch_s else []

    def quantities(self, scope: Scope) -> list[Quantity]:
        return speed_quantities(float(scope.standard.speed_kmh.max()))
