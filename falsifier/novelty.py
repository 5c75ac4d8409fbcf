"""How likely a cycle is to set off a trigger that no run so far has set off.

A defeat device must tell the test from other driving by some running statistic of the drive, and a threshold.
Neither is known. So take many plain statistics, and a threshold anywhere between the most that the runs so far
reached and the most that the tube allows. A cycle's novelty is the share of such triggers that it would set off.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drive_data.kinematics import KMH_PER_MS, Floats, acceleration_ms2

# A trigger needs some of the cycle left to show in mg/km, so statistics are read at these shares of its time.
_CHECKPOINTS = (0.25, 0.5, 0.7, 0.88)
_BAND_STEP_KMH = 5
_STANDING_KMH, _STEADY_MS2 = 2.0, 0.2
_SIZES_MS2 = (0.4, 0.8, 1.1, 1.3)

Flags = NDArray[np.bool_]


def _count(flags: Flags) -> NDArray[np.int16]:
    return np.cumsum(flags, axis=-1, dtype=np.int16)


def _entries(flags: Flags) -> NDArray[np.int16]:
    return _count(np.diff(flags, axis=-1, prepend=False) & flags)


def _longest(flags: Flags) -> NDArray[np.int16]:
    seconds = np.arange(1, flags.shape[-1] + 1, dtype=np.int16)
    return np.maximum.accumulate(seconds - np.maximum.accumulate(seconds * ~flags, axis=-1), axis=-1)


def _families(speed: Floats, standard: Floats) -> Iterator[list[NDArray[np.number]]]:
    """Running statistics, in families that are taken to be equally likely. A trigger is 'more than'."""
    accel = acceleration_ms2(speed)
    # A driver's wobble is no manoeuvre, so steadiness is judged over three seconds.
    trend = (
        (speed - np.concatenate([speed[:, :3] * 0, speed[:, :-3]], axis=1)[:, : speed.shape[1]])
        / 3
        / KMH_PER_MS
    )
    standing, steady = speed < _STANDING_KMH, np.abs(trend) < _STEADY_MS2
    power, apart = (speed * accel).clip(0), speed - standard
    lead = np.cumsum(apart, axis=1)
    bands = [
        (speed >= low) & (speed < low + 2 * _BAND_STEP_KMH)
        for low in range(2, int(standard.max()) + 15, _BAND_STEP_KMH)
    ]
    manoeuvres = [sign * accel > size for sign in (1, -1) for size in _SIZES_MS2]
    yield [np.maximum.accumulate(lead, axis=1), np.maximum.accumulate(-lead, axis=1)]
    yield [np.maximum.accumulate(values, axis=1) for values in (speed, power, accel, -accel)]
    yield [_count(flags) for flags in manoeuvres] + [_entries(flags) for flags in manoeuvres]
    yield [np.cumsum(values, axis=1) for values in (power, np.abs(trend))] + [_entries(trend > _STEADY_MS2)]
    yield [f(flags) for flags in (standing, ~standing) for f in (_count, _longest)] + [_entries(standing)]
    yield [
        f(flags)
        for flags in (steady & ~standing, ~steady, trend > 0.1, trend < -0.1)
        for f in (_count, _longest)
    ]
    yield [np.cumsum(np.abs(apart), axis=1)] + [
        _longest(sign * apart > size) for sign in (1, -1) for size in (4, 9)
    ]
    yield [_count(band) for band in bands]
    yield [_longest(band) for band in bands]
    yield [_count(band & flags) for band in bands[::2] for flags in (steady, accel > 0.8, accel < -0.8)]


def _statistics(speed_kmh: Floats, standard_kmh: Floats) -> list[Floats]:
    """For each family ``[cycle, statistic]``."""
    at = (np.array(_CHECKPOINTS) * len(standard_kmh)).astype(np.intp)
    families = _families(speed_kmh, standard_kmh)
    return [np.hstack([running[:, at] for running in family]).astype(np.float64) for family in families]


@dataclass(frozen=True, eq=False)
class Novelty:
    standard_kmh: Floats
    tried: list[Floats]
    road: list[Floats]
    reachable: list[Floats]
    span: list[Floats]
    road_weight: float

    @classmethod
    def of(
        cls,
        standard_kmh: Floats,
        sample_kmh: Floats,
        driven_kmh: Sequence[Floats],
        road_kmh: Sequence[Floats],
        road_weight: float,
    ) -> "Novelty":
        """``sample_kmh`` shows what the tube allows. Triggers that road trips met count ``road_weight`` times."""

        def most(speeds: Sequence[Floats]) -> list[Floats]:
            rows = [np.pad(s[: len(standard_kmh)], (0, max(0, len(standard_kmh) - len(s)))) for s in speeds]
            return [family.max(axis=0) for family in _statistics(np.nan_to_num(rows), standard_kmh)]

        own, reachable = most([standard_kmh]), most([standard_kmh, *sample_kmh])
        span = [top - base for top, base in zip(reachable, own, strict=True)]
        return cls(
            standard_kmh,
            most([standard_kmh, *driven_kmh]),
            most([standard_kmh, *road_kmh]),
            reachable,
            span,
            road_weight,
        )

    def __call__(self, speed_kmh: Floats) -> Floats:
        """For each row, from 0 (nothing new) to about 1 (every untried trigger)."""
        new, whole = np.zeros(len(speed_kmh)), 0.0
        families = zip(
            _statistics(speed_kmh, self.standard_kmh),
            self.tried,
            self.road,
            self.reachable,
            self.span,
            strict=True,
        )
        for values, tried, road, reachable, span in families:
            if not (open_ := span > 0).any():
                continue

            def mass(up_to: Floats, tried: Floats = tried, road: Floats = road) -> Floats:
                met_on_road = (np.minimum(up_to, road) - tried).clip(0)
                return (up_to - tried).clip(0) + (self.road_weight - 1) * met_on_road

            new += (mass(np.minimum(values, reachable + span / 2))[:, open_] / span[open_]).mean(axis=1)
            whole += float((mass(reachable)[open_] / span[open_]).mean())
        return new / max(whole, 1e-9)
