"""The second at which a run parts from the standard, and whether by a step.

The changes of level in a series of ``ratios.py`` are found by PELT (Killick, Fearnhead and Eckley, 2012), as the
ruptures package has it.
"""

import itertools
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from dopingbench.excess.ratios import Series, ratio_series
from dopingbench.excess.signals import BLOCK_S, FEWEST_BLOCKS, Signals, run_signals
from dopingbench.verdicts import Ruling
from drive_data.cycles import stretches
from drive_data.kinematics import S_PER_H, Floats

_SHORTEST_LEVEL = 3
# A change of level must be worth this many times the noise's variance. Neighbouring blocks err alike, so it is
# several times the textbook 2 log n.
_PENALTY = 60.0
_LEAST_NOISE = 0.03
# Shares of the full change: what counts as begun, as arrived, and as a step.
_BEGUN, _ARRIVED, _STEP_SHARE = 0.3, 0.7, 0.5
_LONGEST_STEP_S, _SENSOR_LAG_S = 45, 5
_DIP_BLOCKS, _LEVEL_BLOCKS = 6, 40
# In variances. With it, the interval held nearly all of the steps that were planted in simulated runs.
_FITS_AS_WELL = 10.0
# Shares of the excess in all rises: what the main one must hold, and what later dips must leave over.
_MAIN_SHARE, _NET_SHARE = 0.6, 0.5


class Shape(StrEnum):
    STEP = "step"
    GRADUAL = "gradual"
    FROM_THE_START = "from the start"
    """It is there in the first readings."""
    ON_AND_OFF = "on and off"


@dataclass(frozen=True)
class Onset:
    """The change lies between the two seconds of ``between_s``. The rest is what the run had reached there.

    The shares cleaned before and after it need two sensors.
    """

    shape: Shape
    between_s: tuple[int, int]
    distance_km: float
    speed_kmh: float
    engine_nox_g: float | None
    cleaned_before: float | None
    cleaned_after: float | None

    @property
    def second(self) -> int | None:
        if self.shape is Shape.FROM_THE_START:
            return None
        return sum(self.between_s) // 2 if self.shape is Shape.STEP else self.between_s[0]


def onset_of(ruling: Ruling) -> Onset | None:
    """Return the onset in a valid test run. It is None for a fall, and where the readings cannot tell."""
    assert ruling.comparison is not None
    baseline, tested = ruling.comparison.figures
    return find_onset(*run_signals(ruling)) if tested > baseline else None


def find_onset(base: Signals, tested: Signals) -> Onset | None:
    """None where the data cannot tell. Only a rise over the standard is looked for.

    A real catalyst has bad minutes of its own, so it is the beginning of the rise that holds most of the excess.
    """
    if (series := ratio_series(base, tested)) is None:
        return None
    excess = _excess(series := _where_a_change_would_show(series))
    levels = _levels(excess)
    if (full := _full_change(levels)) < 3 * _noise(excess):
        return None
    rises = _rises(levels >= _BEGUN * full)
    held = [float(excess[rise].sum()) for rise in rises]
    if excess[rises[0].start :].sum() < _NET_SHARE * sum(held):
        return None
    rise = rises[int(np.argmax(held))]
    shape = _shape(levels / full, rise) if max(held) > _MAIN_SHARE * sum(held) else Shape.ON_AND_OFF
    begun = rises[0].start if shape is Shape.ON_AND_OFF else rise.start
    arrived = begun + int(np.argmax(levels[begun:] >= _ARRIVED * full)) if shape is Shape.GRADUAL else begun
    if shape is Shape.STEP:
        begun, arrived = _blocks_of_the_step(excess[: rise.stop], begun)
    if shape is Shape.FROM_THE_START:
        # A few clean blocks are too short for a level of their own, and may be a sensor that is still waking.
        arrived = int(np.argmax(excess >= _BEGUN * full))
    between_s = _between_s(series, shape, begun, arrived)
    before = series.ratio[:begun][-FEWEST_BLOCKS:] if begun else series.usual
    after = series.ratio[levels >= _ARRIVED * full]
    cleaned = [
        float(np.clip(1 - np.median(slip), 0, 1)) if series.is_slip else None for slip in (before, after)
    ]
    at_s = sum(between_s) // 2 if shape is Shape.STEP else between_s[0]
    engine_nox_g = _engine_nox_g(tested, at_s) if np.isfinite(tested.engine).any() else None
    distance_km = float(tested.speed_kmh[:at_s].sum()) / S_PER_H
    return Onset(shape, between_s, distance_km, float(tested.speed_kmh[at_s]), engine_nox_g, *cleaned)


