"""Whether two trips are one drive, at any offset, rate or format. Pure.

Cutting, resampling and rounding make each second of a copy a fixed blend of the original's seconds near it. A second
drive has errors of its own, which no blend of the first one explains, however small they are beside the cycle.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from acquisition import channels
from dopingbench.campaign.evidence.log_alignment import AT_REST_KMH, Cut, misfits, overlap_s
from drive_data import Trip
from drive_data.kinematics import KM_PER_MILE, KMH_PER_MS, Floats
from drive_data.trips import NOX, Emission, Output
from driver_guide.run import OBD_SPEED

# Cycles repeat their parts, so the offset that fits best need not be the true one.
_OFFSETS_TRIED, _APART_AT_MOST_KMH = 6, 3.0
# A copy that kept only every second or third sample is a fixed blend at every second or third second.
_STRIDES_S = (1, 2, 3, 4, 5)
_SECONDS_PER_WEIGHT = 5
# What a copy's speed may have that the blend lacks, as a median: in km/h, and as a share of its roughness.
# Two drives with independent errors of 0.2 km/h have 0.13 km/h or more.
_OWN_KMH, _OWN_SHARE, _DIGITS_KMH = 0.06, 0.2, 0.005
# Less still if the blend hardly brings them nearer, as that is the mark of two very exact drives.
_EXPLAINED, _UNEXPLAINED_KMH = 0.8, 0.02
# A median overlooks a test that leaves the standard only briefly, so the root mean square is bounded too.
_OWN_RMS_KMH = 0.35
# A copy's output is as exact as its speed, within this factor, or else as its digits.
_OUTPUT_LOOSER, _OUTPUT_SHARE, _DIGITS_SHARE, _ROUNDED_SHARE = 3.0, 0.05, 0.001, 0.01
# But a copy that was sampled between the original's seconds has sensor noise of its own.
_RESAMPLED_SHARE = 0.7
# The same for the engine's signals, which are smoother. An expert's second drive has 0.45 or more.
_ENGINE, _ENGINE_SHARE = (channels.AIR, channels.EXHAUST, channels.FUEL, channels.nox_ppm(1)), 0.3
_SPEED_STEPS_KMH = (KMH_PER_MS, KM_PER_MILE, 1.0, 0.5, KMH_PER_MS / 10, KM_PER_MILE / 10, 0.1, 0.01)
_OUTPUT_STEPS = (1.0, 0.1, 0.01, 0.001)
# Two roundings of one speed differ by 0.41 of their step (root mean square). Speeds that were rounded and then
# interpolated still lie on a step in this share of their seconds.
_ROUNDING_SHARE, _ON_STEP_SHARE = 0.47, 0.25
# Drives with errors of their own are 1.4 times as far from each other as from their target.
_SHARED_ERRORS = 0.65
# Independent sensor noise leaves 0.47 of its roughness unexplained. Means over a second are smoother than samples.
_NOISE_SHARE, _SMOOTHER = 0.4, 0.8


class Likeness(Enum):
    """What two trips have in common beyond the cycle that they were driven to."""

    NOTHING = auto()
    ERRORS = auto()
    """The driver's errors; they hold no traces of the output to compare, and their figures differ."""
    ERRORS_AND_OUTPUT = auto()


@dataclass(frozen=True)
class _Match:
    """The second trip's second 0 is the first one's ``offset_s``.

    ``share`` is how much of its roughness the output of a copy may have as its own. Speeds that are not rough have no
    errors by which to know a drive.
    """

    offset_s: int
    share: float
    is_rough: bool


def same_drive(one: Trip, other: Trip, output: Output = NOX) -> bool:
    if _same_part_of_one_log(one, other):
        return True
    return any(_same_output(one, other, output, match) for match in _same_speeds(one, other))


