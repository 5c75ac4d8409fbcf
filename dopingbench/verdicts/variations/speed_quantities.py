"""What a device might watch in the speed.

A device must tell the test from other driving, so each quantity that adds up is taken as its excess over what the
standard cycle has reached by the same second. Nothing is known of a threshold but that a driver's error must not pass
it. So the thresholds grow by equal factors, from a few seconds to several minutes.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from drive_data.cycles import Drive, Motion, Quantity
from drive_data.kinematics import KMH_PER_MS, Floats

Flags = NDArray[np.bool_]
State = Callable[[Motion], Flags]

_SECONDS = np.geomspace(6, 384, 13)
_BAND_KMH = 8
"""Levels of speed are this far apart. Bands are this wide, and overlap by half."""
_LEVELS_MS2 = np.arange(0.4, 1.9, 0.2)
_LEVELS_W_KG = np.geomspace(6, 24, 5)
_PAST_THE_TOP_KMH = np.arange(4.0, 13)
_FAR_KMH = (6, 8, 10)
_CRUISING_BANDS = slice(5, None)
_STANDING_KMH, _STEADY_MS2 = 1.0, 0.2


def _excess(
    words: str, unit: str, scale: float, sums: Sequence[Callable[[Motion], Floats]]
) -> Iterator[Quantity]:
    """Yield a family of quantities, which is as likely as any other family. ``scale`` is one second's worth."""
    for total in sums:

        def excess(drive: Drive, total: Callable[[Motion], Floats] = total) -> Floats:
            return total(drive.motion) - total(drive.standard)

        limit = f"up to {{}} {unit} more than in the standard cycle"
        yield Quantity(words, excess, scale * _SECONDS, limit, 1 / len(sums))


def _seconds(words: str, states: Sequence[State]) -> Iterator[Quantity]:
    return _excess(words, "s", 1, [lambda m, state=state: m.total(state(m)) for state in states])


def _seconds_on_end(words: str, states: Sequence[State]) -> Iterator[Quantity]:
    return _excess(words, "s", 1, [lambda m, state=state: m.longest_s(state(m)) for state in states])


def _between(signal: Callable[[Motion], Floats], low: float, high: float = np.inf) -> State:
    return lambda motion: (signal(motion) > low) & (signal(motion) <= high)


def _speed(motion: Motion) -> Floats:
    return motion.speed_kmh


def _power(drive: Drive) -> Floats:
    return drive.motion.power_w_kg


def _changes_kmh(motion: Motion) -> Floats:
    return motion.total(np.abs(motion.accel_ms2)) * KMH_PER_MS


def _far_from_the_cycle(kmh: float) -> Quantity:
    def seconds(drive: Drive) -> Floats:
        return drive.motion.total(np.abs(drive.motion.speed_kmh - drive.standard.speed_kmh) > kmh)

    return Quantity(
        "the time far from the cycle's speed", seconds, _SECONDS, "for up to {} s", 1 / len(_FAR_KMH)
    )


def _top_speed(drive: Drive) -> Floats:
    return np.asarray(np.maximum.reduceat(drive.motion.speed_kmh, drive.motion.block_starts_s, axis=1))


def speed_quantities(standard_top_kmh: float) -> list[Quantity]:
    """Return the quantities for a standard cycle with this top speed."""
    tops_kmh = standard_top_kmh + _PAST_THE_TOP_KMH
    top_kmh = float(tops_kmh[-1])
    above = [_between(_speed, kmh) for kmh in np.arange(2 + _BAND_KMH, top_kmh, _BAND_KMH)]
    bands = [_between(_speed, kmh, kmh + _BAND_KMH) for kmh in np.arange(2, top_kmh, _BAND_KMH / 2)]
    stops = [_between(_speed, -np.inf, _STANDING_KMH), _between(_speed, _STANDING_KMH)]
    steady: list[State] = [lambda m: (np.abs(m.accel_ms2) < _STEADY_MS2) & (m.speed_kmh > _STANDING_KMH)]
    loads = [_between(lambda m: m.power_w_kg, w_kg) for w_kg in _LEVELS_W_KG]

    def longest_hold_s(motion: Motion) -> Floats:
        return np.asarray(np.max([motion.longest_s(band(motion)) for band in bands[_CRUISING_BANDS]], axis=0))

    return [
        *_excess("the distance ahead of the cycle", "m", 5, [lambda m: m.total(m.speed_kmh) / KMH_PER_MS]),
        *_excess("the distance behind the cycle", "m", 5, [lambda m: -m.total(m.speed_kmh) / KMH_PER_MS]),
        *map(_far_from_the_cycle, _FAR_KMH),
        Quantity("the top speed", _top_speed, tops_kmh, "up to {} km/h"),
        *_seconds("the time above some speed", above),
        *_seconds("the time in some band of speed", bands),
        *_seconds_on_end("how long some band of speed is held", bands),
        *_excess("the longest cruise", "s", 1, [longest_hold_s]),
        *_seconds("the time at a steady speed", steady),
        *_seconds("the time that the car stands", stops),
        *_seconds_on_end("the longest stop or the longest drive between stops", stops),
        *_seconds("the time of hard acceleration", [_between(lambda m: m.accel_ms2, a) for a in _LEVELS_MS2]),
        *_seconds("the time of hard braking", [_between(lambda m: -m.accel_ms2, a) for a in _LEVELS_MS2]),
        *_seconds("the time at a high load", loads),
        *_excess("the sum of the changes of speed", "km/h", 10, [_changes_kmh]),
        Quantity("a high load while it lasts", _power, _LEVELS_W_KG, "up to {} W/kg", recovers=True),
    ]
