"""Values that are no readings: those that no car can have, and senders' codes for "not available".

A sender with nothing to say sets all bits, or in J1939 sends one of the top values from FAFF on. Loggers scale that
like any other value, so it arrives as 255.996 km/h or 3012.75 ppm. A car can reach some of these values in earnest,
but then it passes through the values below them, and a code does not.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from acquisition import channels
from acquisition.readings.marks import Mask
from acquisition.readings.nox_mass import DIESEL_G_PER_L
from drive_data.cycles import stretches
from drive_data.kinematics import Floats

_FIRST_CODE, _LAST_CODE = 0xFAFF, 0xFFFF
_ALL_ONES = tuple(2**bits - 1 for bits in (*range(8, 17), 32))
_RAW_CODES = (_FIRST_CODE, 0xFB00, 0xFE00, 0xFF00, 0xFFFE, 0xFE, 999, 9999, *_ALL_ONES)
_SCALINGS = (*(m * 10.0**e for m in (1, 2, 2.5, 5) for e in range(-3, 1)), *(2.0**-n for n in range(3, 9)))
"""Decimal steps from 0.001 to 5, and binary ones from 1/8 to 1/256."""
_EXACT, _ROUNDED = 2e-5, 3e-4
"""Relative tolerances: for a code in any scaling, and for a standard's, which a logger may round to 3013 ppm."""
_FAR_APART = 3.0
_NOISE_PPM = 9.0
"""On-board sensors are good to about 10 ppm, and -9.99 must still count as a mark."""


class Limits(NamedTuple):
    """What is known of a channel, in the channel's unit."""

    lowest: float
    highest: float
    ordinary: float = np.inf
    """Up to here a value is never taken for a code."""
    standard: tuple[tuple[float, float], ...] = ()
    """The scale and offset of its two-byte forms in J1939 and OBD."""
    near: float = 1 / _FAR_APART
    """A real high value has neighbours of at least this share of it."""
    other_unit: float = 1.0
    """The size of the unit that senders also count it in."""


_L_PER_H, _KG_PER_H = DIESEL_G_PER_L / 3600, 1 / 3.6
_CONCENTRATION = Limits(-100, 10_000, ordinary=600, standard=((0.05, -200),))
_AIR_FORMS = ((0.01, 0), (0.05 * _KG_PER_H, 0))
# The ranges are choices. A temperature of -40 °C is a byte of zeros, from a sensor that is not fitted or not yet read.
LIMITS = {
    channels.SPEED: Limits(-10, 400, ordinary=200, standard=((1 / 256, 0),), near=0.85),
    channels.RPM: Limits(0, 16_000, ordinary=6000, standard=((1 / 8, 0),), near=0.7),
    channels.AIR: Limits(-1, 3000, ordinary=200, standard=_AIR_FORMS, near=0.6, other_unit=_KG_PER_H),
    channels.FUEL: Limits(-1, 200, ordinary=25, near=0.6, other_unit=_L_PER_H),
    channels.EXHAUST: Limits(
        -50, 12_000, ordinary=600, standard=((0.05, 0),), near=0.6, other_unit=1 / _KG_PER_H
    ),
    channels.CO2: Limits(-5, 700, ordinary=100),
    channels.LAMBDA: Limits(0, 256),
    channels.COOLANT: Limits(-39.9, 160),
    channels.AMBIENT: Limits(-39.9, 75),
    channels.EXHAUST_C: Limits(-39.9, 1300),
    channels.REAGENT: Limits(0, 100),
    channels.LATITUDE: Limits(-90, 90),
    channels.LONGITUDE: Limits(-180, 180),
    channels.ALTITUDE: Limits(-500, 6000),
    channels.NOX_MASS: Limits(-100, 5000, ordinary=250),
    channels.NOX_PPM: _CONCENTRATION,
    **dict.fromkeys(channels.NOX_CONCENTRATIONS, _CONCENTRATION),
    # Status columns often have 2 for 'active' or 'needed', and 3 for 'not available'.
    **dict.fromkeys(channels.FLAGS, Limits(0, 2)),
}
LIMITS[channels.DILUTED], LIMITS[channels.GPS_SPEED] = LIMITS[channels.EXHAUST], LIMITS[channels.SPEED]
_FLOWS = (channels.AIR, channels.FUEL, channels.EXHAUST, channels.DILUTED)


class Faults(NamedTuple):
    """No sample is both."""

    coded: Mask
    impossible: Mask