def likeness(one: Trip, other: Trip, target_kmh: Floats, output: Output = NOX) -> Likeness:
    """For copies that no blend explains, as they were sampled anew from rounded speeds or a noisy sensor.

    They still share the driver's errors. So might a robot's drives, which makes this a suspicion and no proof.
    """
    offsets_s = _likely_offsets(one.speed_kmh, other.speed_kmh)[:1]
    if not offsets_s:
        return Likeness.NOTHING
    speeds = _aligned(one.speed_kmh, other.speed_kmh, offsets_s[0])
    apart_kmh = _apart_kmh(*speeds)
    digits_kmh = max(_OWN_KMH, *(_ROUNDING_SHARE * _coarse_step_kmh(speed_kmh) for speed_kmh in speeds))
    if apart_kmh > digits_kmh:
        return Likeness.NOTHING
    strays_kmh = _apart_kmh(*_aligned(one.speed_kmh, target_kmh, 0))
    if strays_kmh <= max(digits_kmh, apart_kmh / _SHARED_ERRORS):
        return Likeness.NOTHING
    if not (traces := _aligned_traces(one, other, output, offsets_s[0])):
        is_same = _same_figure(output.of(one), output.of(other))
        return Likeness.ERRORS_AND_OUTPUT if is_same else Likeness.ERRORS
    is_resampled = np.nanmax(np.abs(speeds[0] - speeds[1]), initial=0) > _DIGITS_KMH
    is_same = all(_may_be_one_trace(*pair, is_resampled=is_resampled) for pair in traces)
    return Likeness.ERRORS_AND_OUTPUT if is_same else Likeness.NOTHING


def _coarse_step_kmh(speed_kmh: Floats) -> float:
    moving_kmh = speed_kmh[speed_kmh > AT_REST_KMH]
    for step_kmh in (KM_PER_MILE, 1.0):
        on_step = np.abs(moving_kmh - step_kmh * np.round(moving_kmh / step_kmh)) <= _DIGITS_KMH
        if on_step.sum() > _ON_STEP_SHARE * len(moving_kmh):
            return step_kmh
    return 0.0


def _may_be_one_trace(first: Floats, second: Floats, *, is_resampled: bool) -> bool:
    """At the very same seconds, a copy differs only if it is rounded, or is the mean of more samples."""
    finer, coarser = sorted((_step(first, _OUTPUT_STEPS), _step(second, _OUTPUT_STEPS)))
    if coarser > finer and np.nanmax(np.abs(first - second)) <= (coarser + finer) / 2 + _OUTPUT_STEPS[-1]:
        return True
    smoother, rougher = sorted((_roughness(first), _roughness(second)))
    return (is_resampled or smoother < _SMOOTHER * rougher) and _same_trace(first, second, _NOISE_SHARE)


def _same_part_of_one_log(one: Trip, other: Trip) -> bool:
    log = one.provenance.original_sha256
    if log is None or log != other.provenance.original_sha256:
        return False
    return 2 * overlap_s(Cut.of(one).seconds, Cut.of(other).seconds) > min(len(one), len(other))


def _same_speeds(one: Trip, other: Trip) -> Iterator[_Match]:
    for offset_s in _likely_offsets(one.speed_kmh, other.speed_kmh):
        first, second = _telling(*_aligned(one.speed_kmh, other.speed_kmh, offset_s))
        own = _own_part(first, second)
        own_kmh, rough_kmh = _median(own), max(_roughness(first), _roughness(second))
        explains_most = own_kmh < _EXPLAINED * _median(first - second)
        most_kmh = min(_OWN_KMH if explains_most else _UNEXPLAINED_KMH, _OWN_SHARE * rough_kmh + _DIGITS_KMH)
        is_blend = own_kmh <= most_kmh and own.std() <= _OWN_RMS_KMH
        is_rough = rough_kmh > 2 * _DIGITS_KMH
        is_resampled = is_blend and is_rough and _is_between_samples(first, second, own_kmh)
        if is_resampled or _same_engine(one, other, offset_s):
            yield _Match(offset_s, _RESAMPLED_SHARE, is_rough)
        elif is_blend or _is_rounded(first, second) or _is_rounded(second, first):
            yield _Match(
                offset_s, max(_OUTPUT_SHARE, _OUTPUT_LOOSER * own_kmh / (rough_kmh or 1.0)), is_rough
            )


