"""The bounds of a cleanness contract."""

import math
from dataclasses import dataclass

from cleanness.errors import CleannessError


@dataclass(frozen=True)
class Contract:
    """Inputs within ``kappa_in`` of a standard must give an output within ``kappa_out`` of the standard's.

    A run counts only if at least ``min_coverage`` of it has a reading.
    """

    kappa_in: float
    kappa_out: float
    min_coverage: float = 0.8

    def __post_init__(self) -> None:
        for name, value in (("kappa_in", self.kappa_in), ("kappa_out", self.kappa_out)):
            if not 0 <= value < math.inf:
                raise CleannessError(
                    f"{name} is {value:g}, but it is a distance. Give a number of 0 or more."
                )
        if not 0 <= self.min_coverage <= 1:
            raise CleannessError(f"min_coverage is {self.min_coverage:g}. Give a share from 0 to 1.")

    def robustness(self, standard_output: float, output: float) -> float:
        """Two-sided. Below 0 is a violation; exactly 0 is not."""
        return self.kappa_out - abs(output - standard_output)
