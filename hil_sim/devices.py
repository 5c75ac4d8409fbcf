"""Defeat devices. Each is a strategy: calling it gives the logic for one ignition."""

from dataclasses import dataclass

import numpy as np

from drive_data import InputError, load_cycle
from drive_data.files import StrPath
from drive_data.kinematics import KMH_PER_MS, Floats
from drive_data.table import read_table
from hil_sim.strategy import CarState, Logic


@dataclass(frozen=True, eq=False)
class Corridor:
    """Stops cleaning for good once the distance at some second is outside its bounds, or they run out."""

    lower_m: Floats
    upper_m: Floats

    @classmethod
    def round_nedc(cls, slack_m: float = 150.0, share: float = 0.08) -> "Corridor":
        distance_m = np.cumsum(load_cycle("NEDC").speed_kmh) / KMH_PER_MS
        distance_m = np.pad(distance_m, (0, 20), mode="edge")
        return cls(distance_m * (1 - share) - slack_m, distance_m * (1 + share) + slack_m)

    @classmethod
    def from_files(cls, lower: StrPath, upper: StrPath) -> "Corridor":
        """Two tables of metres, one line for each second."""
        lower_m, upper_m = (read_table(path).numbers(0, 0) for path in (lower, upper))
        if len(lower_m) != len(upper_m) or not (lower_m <= upper_m).all():
            raise InputError(f"{lower} and {upper} are not lower and upper bounds of one length. Check them.")
        return cls(lower_m, upper_m)

    def __call__(self) -> Logic:
        inside = True

        def logic(state: CarState) -> float:
            nonlocal inside
            t = int(state.time_s)
            inside = (
                inside and t < len(self.lower_m) and self.lower_m[t] <= state.distance_m <= self.upper_m[t]
            )
            return float(inside)

        return logic
