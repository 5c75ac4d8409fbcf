"""One output of a drive, such as its NOx or its fuel."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drive_data import kinematics
from drive_data.kinematics import Floats


@dataclass(frozen=True, eq=False)
class Bags:
    """Several bag results of one drive. ``index`` says for each second which of them it was collected in."""

    per_km: tuple[float, ...]
    index: NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Emission:
    """``bag_per_km`` is one result for the whole drive, and ``bags`` are several. Either outranks ``rate_per_s``.

    Without a ``source`` there are no readings, and ``missing`` may say why.
    """

    speed_kmh: Floats
    rate_per_s: Floats
    source: str | None
    bag_per_km: float | None = None
    missing: str | None = None
    bags: Bags | None = None

    @property
    def has_trace(self) -> bool:
        return bool(np.isfinite(self.rate_per_s).any())

    @property
    def is_from_bags(self) -> bool:
        return self.bag_per_km is not None or self.bags is not None

    @property
    def measured(self) -> NDArray[np.bool_]:
        """The seconds that the figure rests on."""
        return np.asarray(np.isfinite(self.rate_per_s) | self.is_from_bags)

    @property
    def per_km(self) -> float | None:
        """None where no distance was driven with a reading."""
        return self.per_km_over(self.measured)

    def per_km_over(self, seconds: NDArray[np.bool_]) -> float | None:
        """Return the figure of these seconds, in which each bag counts with its result for all that it holds."""
        if self.bag_per_km is not None:
            return self.bag_per_km
        rate_per_s = self.rate_per_s
        if self.bags is not None:
            rate_per_s = np.take(self.bags.per_km, self.bags.index) * self.speed_kmh / kinematics.S_PER_H
        value = float(kinematics.per_km(self.speed_kmh, np.where(seconds, rate_per_s, np.nan)))
        return value if math.isfinite(value) else None

    def tells_apart(self, seconds: NDArray[np.bool_]) -> bool:
        """Return whether these seconds have a figure of their own, as they share no bag with the others."""
        if self.bags is not None:
            return not np.isin(self.bags.index[seconds], self.bags.index[~seconds]).any()
        return self.bag_per_km is None or bool(seconds.all())

    @property
    def coverage(self) -> float | None:
        return 1.0 if self.is_from_bags else kinematics.coverage(self.speed_kmh, self.rate_per_s)