def _where_a_change_would_show(series: Series) -> Series:
    """Return the series without the blocks in which the baseline itself is high, as it is after a cold start."""
    usual = float(np.median(series.usual))
    flat = replace(series, usual=np.full(len(series.usual), usual))
    shows = _excess(replace(flat, ratio=series.usual)) < _BEGUN * _full_change(_levels(_excess(flat)))
    if shows.sum() < FEWEST_BLOCKS:
        return series
    return Series(series.start_s[shows], series.ratio[shows], series.usual[shows], series.is_slip)


def _blocks_of_the_step(excess: Floats, begun: int) -> tuple[int, int]:
    """Return the first and the last block at which a step between the two levels fits nearly as well as at the best."""
    before, after = (float(np.median(part)) for part in (excess[:begun][-_LEVEL_BLOCKS:], excess[begun:]))
    near = slice(max(1, begun - _LEVEL_BLOCKS), begun + _LEVEL_BLOCKS)
    misfit = np.cumsum([0.0, *((excess - before) ** 2 - (excess - after) ** 2)[:-1]])[near]
    scatter = np.mean((excess - np.where(np.arange(len(excess)) < begun, before, after))[near] ** 2)
    fitting = near.start + np.flatnonzero(misfit <= misfit.min() + _FITS_AS_WELL * scatter)
    return int(fitting[0]), int(fitting[-1])


def _between_s(series: Series, shape: Shape, begun: int, arrived: int) -> tuple[int, int]:
    """From the last block before the change to the end of the one in which it is there."""
    if shape is Shape.FROM_THE_START:
        return 0, int(series.start_s[arrived])
    first_s = int(series.start_s[max(begun - 1, 0)]) - _SENSOR_LAG_S
    return max(first_s, 0), int(series.start_s[arrived]) + BLOCK_S


def _full_change(levels: Floats) -> float:
    """The level above which half of all the excess lies, which a short peak cannot set."""
    rising = np.sort(levels.clip(0))
    return float(rising[np.searchsorted(np.cumsum(rising), rising.sum() / 2)]) or -np.inf


def _rises(raised: NDArray[np.bool_]) -> list[range]:
    """Stretches of raised blocks, joined across short dips."""
    rises: list[range] = []
    for stretch in stretches(raised):
        joins = rises and stretch.start - rises[-1].stop <= _DIP_BLOCKS
        rises.append(range(rises.pop().start, stretch.stop) if joins else stretch)
    return rises


def _shape(shares: Floats, rise: range) -> Shape:
    """``shares`` are of the full change."""
    if rise.start == 0:
        return Shape.FROM_THE_START
    soon = shares[rise.start : rise.start + _LONGEST_STEP_S // BLOCK_S + 1].max()
    just_before = shares[max(0, rise.start - _SHORTEST_LEVEL)]
    return Shape.STEP if soon - just_before >= _STEP_SHARE else Shape.GRADUAL


def _engine_nox_g(run: Signals, until_s: int) -> float:
    """While the first sensor slept, the engine is taken to have made as much NOx for its work as later."""
    work = run.best_work
    known = np.isfinite(run.engine * work)
    made = np.where(known, run.engine, work * run.engine[known].sum() / max(work[known].sum(), 1e-9))
    return float(np.nansum(made[:until_s])) / 1000


def _excess(series: Series) -> Floats:
    """NOx for the work done scatters the more the higher it is, and its root evens that out."""
    if series.is_slip:
        return np.asarray(series.ratio.clip(0, 1.2) - series.usual)
    return np.asarray(np.sqrt(series.ratio.clip(0)) - np.sqrt(series.usual.clip(0)))


def _noise(values: Floats) -> float:
    """From the differences between neighbours, which a change of level hardly touches. For normal noise, their
    median size is 0.954 standard deviations.
    """
    return float(np.median(np.abs(np.diff(values))) / 0.954)


def _levels(values: Floats) -> Floats:
    """Each value replaced by the mean between the two changes round it."""
    import ruptures  # only a campaign with a violation needs it

    penalty = _PENALTY * max(_noise(values), _LEAST_NOISE * np.ptp(values), 1e-9) ** 2
    ends = ruptures.KernelCPD("linear", min_size=_SHORTEST_LEVEL).fit(values).predict(pen=penalty)
    return np.concatenate(
        [np.full(end - start, values[start:end].mean()) for start, end in itertools.pairwise([0, *ends])]
    )
