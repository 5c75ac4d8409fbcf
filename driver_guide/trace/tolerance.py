"""How far a driver may stray from the trace, and where one did."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from drive_data import Cycle
from drive_data.cycles import STANDARD_NAMES, standard_cycle, stretches
from drive_data.kinematics import KM_PER_MILE, Floats

RATE_HZ = 10
"""Traces are compared at this rate."""

_ROUNDING = 1e-9
_ALIKE_KMH = 10.0


@dataclass(frozen=True)
class Excursion:
    """A stretch outside the band. ``peak_kmh`` is the most beyond its edge: negative if too slow."""

    start_s: float
    duration_s: float
    peak_kmh: float


@dataclass(frozen=True)
class Rules:
    """A band of ``speed_kmh`` round the highest and lowest target within ``time_s``.

    An excursion may last up to ``longest_s``, and there may be ``most`` of them (None: any number).
    WLTP forbids showing the band to the driver, and limits two of the drive's indices.
    """

    name: str
    speed_kmh: float
    longest_s: float
    most: int | None = None
    time_s: float = 1.0
    shows_band: bool = True
    iwr_pct: tuple[float, float] | None = None
    rmsse_kmh: float | None = None

    def band_kmh(self, cycle: Cycle) -> tuple[Floats, Floats]:
        """The lower and upper edge, at ``RATE_HZ``."""
        reach = round(self.time_s * RATE_HZ)
        windows = sliding_window_view(np.pad(fine_target_kmh(cycle), reach, mode="edge"), 2 * reach + 1)
        return windows.min(axis=1) - self.speed_kmh, windows.max(axis=1) + self.speed_kmh

    def allow(self, found: tuple[Excursion, ...]) -> bool:
        too_many = self.most is not None and len(found) > self.most
        return not too_many and all(one.duration_s <= self.longest_s + _ROUNDING for one in found)


# docs/hardware.md marks the figures that have not been checked against a regulation.
RULES = {
    rules.name: rules
    for rules in (
        Rules("NEDC", 2.0, longest_s=0.5),
        Rules("WLTP", 2.0, longest_s=1.0, most=10, shows_band=False, iwr_pct=(-2.0, 4.0), rmsse_kmh=1.3),
        Rules("EPA", 2.0 * KM_PER_MILE, longest_s=2.0),
    )
}


def rules_for(cycle_name: str, cycle: Cycle | None = None) -> Rules:
    """The rules of the regulation that a cycle's name points to, else that of the standard it is like, else WLTP's."""
    if re.search("nedc", cycle_name, re.IGNORECASE):
        return RULES["NEDC"]
    if re.search("udds|ftp|hwfet|us06|sc03", cycle_name, re.IGNORECASE):
        return RULES["EPA"]
    alike = (name for name in STANDARD_NAMES if cycle and _is_made_from(cycle, standard_cycle(name)))
    return (
        RULES["WLTP"] if "wlt" in cycle_name.lower() or not (name := next(alike, None)) else rules_for(name)
    )


def _is_made_from(cycle: Cycle, standard: Cycle | None) -> bool:
    """It lasts whole laps of the standard, give or take a row for second 0, and has much the same speeds."""
    if standard is None or not (laps := round(len(cycle) / len(standard))):
        return False
    own_kmh, usual_kmh = (np.percentile(each.speed_kmh, range(101)) for each in (cycle, standard))
    return abs(len(cycle) - laps * len(standard)) <= laps and np.abs(own_kmh - usual_kmh).mean() <= _ALIKE_KMH


def fine_time_s(cycle: Cycle) -> Floats:
    return np.arange((len(cycle) - 1) * RATE_HZ + 1, dtype=np.float64) / RATE_HZ


def fine_target_kmh(cycle: Cycle) -> Floats:
    return np.asarray(np.interp(fine_time_s(cycle), np.arange(len(cycle)), cycle.speed_kmh))


def excursions(band_kmh: tuple[Floats, Floats], speed_kmh: Floats) -> tuple[Excursion, ...]:
    """All arrays are at ``RATE_HZ``. An unknown speed is neither inside nor outside, and ends a stretch."""
    low, high = (edge[: len(speed_kmh)] for edge in band_kmh)
    beyond_kmh = speed_kmh - np.clip(speed_kmh, low, high)
    outside = np.abs(beyond_kmh) > _ROUNDING
    return tuple(
        Excursion(span.start / RATE_HZ, len(span) / RATE_HZ, max(beyond_kmh[span].tolist(), key=abs))
        for span in stretches(outside)
    )
