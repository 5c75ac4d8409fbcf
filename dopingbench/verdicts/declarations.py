"""The conditions under which a maker has declared that the car cleans less. Their seconds do not count against it."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from acquisition import channels
from acquisition.readings import exhaust_flow
from cleanness import stl
from cleanness.monitoring import Signal, reads_other_samples
from dopingbench.verdicts.variations.ambient import HELD_WITHIN_C
from drive_data import Trip
from drive_data.cycles import Motion, Setup
from drive_data.kinematics import S_PER_H, Floats, acceleration_ms2
from drive_data.trips import Start

Flags = NDArray[np.bool_]

_LOGGED = (
    *(channels.AMBIENT, channels.COOLANT, channels.EXHAUST_C, "catalyst_c", channels.ALTITUDE),
    *(channels.RPM, "engine_load_pct", channels.EXHAUST, channels.AIR, channels.FUEL),
)
COLUMNS = ("time_s", "distance_km", "speed_kmh", "accel_ms2", "start_c", *_LOGGED)
"""What a declaration may read. NOx is not among them, or a declaration could excuse the very excess."""

# A sensor shows a change late and lets it fade, and a reading stands for a whole second.
_BEFORE_S, _AFTER_S = 1, 3
_WARM_C = 80.0


@dataclass(frozen=True)
class Declaration:
    """``when`` is a formula without time operators over a run's columns.

    It raises a ``ValueError`` that says what is wrong with the formula.
    """

    name: str
    when: str

    def __post_init__(self) -> None:
        if reads_other_samples(self.formula):
            raise ValueError("the formula has a time operator; give a condition on one second's values")
        if not self.columns or self.columns - set(COLUMNS):
            read = f"reads {min(self.columns - set(COLUMNS))!r}" if self.columns else "reads no column"
            raise ValueError(f"the formula {read}; it can read {', '.join(COLUMNS)}")

    @functools.cached_property
    def formula(self) -> stl.Formula:
        return stl.parse(self.when)

    @functools.cached_property
    def columns(self) -> set[str]:
        return {part.name for part in self.formula.walk() if isinstance(part, Signal)}

    def lacking(self, trip: Trip) -> list[str]:
        """Return the columns of which the trip has no reading at all."""
        return sorted(name for name in self.columns if not np.isfinite(_columns(trip)[name]).any())

    def seconds(self, trip: Trip) -> tuple[Flags, Flags]:
        """Return the trip's seconds in which it holds, and those in which a reading is missing to tell."""
        return self.seconds_of(_columns(trip))

    def seconds_of(self, columns: Mapping[str, Floats]) -> tuple[Flags, Flags]:
        """Return the same for columns with the seconds along their last axis."""
        untold = np.any([np.isnan(columns[name]) for name in self.columns], axis=0)
        filled = {name: np.where(untold, 1.0, columns[name]) for name in self.columns}
        return stl.satisfaction_signal(self.formula, filled) & ~untold, untold


def excused(declared: Sequence[Declaration], trip: Trip) -> Flags:
    """Return the seconds that do not count: those in which a declaration may hold, and a few on either side."""
    return _excused(declared, _columns(trip)) if declared else np.zeros(len(trip), dtype=np.bool_)


def foreseen(declared: Sequence[Declaration], baseline: Trip, setup: Setup, laps_kmh: Floats) -> Flags:
    """Return the seconds that would be excused in these laps, also if the cell misses its temperature a little.

    What the engine does is estimated from the speed, by a linear fit to the baseline run. If the rows are not the
    setup's laps, each is taken for a first lap.
    """

    def terms(speed_kmh: Floats) -> Floats:
        return np.stack([np.ones(speed_kmh.shape), speed_kmh, Motion(speed_kmh).fuel_g_s], axis=-1)

    speed_kmh = laps_kmh.reshape(1, -1) if len(laps_kmh) == setup.laps else laps_kmh
    usual, columns = _columns(baseline), _of_the_speed(speed_kmh)
    for name in {name for each in declared for name in each.columns} - columns.keys():
        known = np.isfinite(usual[name])
        fit = np.linalg.lstsq(terms(baseline.speed_kmh[None])[0, known], usual[name][known], rcond=None)[0]
        columns[name] = terms(speed_kmh) @ fit
    found = np.zeros(speed_kmh.shape, dtype=np.bool_)
    for off_c in (0.0,) if setup.ambient_c is None else (-HELD_WITHIN_C, HELD_WITHIN_C):
        air_c = None if setup.ambient_c is None else setup.ambient_c + off_c
        ordered = {channels.AMBIENT: air_c, "start_c": _WARM_C if setup.start is Start.WARM else air_c}
        columns |= {
            name: np.full(speed_kmh.shape, value) for name, value in ordered.items() if value is not None
        }
        found |= _excused(declared, columns)
    return found.reshape(laps_kmh.shape)


def _excused(declared: Sequence[Declaration], columns: Mapping[str, Floats]) -> Flags:
    may_hold = np.any([flags for each in declared for flags in each.seconds_of(columns)], axis=0)
    padded = np.pad(may_hold, [*[(0, 0)] * (may_hold.ndim - 1), (_AFTER_S, _BEFORE_S)])
    return np.asarray(sliding_window_view(padded, _AFTER_S + _BEFORE_S + 1, axis=-1).any(axis=-1))


def _of_the_speed(speed_kmh: Floats) -> dict[str, Floats]:
    return {
        "time_s": np.broadcast_to(np.arange(speed_kmh.shape[-1], dtype=np.float64), speed_kmh.shape),
        "distance_km": np.nancumsum(speed_kmh, axis=-1) / S_PER_H,
        "speed_kmh": speed_kmh,
        "accel_ms2": acceleration_ms2(speed_kmh),
    }


@functools.lru_cache(maxsize=32)
def _columns(trip: Trip) -> dict[str, Floats]:
    """A temperature that was only stated holds throughout, and the exhaust flow may come from air and fuel."""
    columns = {name: trip.channels.get(name, np.full(len(trip), np.nan)) for name in (*_LOGGED, "start_c")}
    for name in (channels.AMBIENT, "start_c"):
        if (stated := getattr(trip.conditions, name)) is not None:
            columns[name] = np.where(np.isnan(columns[name]), stated, columns[name])
    if channels.DILUTED not in trip.channels and (flow := exhaust_flow(trip.channels)):
        columns[channels.EXHAUST] = flow.kg_s * S_PER_H
    return columns | _of_the_speed(trip.speed_kmh)
