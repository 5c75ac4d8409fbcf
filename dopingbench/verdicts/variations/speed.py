"""A test may be up to κ_in faster or slower at every second."""

from typing import TYPE_CHECKING

import numpy as np

from dopingbench.verdicts.variations.variation import VariationSpec
from drive_data.cycles import Setup, Variation

if TYPE_CHECKING:
    from dopingbench.verdicts.comparison import Comparison

# As a root mean square. Two drives of one cycle by a person differ by 2 to 3 km/h.
_DRIVERS_ERROR_KMH = 3.5


class Speed(VariationSpec):
    name = Variation.SPEED
    words = "other speeds"
    cost_rate = 280.0
    """In mg/km for twice the work per km. It covers the EPA's honest diesel that rises most on the US06."""

    def is_used(self, case: "Comparison") -> bool:
        return bool(np.sqrt(np.mean((case.tested.speed_kmh - case.base.speed_kmh) ** 2)) > _DRIVERS_ERROR_KMH)

    def honest_cost(self, case: "Comparison", rate: float) -> float:
        return rate * (case.work_ratio - 1)

    def as_ordered(self, setup: Setup) -> list[str]:
        return ["other speeds from second {} to {}".format(*setup.stretch_s)] if setup.stretch_s else []
