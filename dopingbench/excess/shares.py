"""Splitting a violation's excess into harder driving, a dirtier engine, and a weaker catalyst."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from dopingbench.excess.signals import BLOCK_S, FEWEST_BLOCKS, Signals, in_blocks
from drive_data.kinematics import Floats, per_km

# NOx rises at least in proportion to the fuel, and in a diesel at most with its square.
_EXPONENTS = (1.0, 2.0)


class Cause(StrEnum):
    WORK = "work"
    ENGINE = "engine"
    CATALYST = "catalyst"
    ENGINE_OR_CATALYST = "engine or catalyst"
    """With one sensor they cannot be told apart."""


@dataclass(frozen=True)
class Shares:
    """Per km, over the seconds that have all the signals in both runs. ``work`` and ``rest`` add up to the excess.

    With two sensors, ``engine`` and ``catalyst`` add up to ``rest``. ``more_work`` is the rise in fuel per km.
    """

    more_work: float
    work: float
    rest: float
    engine: float | None = None
    catalyst: float | None = None

    def cause(self, noise: float) -> Cause | None:
        """A part that is within the noise is no cause, however large its share."""
        if abs(self.rest) <= max(noise, abs(self.work)):
            points_the_same_way = self.work * (self.work + self.rest) > 0
            return Cause.WORK if points_the_same_way and abs(self.work) > abs(self.rest) / 4 else None
        if self.engine is None or self.catalyst is None:
            return Cause.ENGINE_OR_CATALYST
        if max(abs(self.engine), abs(self.catalyst)) <= noise:
            return None
        return Cause.ENGINE if abs(self.engine) > abs(self.catalyst) else Cause.CATALYST


def split_excess(base: Signals, tested: Signals) -> Shares | None:
    """None without fuel or CO2 for each second, in both runs."""
    known = np.isfinite(base.tailpipe * base.work * tested.tailpipe * tested.work)
    with_engine = known & np.isfinite(base.engine * tested.engine)
    has_two = with_engine.sum() > 0.9 * known.sum()
    known = with_engine if has_two else known
    if known.sum() < FEWEST_BLOCKS * BLOCK_S:
        return None

    def total(run: Signals, rate: Floats) -> float:
        return float(per_km(run.speed_kmh[known], rate[known]))

    base_nox, nox = total(base, base.tailpipe), total(tested, tested.tailpipe)
    exponent = _exponent(base.work[known], (base.engine if has_two else base.tailpipe)[known])
    base_demand, demand = (total(run, run.work.clip(0) ** exponent) for run in (base, tested))
    if not (base_demand > 0 and np.isfinite(demand) and (not has_two or total(base, base.engine) > 0)):
        return None
    by_work = base_nox * demand / base_demand
    more_work = total(tested, tested.work) / total(base, base.work) - 1
    if not has_two:
        return Shares(more_work, by_work - base_nox, nox - by_work)
    by_engine = base_nox * total(tested, tested.engine) / total(base, base.engine)
    return Shares(more_work, by_work - base_nox, nox - by_work, by_engine - by_work, nox - by_engine)


def _exponent(work: Floats, nox: Floats) -> float:
    """How steeply the standard's own NOx rises with its load. Harder work gets that benefit of the doubt."""
    work, nox = in_blocks(work), in_blocks(nox)
    loaded = (work > max(np.median(work), 0)) & (nox > 0)
    if loaded.sum() < FEWEST_BLOCKS or np.ptp(np.log(work[loaded])) < 0.5:
        return _EXPONENTS[0]
    return float(np.clip(np.polyfit(np.log(work[loaded]), np.log(nox[loaded]), 1)[0], *_EXPONENTS))
