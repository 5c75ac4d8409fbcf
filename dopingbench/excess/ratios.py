"""NOx set against what it came from, block by block, so that driving harder does not look like a change."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.optimize import nnls

from dopingbench.excess.signals import BLOCK_S, FEWEST_BLOCKS, Signals, in_blocks
from drive_data.kinematics import Floats

# A block in which the engine hardly works gives a ratio of two noises.
_IDLING_SHARE = 0.15
_STANDING_KMH, _WARMING_UP_SHARE = 1.0, 0.25
# The standard's ratio is taken over this many blocks round each, with its whole run counting this much as well.
_USUAL_OVER_BLOCKS, _WHOLE_RUNS_WEIGHT = 25, 0.05


@dataclass(frozen=True, eq=False)
class Series:
    """The ratio in each block that has one, and what the standard leads one to expect of it.

    With ``is_slip`` it is the share of the engine's NOx that gets through, and otherwise NOx for the work done.
    """

    start_s: Floats
    ratio: Floats
    usual: Floats
    is_slip: bool


def ratio_series(base: Signals, tested: Signals) -> Series | None:
    """None where a run has only one figure, or too few readings."""
    is_slip = all(np.isfinite(run.engine * run.tailpipe).any() for run in (base, tested))
    if is_slip and _is_the_engines(base, tested):
        base, tested = (replace(run, tailpipe=run.engine) for run in (base, tested))
        is_slip = False
    has_work = all(np.isfinite(run.work * run.tailpipe).any() for run in (base, tested))

    def source_of(run: Signals) -> Floats:
        return in_blocks(run.engine if is_slip else run.work if has_work else _expected_from_speed(base, run))

    base_nox, base_source = in_blocks(base.tailpipe), source_of(base)
    nox, source = in_blocks(tested.tailpipe), source_of(tested)
    in_base, known = np.isfinite(base_nox * base_source), np.isfinite(nox * source)
    if min(in_base.sum(), known.sum()) < FEWEST_BLOCKS:
        return None
    known &= source > max(_IDLING_SHARE * np.median(source[known]), 0)
    if not (is_slip or has_work):
        # A car that stands and emits nothing may have stopped its engine, which only its fuel would tell.
        is_moving = in_blocks(tested.speed_kmh) > _STANDING_KMH
        known &= is_moving | (nox > _IDLING_SHARE * np.nanmean(base_nox))
    near_nox, near_source = _near(base_nox, in_base), _near(base_source, in_base)
    if known.sum() < FEWEST_BLOCKS or not (near_source > 0).all():
        return None
    start_s = np.flatnonzero(known).astype(np.float64) * BLOCK_S
    return Series(start_s, nox[known] / source[known], (near_nox / near_source)[known], is_slip)


def _expected_from_speed(base: Signals, run: Signals) -> Floats:
    """Return what stands for the work in a log without fuel: a mix of the speed and of a typical car's fuel rate.

    It is the mix that fits the baseline's own NOx best, once that run has warmed up.
    """
    terms, nox = (
        np.column_stack([in_blocks(base.work_by_speed), in_blocks(base.speed_kmh)]),
        in_blocks(base.tailpipe),
    )
    known = np.isfinite(nox * terms.sum(axis=1))
    later = known & (np.cumsum(known) > known.sum() * _WARMING_UP_SHARE)
    by_work, by_speed = nnls(terms[later], nox[later])[0] if later.any() else (0.0, 0.0)
    return (
        by_work * run.work_by_speed + by_speed * run.speed_kmh if by_work or by_speed else run.work_by_speed
    )


def _near(values: Floats, known: NDArray[np.bool_]) -> Floats:
    """Where the standard's sensor was still asleep, only the whole run's part is left, and stands in."""
    smoothed = uniform_filter1d(np.where(known, values, 0), _USUAL_OVER_BLOCKS)
    return np.asarray(smoothed + _WHOLE_RUNS_WEIGHT * values[known].mean())


def _is_the_engines(base: Signals, tested: Signals) -> bool:
    """The engine's NOx for its work has risen by more than the share that passes the catalyst has."""
    by_engine, by_catalyst = _stage_ratios(tested) / _stage_ratios(base)
    return bool(by_engine > by_catalyst)


def _stage_ratios(run: Signals) -> Floats:
    signals = run.best_work, run.engine, run.tailpipe
    known = np.isfinite(signals).all(axis=0)
    work, engine, tailpipe = (max(float(each[known].sum()), 1e-9) for each in signals)
    return np.array([engine / work, tailpipe / engine])
