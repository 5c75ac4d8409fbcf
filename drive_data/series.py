"""Readings at their own times, and their way onto the 1 Hz grid."""

from array import array
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drive_data.kinematics import Floats

MAX_GAP_S = 3.0
"""Readings further apart than this are never joined by interpolation."""


class Reading(NamedTuple):
    """A value of NaN is the sensor's own word that it has no reading."""

    time_s: float
    channel: str
    value: float


@dataclass(frozen=True, eq=False)
class Series:
    time_s: Floats
    values: Floats

    def at(self, grid_s: Floats) -> Floats:
        """Linear interpolation. NaN inside long gaps, beside a NaN, and over half a second past the ends."""
        known = np.isfinite(self.time_s)
        order = np.argsort(self.time_s[known], kind="stable")
        time_s, values = self.time_s[known][order], self.values[known][order]
        if not len(time_s):
            return np.full(len(grid_s), np.nan)
        after = np.searchsorted(time_s, grid_s).clip(max=len(time_s) - 1)
        before = (np.searchsorted(time_s, grid_s, side="right") - 1).clip(min=0)
        inside = (time_s[before] <= grid_s) & (grid_s <= time_s[after])
        bridged = inside & (time_s[after] - time_s[before] <= MAX_GAP_S)
        nearest = np.where(abs(time_s[after] - grid_s) < abs(time_s[before] - grid_s), after, before)
        held = np.where(abs(time_s[nearest] - grid_s) <= 0.5, values[nearest], np.nan)
        return np.where(bridged, np.interp(grid_s, time_s, values), held)


class ReadingLog:
    """Collects readings by channel."""

    def __init__(self) -> None:
        self._pairs: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))

    def extend(self, readings: Iterable[Reading]) -> None:
        for time_s, channel, value in readings:
            self._pairs[channel].extend((time_s, value))

    def series(self) -> dict[str, Series]:
        return {name: Series(np.array(p[::2]), np.array(p[1::2])) for name, p in self._pairs.items()}