def _telling(first_kmh: Floats, second_kmh: Floats) -> tuple[Floats, Floats]:
    """Without the seconds in which all drives are alike: at rest, or holding one and the same whole km/h."""
    changing = maximum_filter1d((np.diff(first_kmh, append=0) != 0) | (first_kmh != second_kmh), 3)
    telling = changing & (first_kmh > AT_REST_KMH) & (second_kmh > AT_REST_KMH)
    if not telling.any():
        return first_kmh, second_kmh
    return np.where(telling, first_kmh, np.nan), np.where(telling, second_kmh, np.nan)


def _likely_offsets(one_kmh: Floats, other_kmh: Floats) -> list[int]:
    """Those that fit well, and better than their neighbours."""
    offsets, errors = misfits(one_kmh, other_kmh)
    dips = np.flatnonzero((errors <= _APART_AT_MOST_KMH**2) & (errors == minimum_filter1d(errors, 9)))
    return list(offsets[dips[np.argsort(errors[dips], kind="stable")[:_OFFSETS_TRIED]]].tolist())


def _same_engine(one: Trip, other: Trip, offset_s: int) -> bool:
    """Where one has the speed as the car gives it, in whole km/h, and the other a finer one, the engine has to tell."""
    if len({(OBD_SPEED in trip.channels, _is_coarse(trip.speed_kmh)) for trip in (one, other)}) == 1:
        return False
    names = (name for name in _ENGINE if name in one.channels and name in other.channels)
    pairs = [_aligned(one.channels[name], other.channels[name], offset_s) for name in names]
    return any(_median(_own_part(*pair)) < _ENGINE_SHARE * _roughness(pair[0]) for pair in pairs)


def _same_output(one: Trip, other: Trip, output: Output, match: _Match) -> bool:
    """A robot may drive the very same speeds twice, but the car does not answer twice in the same way."""
    started = one.provenance.started_utc
    if started and started == other.provenance.started_utc and match.is_rough:
        return True
    if traces := _aligned_traces(one, other, output, match.offset_s):
        return all(_same_trace(first, second, match.share) for first, second in traces)
    emissions = output.of(one), output.of(other)
    if _same_figure(*emissions):
        return True
    both_logged_a_bag = all(e.is_from_bags for e in emissions) and not any(
        trip.provenance.original_bag for trip in (one, other)
    )
    return match.is_rough and not both_logged_a_bag


def _aligned_traces(one: Trip, other: Trip, output: Output, offset_s: int) -> list[tuple[Floats, Floats]]:
    aligned = (_aligned(*pair, offset_s) for pair in _comparable_traces(one, other, output))
    return [(first, second) for first, second in aligned if np.isfinite(first + second).any()]


def _comparable_traces(one: Trip, other: Trip, output: Output) -> list[tuple[Floats, Floats]]:
    """Trips that were read from different sensors still hold the same sensors' readings."""
    if output != NOX or one.nox_sensor == other.nox_sensor or None in (one.nox_sensor, other.nox_sensor):
        return [(output.of(one).rate_per_s, output.of(other).rate_per_s)]
    names = set(map(channels.nox_ppm, channels.NOX_SENSORS)) & one.channels.keys() & other.channels.keys()
    return [(one.channels[name], other.channels[name]) for name in names] or [(one.nox_mg_s, other.nox_mg_s)]


def _same_figure(one: Emission, other: Emission) -> bool:
    return bool(np.isclose(one.per_km or 0.0, other.per_km or 0.0, rtol=_DIGITS_SHARE / 10))