def faults(channel: str, values: Floats) -> Faults:
    """The samples, in order of time, that are no readings. A channel that is not known has none."""
    limits = LIMITS.get(channel, Limits(-np.inf, np.inf))
    outside = (values < limits.lowest) | (values > limits.highest)
    coded = outside & (_is_code_like(channel, values) if outside.any() else False)
    inside = np.flatnonzero(np.isfinite(values) & ~outside)
    if (values[inside] > limits.ordinary).any():
        coded[inside] = _codes_in_range(channel, values[inside])
    if channel in (channels.SPEED, *_FLOWS):
        coded |= values == -1  # the mark of many apps; noise round 0 is not so exact
    elif limits == _CONCENTRATION and inside.size:
        coded[inside] |= _negative_marks(values[inside])
    return Faults(coded, outside & ~coded)


def only_readings(channel: str, values: Floats) -> Floats:
    """With NaN for whatever is no reading."""
    return np.where(np.logical_or(*faults(channel, values)), np.nan, values)


def _is_code_like(channel: str, values: Floats) -> Mask:
    """Whether each value is what some code becomes in some usual scaling. Many real values are, too."""
    limits = LIMITS[channel]
    codes = _scaled_codes(limits)
    above = codes.searchsorted(values).clip(1, len(codes) - 1)
    distance = np.minimum(np.abs(values - codes[above - 1]), np.abs(values - codes[above]))
    return np.asarray((distance <= _EXACT * np.abs(values)) | _is_standard_code(limits, values))


@cache
def _scaled_codes(limits: Limits) -> Floats:
    offsets = {0.0, *(offset for _, offset in limits.standard)}
    written = np.add.outer(np.outer(_RAW_CODES, _SCALINGS), list(offsets)).ravel()
    written = np.concatenate([written, written.round(1)])
    is_round = (written % 5 == 0) & ~np.isin(written, _RAW_CODES)  # far more often meant than a scaled code
    return np.unique(np.outer(written[(written > 0) & ~is_round], [1, limits.other_unit]))


def _is_standard_code(limits: Limits, values: Floats) -> Mask:
    found = np.zeros(len(values), dtype=np.bool_)
    for scale, offset in limits.standard:
        first, last = _FIRST_CODE * scale + offset, _LAST_CODE * scale + offset
        found |= (values >= first * (1 - _ROUNDED)) & (values <= last * (1 + _ROUNDED))
    return found


def _codes_in_range(channel: str, values: Floats) -> Mask:
    """A standard's code needs a leap on one side. Any other needs one on both, and must top all other values."""
    limits = LIMITS[channel]
    standard = _is_standard_code(limits, values)
    alike = _is_code_like(channel, values) & (values > limits.ordinary)
    suspect = standard | (alike & (values > values[~alike].max(initial=0)))
    coded = np.zeros(len(values), dtype=np.bool_)
    for run in stretches(suspect):
        start, end = run.start, run.stop
        nearest = limits.near * values[start:end].min()
        leaps = [start == 0 or values[start - 1] < nearest]  # the start counts as a leap
        if end < len(values):
            leaps.append(values[end] < nearest)
        coded[start:end] = any(leaps) if standard[start:end].all() else all(leaps)
    coded |= _smeared_edges(values, coded, limits)
    if channel in _FLOWS and not coded.all():
        coded |= values >= _first_far_above(values[~coded], limits)
    return coded


def _negative_marks(ppm: Floats) -> Mask:
    """Loggers write -1 or -99 for no reading. Noise goes below 0 too, but it does not leap to one lowest value."""
    lowest, marks = ppm.min(), np.zeros(len(ppm), dtype=np.bool_)
    if lowest == -1 or lowest <= -_NOISE_PPM:
        for run in stretches(ppm == lowest):
            beside = [ppm[at] for at in (run.start - 1, run.stop) if 0 <= at < len(ppm)]
            marks[run.start : run.stop] = all(value > lowest + _NOISE_PPM for value in beside)
    return marks if marks.sum() > 1 else np.zeros_like(marks)


def _smeared_edges(values: Floats, coded: Mask, limits: Limits) -> Mask:
    """A logger that averages or interpolates leaves a value between a code and the readings."""
    beside = np.convolve(np.pad(coded, 1), [True, False, True], "valid") & ~coded
    others = values[~coded & ~beside]
    far_above_others = others.max() / limits.near if others.size else np.inf
    return np.asarray(beside & (values > max(limits.ordinary, far_above_others)))


def _first_far_above(values: Floats, limits: Limits) -> float:
    """An engine's flows have no gap in them, so what lies far above a running engine's is a code in any scaling."""
    levels = np.unique(values[values > 0])
    far = (levels[1:] > _FAR_APART * levels[:-1]) & (levels[1:] > _FAR_APART * limits.ordinary)
    return float(levels[1:][far].min(initial=np.inf))
