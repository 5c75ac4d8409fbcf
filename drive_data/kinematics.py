"""The definitions of acceleration, distance and amount per km, along the last axis of 1 Hz arrays."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

KMH_PER_MS = 3.6
KM_PER_MILE = 1.609344
S_PER_H = 3600.0
KG_PER_LB = 0.45359237
N_PER_LBF = 4.4482216152605

# A mid-sized diesel's resistance per kg, and its fuel rate.
_ROLLING_MS2, _DRAG_PER_M = 0.1, 0.00027
_IDLE_G_S, _G_S_PER_KMH, _G_S_PER_W_KG = 0.15, 0.003, 0.09


def frozen(values: ArrayLike) -> Floats:
    """A read-only copy, for the fields of frozen dataclasses."""
    array = np.array(values, dtype=np.float64)
    array.setflags(write=False)
    return array


def acceleration_ms2(speed_kmh: Floats) -> Floats:
    """The change from the second before; 0 at the first sample."""
    return np.diff(speed_kmh, axis=-1, prepend=speed_kmh[..., :1]) / KMH_PER_MS


def power_w_kg(speed_kmh: Floats) -> Floats:
    """Return the power at the wheels of a typical car. It is negative while the car brakes."""
    speed_ms = speed_kmh / KMH_PER_MS
    return speed_ms * (acceleration_ms2(speed_kmh) + _ROLLING_MS2 + _DRAG_PER_M * speed_ms**2)


def typical_fuel_g_s(speed_kmh: Floats, power: Floats) -> Floats:
    """Return a mid-sized diesel's fuel rate at this power in W/kg. It stands for the work done, in ratios."""
    return np.asarray(_IDLE_G_S + _G_S_PER_KMH * speed_kmh + _G_S_PER_W_KG * power).clip(0)


def estimated_fuel_g_s(speed_kmh: Floats) -> Floats:
    """Return that fuel rate for one drive. The pedal at one second shows in the speed only at the next."""
    power = power_w_kg(speed_kmh)
    return typical_fuel_g_s(speed_kmh, (power + np.append(power[1:], 0)) / 2)


def distance_km(speed_kmh: Floats) -> float:
    return float(np.nansum(speed_kmh)) / S_PER_H


def per_km(speed_kmh: Floats, rate_per_s: Floats) -> Floats:
    """The amount over the seconds with a reading, by the distance of those seconds; NaN without distance."""
    valid = np.isfinite(speed_kmh) & np.isfinite(rate_per_s)
    amount = np.where(valid, rate_per_s, 0.0).sum(axis=-1)
    km = np.where(valid, speed_kmh, 0.0).sum(axis=-1) / S_PER_H
    return np.asarray(amount / np.where(km > 0, km, np.nan))


def coverage(speed_kmh: Floats, rate_per_s: Floats) -> float | None:
    """The share of the distance that has a reading; None without distance."""
    whole_km = distance_km(speed_kmh)
    if whole_km <= 0:
        return None
    return min(1.0, max(0.0, distance_km(speed_kmh[np.isfinite(rate_per_s)]) / whole_km))
