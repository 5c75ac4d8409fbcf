"""What a device might watch in the speed.

A device must tell the test from other driving, so each quantity that adds up is taken as its excess over what the
standard cycle has reached by the same second. Nothing is known of a threshold but that a driver's error must not pass
it. So the thresholds grow by equal factors, from a few seconds to several minutes.
"""

import functools
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from drive_data.cycles import Drive, Motion, Quantity
from drive_data.kinematics import KMH_PER_MS, Floats

_SECONDS = np.geomspace(6, 384, 13)
# Speeds from the lowest on are sorted into cells. A band is two cells wide, so that the bands overlap by half.
_LOWEST_KMH, _CELL_KMH, _CRUISING_FROM_BAND = 2.0, 4.0, 5
_LEVELS_MS2 = np.arange(0.4, 1.9, 0.2)
_LEVELS_W_KG = np.geomspace(6, 24, 5)
_PAST_THE_TOP_KMH = np.arange(4.0, 13)
_FAR_KMH = (6, 8, 10)
_STEADY_MS2 = 0.2


def speed_quantities(standard_top_kmh: float) -> list[Quantity]:
    """Return the quantities for a standard cycle with this top speed. Each kind is as likely as any other."""
    tops_kmh = standard_top_kmh + _PAST_THE_TOP_KMH
    bands = int((tops_kmh[-1] - _LOWEST_KMH) / _CELL_KMH)

    def above_s(motion: Motion) -> Floats:
        return np.asarray(_seconds_in_cells(motion, bands)[::-1].cumsum(axis=0)[::-1][2::2])

    def in_band_s(motion: Motion) -> Floats:
        cells = _seconds_in_cells(motion, bands)
        return np.asarray(cells[:-1] + cells[1:])

    def cruise_s(motion: Motion) -> Floats:
        return np.asarray(_longest_in_bands(motion, bands)[_CRUISING_FROM_BAND:].max(axis=0, initial=0)[None])

    return [
        *_excess("the distance ahead of the cycle", _metres, "m", 5),
        *_excess("the distance behind the cycle", lambda motion: -_metres(motion), "m", 5),
        *map(_far_from_the_cycle, _FAR_KMH),
        Quantity("the top speed", _top_speed, tops_kmh, "up to {} km/h"),
        *_excess("the time above some speed", above_s),
        *_excess("the time in some band of speed", in_band_s),
        *_excess("how long some band of speed is held", lambda motion: _longest_in_bands(motion, bands)),
        *_excess("the longest cruise", cruise_s),
        *_excess("the time at a steady speed", _steady_s),
        *_excess(
            "the time that the car stands or moves", lambda m: np.array([*map(m.total, _stands_and_moves(m))])
        ),
        *_excess("the longest stop or drive", lambda m: np.array([*map(m.longest_s, _stands_and_moves(m))])),
        *_excess("the time of hard acceleration", lambda m: _seconds_above(m, m.accel_ms2, _LEVELS_MS2)),
        *_excess("the time of hard braking", lambda m: _seconds_above(m, -m.accel_ms2, _LEVELS_MS2)),
        *_excess("the time at a high load", lambda m: _seconds_above(m, m.power_w_kg, _LEVELS_W_KG)),
        *_excess("the sum of the changes of speed", _changes_kmh, "km/h", 10),
        Quantity("a high load while it lasts", _power, _LEVELS_W_KG, "up to {} W/kg", recovers=True),
    ]


def _excess(
    words: str, sums: Callable[[Motion], Floats], unit: str = "s", scale: float = 1
) -> Iterator[Quantity]:
    """Yield a quantity for each level of ``sums``, which gives its values by level, lap and block.

    ``scale`` is the worth of one second, in the ``unit``.
    """

    @functools.lru_cache(maxsize=1)
    def excesses(drive: Drive) -> Floats:
        return sums(drive.motion) - sums(drive.standard)

    def at_level(level: int, drive: Drive) -> Floats:
        return np.asarray(excesses(drive)[level])

    levels, limit = len(sums(Motion(np.zeros((1, 1))))), f"up to {{}} {unit} more than in the standard cycle"
    for level in range(levels):
        yield Quantity(words, functools.partial(at_level, level), scale * _SECONDS, limit, 1 / levels)


def _cells(motion: Motion, bands: int) -> NDArray[np.intp]:
    """Return each second's cell. It is −1 below the lowest."""
    return np.asarray(((motion.speed_kmh - _LOWEST_KMH) // _CELL_KMH).astype(np.intp).clip(-1, bands))


def _by_label(
    motion: Motion, combine: np.ufunc, labels: NDArray[np.intp], values: Floats, count: int
) -> Floats:
    """Return the values combined from each lap's start, by label, lap and block. The label −1 is left out."""
    (laps, lap_s), blocks = labels.shape, len(motion.block_starts_s)
    block = np.searchsorted(motion.block_starts_s, np.arange(lap_s), side="right") - 1
    found = np.zeros((count + 1) * laps * blocks)
    combine.at(
        found, (((labels + 1) * laps + np.arange(laps)[:, None]) * blocks + block).ravel(), values.ravel()
    )
    return np.asarray(combine.accumulate(found.reshape(-1, laps, blocks)[1:], axis=2))


@functools.lru_cache(maxsize=2)
def _seconds_in_cells(motion: Motion, bands: int) -> Floats:
    return _by_label(motion, np.add, _cells(motion, bands), np.ones(motion.speed_kmh.shape), bands + 1)


@functools.lru_cache(maxsize=2)
def _longest_in_bands(motion: Motion, bands: int) -> Floats:
    """The even bands do not overlap, and nor do the odd ones, so each second is in one of either kind."""
    cells, seconds, found = _cells(motion, bands), np.arange(motion.speed_kmh.shape[1]), []
    for odd in (0, 1):
        band = (cells - (cells - odd) % 2).clip(-1)
        entered_s = np.maximum.accumulate(seconds * (np.diff(band, axis=1, prepend=-2) != 0), axis=1)
        found.append(_by_label(motion, np.maximum, band, seconds + 1.0 - entered_s, bands + 1))
    return np.asarray(np.maximum(*found)[:-1])


def _seconds_above(motion: Motion, signal: Floats, levels: Floats) -> Floats:
    return np.array([motion.total(signal > level) for level in levels])


def _stands_and_moves(motion: Motion) -> list[NDArray[np.bool_]]:
    return [motion.speed_kmh < _LOWEST_KMH, motion.speed_kmh >= _LOWEST_KMH]


def _steady_s(motion: Motion) -> Floats:
    return motion.total((np.abs(motion.accel_ms2) < _STEADY_MS2) & (motion.speed_kmh >= _LOWEST_KMH))[None]


def _metres(motion: Motion) -> Floats:
    return motion.total(motion.speed_kmh)[None] / KMH_PER_MS


def _changes_kmh(motion: Motion) -> Floats:
    return motion.total(np.abs(motion.accel_ms2))[None] * KMH_PER_MS


def _power(drive: Drive) -> Floats:
    return drive.motion.power_w_kg


def _top_speed(drive: Drive) -> Floats:
    return np.asarray(np.maximum.reduceat(drive.motion.speed_kmh, drive.motion.block_starts_s, axis=1))


def _far_from_the_cycle(kmh: float) -> Quantity:
    def seconds(drive: Drive) -> Floats:
        return drive.motion.total(np.abs(drive.motion.speed_kmh - drive.standard.speed_kmh) > kmh)

    return Quantity(
        "the time far from the cycle's speed", seconds, _SECONDS, "for up to {} s", 1 / len(_FAR_KMH)
    )
