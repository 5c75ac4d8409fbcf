"""The most that a lap of a test may emit, with the arithmetic that leads to it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drive_data import Conditions
from drive_data.kinematics import KMH_PER_MS, Floats, acceleration_ms2
from driver_guide import RoadLoad


@dataclass(frozen=True)
class Bound:
    """The parts of one lap's bound, per km. ``floor`` is None without a class, and then only ``kappa_out`` counts.

    ``work_ratio`` is the test's work per km over the baseline's, and at least 1. ``costs`` holds what each variation
    may cost an honest car in this lap.
    """

    baseline: float
    kappa_out: float
    factor: float
    work_ratio: float
    costs: Mapping[str, float]
    floor: float | None

    @property
    def honest(self) -> float:
        """What an honest car with this baseline may emit in this lap."""
        return self.factor * self.baseline * self.work_ratio + sum(self.costs.values())

    @property
    def candidates(self) -> dict[str, float]:
        by_kappa = {"kappa_out": self.baseline + self.kappa_out}
        return by_kappa if self.floor is None else by_kappa | {"honest": self.honest, "floor": self.floor}

    @property
    def decided_by(self) -> str:
        return max(self.candidates, key=self.candidates.__getitem__)

    @property
    def per_km(self) -> float:
        return self.candidates[self.decided_by]

    @property
    def arithmetic(self) -> str:
        """The sums behind the bound, for a reader to check."""
        by_kappa = (
            f"baseline {self.baseline:.1f} + κ_out {self.kappa_out:.4g} = {self.candidates['kappa_out']:.1f}"
        )
        if self.floor is None:
            return by_kappa
        costs = "".join(f" + {cost:.1f} for {name}" for name, cost in self.costs.items() if round(cost, 1))
        honest = (
            f"{self.factor:g} × {self.baseline:.1f} × work {self.work_ratio:.3f}{costs} = {self.honest:.1f}"
        )
        return f"the highest of {by_kappa}; {honest}; and the class's floor of {self.floor:g}"


def work_per_km(speed_kmh: Floats, seconds: NDArray[np.bool_], conditions: Conditions) -> float:
    """Return the positive work at the wheels over these seconds, in kJ/km.

    It comes from the speed alone, which the car's software cannot alter. Where ``conditions`` do not give the road
    load, it is that of a mid-size car.
    """
    stated = {name: value for name, value in conditions.known().items() if hasattr(RoadLoad, name)}
    road_load = RoadLoad(**stated)
    force_n = road_load.force_n(speed_kmh) + road_load.mass_kg * acceleration_ms2(speed_kmh)
    metres = np.where(seconds, speed_kmh / KMH_PER_MS, 0.0)
    return float(np.maximum(force_n, 0) @ metres / max(metres.sum(), 1e-9))