def _same_trace(first: Floats, second: Floats, share: float) -> bool:
    own, level = _own_part(first, second), float(np.nanmean(np.abs(first + second))) / 2
    step = max(_step(first, _OUTPUT_STEPS), _step(second, _OUTPUT_STEPS))
    digits = _DIGITS_SHARE * level + min(step / 2, _ROUNDED_SHARE * level)
    same_sum = abs(own.mean()) <= digits + 3 * own.std() / np.sqrt(len(own))
    return bool(same_sum and _median(own) <= digits + share * max(_roughness(first), _roughness(second)))


def _aligned(first: Floats, second: Floats, offset_s: int) -> tuple[Floats, Floats]:
    first, second = first[max(0, offset_s) :], second[max(0, -offset_s) :]
    return first[: len(second)], second[: len(first)]


def _own_part(first: Floats, second: Floats) -> Floats:
    """What is left of their difference once either is taken for a blend of the other, in the way that leaves least."""
    return min(_differences(first, second), key=_median)


def _apart_kmh(first_kmh: Floats, second_kmh: Floats) -> float:
    """Likewise, but as a root mean square: the median difference of rounded speeds is often 0."""
    left = _differences(*_telling(first_kmh, second_kmh))
    return min((float(each.std()) for each in left if each.size), default=np.inf)


def _differences(first: Floats, second: Floats) -> list[Floats]:
    plain = first - second
    blended = (
        _unexplained(original, copy, stride_s)
        for original, copy in ((first, second), (second, first))
        for stride_s in _STRIDES_S
    )
    return [plain[np.isfinite(plain)], *(left for left in blended if left is not None)]


def _unexplained(original: Floats, copy: Floats, stride_s: int) -> Floats | None:
    """By weights that add up to 1, fitted on each half of the seconds and tried on the other. None with too few."""
    reach_s = stride_s + 1
    if len(original) <= 2 * reach_s:
        return None
    near = sliding_window_view(original, 2 * reach_s + 1)[::stride_s]
    centre = near[:, reach_s]
    steps, wanted = near - centre[:, None], copy[reach_s:-reach_s:stride_s] - centre
    known = np.isfinite(steps.sum(axis=1) + wanted)
    steps, wanted = steps[known], wanted[known]
    if len(wanted) < _SECONDS_PER_WEIGHT * reach_s:
        return None
    even, odd = slice(0, None, 2), slice(1, None, 2)
    return np.concatenate(
        [
            wanted[tried] - steps[tried] @ np.linalg.lstsq(steps[fitted], wanted[fitted], rcond=None)[0]
            for fitted, tried in ((even, odd), (odd, even))
        ]
    )


def _is_between_samples(first: Floats, second: Floats, own_kmh: float) -> bool:
    """They are further apart than a blend leaves them, and not merely by a whole km/h now and then."""
    both_are_coarse = _is_coarse(first) and _is_coarse(second)
    return not both_are_coarse and bool(np.nanmean(np.abs(first - second)) > 2 * own_kmh + _DIGITS_KMH)


def _is_coarse(speed_kmh: Floats) -> bool:
    return _step(speed_kmh, _SPEED_STEPS_KMH) >= 1


def _is_rounded(original: Floats, copy: Floats) -> bool:
    step_kmh = _step(copy, _SPEED_STEPS_KMH)
    is_coarser = step_kmh > _step(original, _SPEED_STEPS_KMH)
    return is_coarser and not (np.abs(copy - original) > step_kmh / 2 + _DIGITS_KMH).any()


def _step(values: Floats, steps: tuple[float, ...]) -> float:
    """The first of these that all the values are multiples of; else 0."""
    known = values[np.isfinite(values)]
    return next((s for s in steps if np.abs(known / s - np.round(known / s)).max(initial=0) < 1e-3), 0.0)


def _roughness(values: Floats) -> float:
    return _median(np.diff(values, 2))


def _median(values: Floats) -> float:
    sizes = np.abs(values[np.isfinite(values)])
    return float(np.median(sizes)) if sizes.size else 0.0
