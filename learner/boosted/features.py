"""What the boosted model knows at each second: the speed, its history, and the conditions of the drive.

Stored models refer to these by position, so a change here needs a new version of the model format. Those of version 1
refer to the first 20.
"""

from collections.abc import Sequence

import numpy as np
import scipy  # which loads scipy.signal, a second of work, only when it is used

from drive_data.kinematics import S_PER_H, Floats, acceleration_ms2, power_w_kg
from drive_data.trips import Emission
from learner.boosted.circumstances import Circumstances

COUNT = 23
SPEED, POWER, CONDITIONS = 0, 6, (21, 22)  # places among the columns of ``features``
LAGS_S = range(-1, 11)

_STANDING_KMH, _HARD_MS2 = 1.0, 1.1


def _delayed(values: Floats, seconds: int) -> Floats:
    """The first or last value stands in for those outside the trip."""
    length = values.shape[-1]
    return values[..., (np.arange(length) - seconds).clip(0, length - 1)]


def _fading(values: Floats, time_constant_s: float) -> Floats:
    share = 1 - np.exp(-1 / time_constant_s)
    return np.asarray(scipy.signal.lfilter([share], [1, share - 1], values, axis=-1))


def bridged(speed_kmh: Floats) -> Floats:
    """History must run on through a gap. The gap's own seconds are neither learnt from nor predicted."""
    if np.isfinite(speed_kmh).all():
        return speed_kmh
    known = np.where(np.isfinite(speed_kmh), np.arange(speed_kmh.shape[-1]), 0)
    return np.nan_to_num(np.take_along_axis(speed_kmh, np.maximum.accumulate(known, axis=-1), axis=-1))


def features(speed_kmh: Floats, lag_s: int, circumstances: Circumstances) -> Floats:
    """``[..., second, feature]`` for the NOx reading of each second, from the speeds up to ``lag_s`` before it."""
    speed = _delayed(bridged(speed_kmh), lag_s)
    accel, power = acceleration_ms2(speed), power_w_kg(speed)
    pulling, power_2s = power.clip(0), (power + _delayed(power, 1)) / 2
    time_s = np.broadcast_to(np.arange(speed.shape[-1], dtype=np.float64), speed.shape)
    kmh_sum, standing = np.cumsum(speed, axis=-1), speed < _STANDING_KMH
    columns = [
        speed,
        accel,
        (accel + _delayed(accel, 1)) / 2,
        _fading(accel, 8),
        power,
        _delayed(power, 1),
        power_2s,
        (2 * power_2s + _delayed(power, 2)) / 3,
        _fading(power, 4),
        power_2s - _fading(power, 6),
        *(_fading(pulling, seconds) for seconds in (2, 15, 60, 240)),
        time_s,
        kmh_sum / (time_s + 1),  # the mean speed so far
        np.maximum.accumulate(speed, axis=-1),
        np.cumsum(np.diff(standing * 1, axis=-1, prepend=1) > 0, axis=-1),  # stops so far
        time_s - np.maximum.accumulate(np.where(standing, time_s, 0), axis=-1),  # seconds since the last
        np.cumsum(accel > _HARD_MS2, axis=-1),  # seconds of hard acceleration so far
        kmh_sum / S_PER_H,  # km so far
        np.broadcast_to(circumstances.ambient_c, speed.shape),
        np.broadcast_to(circumstances.start_c, speed.shape),
    ]
    return np.moveaxis(np.array(columns, dtype=np.float64), 0, -1)


def estimate_lag_s(emissions: Sequence[Emission]) -> int:
    """How far the NOx readings run behind the speeds, from where changes in power and in NOx match best.

    The pedal at one second shows in the speed only at the next, so a prompt sensor has a lag of −1.
    """
    match = np.zeros(len(LAGS_S))
    for emission in emissions:
        power = power_w_kg(bridged(emission.speed_kmh)).clip(0)
        power_change = power - _delayed(power, 3)
        rate_change = np.nan_to_num(emission.rate_per_s - _delayed(emission.rate_per_s, 3))
        match += [_delayed(power_change, lag_s + 1) @ rate_change for lag_s in LAGS_S]
    return LAGS_S[int(match.argmax())]
