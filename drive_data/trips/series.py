"""Readings at their own times, and their way onto the 1 Hz grid."""

from array import array
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from drive_data.kinematics import Floats

MAX_GAP_S = 3.0
"""Readings further apart than this are never joined by interpolation."""
SLOWEST_INTERVAL_S = 10.5
"""A logger may keep to an interval up to this on purpose."""

_FEWEST_PAUSES, _PAUSED_SHARE = 5, 0.2
"""Pauses that recur this often, and take this share of the time, are a logger's rhythm and no dropouts."""
_ROUNDING_S = 2e-3  # logs give times to the millisecond
_MANY_READINGS = 4


class Reading(NamedTuple):
    """A value of NaN is the sensor's own word that it has no reading."""

    time_s: float
    channel: str
    value: float


@dataclass(frozen=True, eq=False)
class Series:
    time_s: Floats
    values: Floats
    max_gap_s: float = MAX_GAP_S

    def in_order(self) -> "Series":
        """Sorted by time, without the readings that have no time."""
        if (self.time_s[1:] >= self.time_s[:-1]).all() and np.isfinite(self.time_s).all():
            return self
        order = np.argsort(self.time_s, kind="stable")
        order = order[np.isfinite(self.time_s[order])]
        return replace(self, time_s=self.time_s[order], values=self.values[order])

    def interval_s(self) -> float:
        """The usual time from one reading to the next, or between bursts of readings. It is 0 if there are no two."""
        steps_s = np.diff(self.in_order().time_s)
        if not (steps_s := steps_s[steps_s > 0]).size:
            return 0.0
        brief_s = steps_s[steps_s <= SLOWEST_INTERVAL_S]
        pauses_s = brief_s[brief_s > MAX_GAP_S + _ROUNDING_S]
        is_in_bursts = len(pauses_s) >= _FEWEST_PAUSES and pauses_s.sum() >= _PAUSED_SHARE * brief_s.sum()
        return float(max(np.median(steps_s), np.percentile(pauses_s, 75) if is_in_bursts else 0))

    def at(self, grid_s: Floats, hold_s: float = 0.5) -> Floats:
        """Linear interpolation across gaps up to ``max_gap_s``.

        In a longer gap, beside a NaN and past the ends, the nearest reading counts if it is within ``hold_s``.
        """
        ordered = self.in_order()
        time_s, values = ordered.time_s, ordered.values
        if not len(time_s):
            return np.full(len(grid_s), np.nan)
        after = np.minimum(time_s.searchsorted(grid_s), len(time_s) - 1)
        before = np.maximum(time_s.searchsorted(grid_s, side="right") - 1, 0)
        since_s, until_s = grid_s - time_s[before], time_s[after] - grid_s
        line = np.interp(grid_s, time_s, values)
        bridged = (since_s >= 0) & (until_s >= 0) & (since_s + until_s <= self.max_gap_s + _ROUNDING_S)
        nearest = np.where(abs(until_s) < abs(since_s) - _ROUNDING_S, after, before)
        held = np.where(abs(time_s[nearest] - grid_s) <= hold_s + _ROUNDING_S, values[nearest], np.nan)
        return np.where(bridged & np.isfinite(line), line, held)

    def mean_at(self, grid_s: Floats) -> Floats:
        """As ``at``, but the mean of the second round each time if it has many readings, so that peaks count."""
        ordered = self.in_order()
        points, known = ordered.at(grid_s), np.isfinite(ordered.values)
        if not (ordered.time_s[_MANY_READINGS - 1 :] - ordered.time_s[: 1 - _MANY_READINGS] <= 1).any():
            return points
        time_s, sums = ordered.time_s[known], np.concatenate([[0.0], np.cumsum(ordered.values[known])])
        first, last = (time_s.searchsorted(grid_s + edge_s - _ROUNDING_S) for edge_s in (-0.5, 0.5))
        means = (sums[last] - sums[first]) / np.maximum(last - first, 1)
        return np.where(np.isfinite(points) & (last - first >= _MANY_READINGS), means, points)


class ReadingLog:
    """Collects readings by channel."""

    def __init__(self) -> None:
        self._pairs: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))

    def extend(self, readings: Iterable[Reading]) -> None:
        for time_s, channel, value in readings:
            self._pairs[channel].extend((time_s, value))

    def series(self) -> dict[str, Series]:
        return {name: Series(np.array(p[::2]), np.array(p[1::2])) for name, p in self._pairs.items()}
