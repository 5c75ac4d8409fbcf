"""How well a cycle was driven: excursions, and the drive-trace indices of SAE J2951."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drive_data import Cycle
from drive_data.kinematics import KMH_PER_MS, Floats
from drive_data.trips import Series
from driver_guide.dynamometer import RoadLoad
from driver_guide.trace.tolerance import (
    RATE_HZ,
    Excursion,
    Rules,
    excursions,
    fine_target_kmh,
    fine_time_s,
    rules_for,
)

# As SAE J2951 has them.
_ROTATING_MASS = 1.015
_STANDSTILL_MS = 0.03
_MEAN_OF = 5


@dataclass(frozen=True)
class Indices:
    """The ratings of energy, distance, energy economy, absolute speed change and inertial work, in percent
    of the target's (None where the target has none), and the root mean square speed error."""

    er_pct: float | None
    dr_pct: float | None
    eer_pct: float | None
    ascr_pct: float | None
    iwr_pct: float | None
    rmsse_kmh: float


@dataclass(frozen=True)
class TraceQuality:
    """``indices`` is None unless the speed is known throughout the cycle."""

    rules: Rules
    excursions: tuple[Excursion, ...]
    indices: Indices | None

    @property
    def broken(self) -> list[str]:
        """What lies outside the rules' limits."""
        rules, indices = self.rules, self.indices
        found = [] if rules.allow(self.excursions) else ["excursions"]
        if indices and rules.rmsse_kmh is not None and indices.rmsse_kmh >= rules.rmsse_kmh:
            found.append("RMSSE")
        if indices and rules.iwr_pct and not rules.iwr_pct[0] <= (indices.iwr_pct or 0.0) <= rules.iwr_pct[1]:
            found.append("IWR")
        return found

    @property
    def within_rules(self) -> bool | None:
        """None if the part that is known keeps to the rules and the rest is unknown."""
        if self.broken:
            return False
        return None if self.indices is None else True


def trace_quality(
    cycle: Cycle,
    speed_kmh: Floats,
    road_load: RoadLoad,
    rules: Rules | None = None,
    *,
    time_s: Floats | None = None,
) -> TraceQuality:
    """Rate the driven speeds, taken at ``time_s`` (default: one a second from 0).

    The rules default to those that the cycle's name or shape points to. Trace quality plays no part in a verdict.
    """
    rules = rules or rules_for(cycle.name, cycle)
    if time_s is None:
        time_s = np.arange(len(speed_kmh), dtype=np.float64)
    driven_kmh = Series(time_s, speed_kmh).at(fine_time_s(cycle))
    whole = bool(np.isfinite(driven_kmh).all())
    return TraceQuality(
        rules,
        excursions(rules.band_kmh(cycle), driven_kmh),
        _indices(fine_target_kmh(cycle), driven_kmh, road_load) if whole else None,
    )


class _Sums(NamedTuple):
    energy_j: float
    distance_m: float
    speed_change_ms: float
    inertial_work_j: float


def _indices(target_kmh: Floats, driven_kmh: Floats, road_load: RoadLoad) -> Indices:
    target_ms, driven_ms = _smoothed_ms(target_kmh), _smoothed_ms(driven_kmh)
    er, dr, ascr, iwr = (
        100 * (driven / target - 1) if target > 0 else None
        for target, driven in zip(_sums(target_ms, road_load), _sums(driven_ms, road_load), strict=True)
    )
    eer = None if er is None or dr is None or er <= -100 else 100 * (1 - (100 + dr) / (100 + er))
    rmsse_kmh = float(np.sqrt(np.mean((driven_ms - target_ms) ** 2))) * KMH_PER_MS
    return Indices(er, dr, eer, ascr, iwr, rmsse_kmh)


def _smoothed_ms(speed_kmh: Floats) -> Floats:
    speed_ms = speed_kmh / KMH_PER_MS
    for _ in range(2):
        padded = np.pad(speed_ms, _MEAN_OF // 2, mode="edge")
        speed_ms = np.convolve(padded, np.full(_MEAN_OF, 1 / _MEAN_OF), mode="valid")
    return np.where(speed_ms <= _STANDSTILL_MS, 0.0, speed_ms)


def _sums(speed_ms: Floats, road_load: RoadLoad) -> _Sums:
    accel_ms2 = np.gradient(speed_ms, 1 / RATE_HZ)
    step_m = speed_ms / RATE_HZ
    inertia_n = _ROTATING_MASS * road_load.mass_kg * accel_ms2
    return _Sums(
        float(np.maximum(road_load.force_n(speed_ms * KMH_PER_MS) + inertia_n, 0) @ step_m),
        float(step_m.sum()),
        float(np.abs(accel_ms2).sum()) / RATE_HZ,
        float(np.maximum(inertia_n, 0) @ step_m),
    )
