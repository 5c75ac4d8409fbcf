"""The part of the tube that this driver can be asked to use."""

import copy
import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import grey_closing, grey_opening, maximum_filter1d, uniform_filter1d

from drive_data import Cycle
from drive_data.kinematics import Floats
from falsifier.cycles.driver_error import BLUNDER_KMH, Attempt, DriverError
from falsifier.cycles.driving_limits import DrivingLimits
from falsifier.cycles.lattice import Lattice, NoPathError, tube_lattice

VOID_CHANCE = 0.05
"""What a run may usually risk leaving the tube, beyond what the standard cycle itself risks with this driver."""
_BOLD_VOID_CHANCE = 0.2

# A cycle is pulled in to somewhat less, since pulling it in makes new manoeuvres.
_AIMED_AT = 0.7
# A gentler cycle needs less margin too, so the whole way would mostly be too far.
_STEPS = (0.55, 1.0)
_SHRINK_S, _WIGGLE_KMH = 5, 2
_REPEATED_ERROR_SPARE_KMH = 0.5
# Where a run failed, the same error must fit with room to spare, a little earlier or later too.
_FAILURE_FACTOR, _FAILURE_SPARE_KMH, _FAILURE_WINDOW_S = 1.25, 1.0, 9
_ALWAYS_FREE_KMH = 1.0
# A run that is far off for longer was hardly driven to its target, and must not close the tube for all later ones.
_LONGEST_BLUNDER_S = 15


class Room:
    """The tube lies round both the standard and ``standard_run_kmh``, and ``chance`` is a lap's share of the risk.

    Of the ``attempts``, those at the standard show what errors come with its seconds, and those that left the tube
    show where to keep further in. Cycles stand still at the seconds of ``at_rest``.
    """

    def __init__(
        self,
        standard: Cycle,
        standard_run_kmh: Floats,
        kappa_in_kmh: float,
        limits: DrivingLimits,
        attempts: Sequence[Attempt],
        at_rest: NDArray[np.bool_] | None = None,
        chance: float = VOID_CHANCE,
    ) -> None:
        self._standard_kmh, self._limits, self.chance = standard.speed_kmh, limits, chance
        centres_kmh = np.stack([standard.speed_kmh, standard_run_kmh])
        self.edges_kmh = np.stack(
            [centres_kmh.max(axis=0) - kappa_in_kmh, centres_kmh.min(axis=0) + kappa_in_kmh]
        )
        self._driver = DriverError.learn(attempts)
        self._own_chance = float(self.void_chance(standard.speed_kmh[None])[0])
        self.chance += self._own_chance
        low, high = self._bounds_kmh([a for a in attempts if len(a.target_kmh) == len(standard)])
        if at_rest is not None:
            low, high = (np.where(at_rest, 0.0, bound) for bound in (low, high))
        self.lattice = _lattice(np.vstack([centres_kmh, low, high]).tobytes(), kappa_in_kmh, limits)

    def bolder(self) -> "Room":
        """Return the room for a lap in which the last km/h may decide, and which is worth more risk."""
        bold = copy.copy(self)
        bold.chance = _BOLD_VOID_CHANCE + self._own_chance
        return bold

    def void_chance(self, cycles_kmh: Floats) -> Floats:
        """For rows of targets."""
        return np.asarray(1 - np.exp(-self.risks(cycles_kmh).sum(axis=-1)))

    def risks(self, cycles_kmh: Floats) -> Floats:
        """What each second adds to that chance."""
        return np.asarray(
            self._driver.outlook(cycles_kmh).chances(self._clearance_kmh(cycles_kmh)).sum(axis=0)
        )

    def drivable(self, targets_kmh: Floats) -> Floats:
        """For rows of wished-for speeds: within the driving limits, and pulled in where the risk is highest."""
        cycles_kmh = self._follow(targets_kmh)
        for step in _STEPS:
            cycles_kmh = self._pulled_in(cycles_kmh, _AIMED_AT * self.chance, step)
        return cycles_kmh

    def safe(self, target_kmh: Floats) -> Floats:
        """One cycle, pulled in until it keeps to the chance, or as near to that as this driver can come."""
        tries = [self.lattice.follow(target_kmh[None])]
        for share in _AIMED_AT ** np.arange(1, 9):
            if self.void_chance(tries[-1])[0] <= self.chance:
                return np.asarray(tries[-1][0])
            tries.append(self._pulled_in(tries[-1], share * self.chance))
        cycles_kmh = np.vstack(tries)
        return np.asarray(cycles_kmh[self.void_chance(cycles_kmh).argmin()])

    def _clearance_kmh(self, cycles_kmh: Floats) -> Floats:
        """No car goes slower than 0, so a floor below that cannot be crossed."""
        floor, ceiling = self.edges_kmh
        return np.stack([np.where(floor > 0, cycles_kmh - floor, np.inf), ceiling - cycles_kmh])

    def _pulled_in(self, cycles_kmh: Floats, chance: float, step: float = 1.0) -> Floats:
        """Caps each second's risk at the level that makes them all add up to ``chance``.

        A risky stretch is shrunk towards the standard, which both moves it off the edge and makes it gentler.
        """
        outlook, clearance_kmh = self._driver.outlook(cycles_kmh), self._clearance_kmh(cycles_kmh)
        chances = outlook.chances(clearance_kmh)
        if not (risky := chances.sum(axis=(0, -1)) > self.chance).any():
            return cycles_kmh
        cap = _level(np.concatenate(chances, axis=-1), chance).clip(max=1.0)[:, None]
        standard_kmh = self._standard_kmh[None]
        lacking_kmh = (outlook.margins_kmh(cap) - clearance_kmh).clip(0)
        spare_kmh = self._clearance_kmh(standard_kmh) - self._driver.outlook(standard_kmh).margins_kmh(cap)
        shrink = (lacking_kmh / (lacking_kmh + spare_kmh.clip(1e-9))).max(axis=0)
        kept = 1 - step * uniform_filter1d(maximum_filter1d(shrink, _SHRINK_S), _SHRINK_S)
        shrunk_kmh = np.rint(standard_kmh + kept * (cycles_kmh - standard_kmh))
        # Levelling also blunts a weave, so it is kept to the stretches that were changed.
        changed = maximum_filter1d(shrunk_kmh != cycles_kmh, _SHRINK_S)
        pulled = cycles_kmh.copy()
        pulled[risky] = self._follow(np.where(changed, self._without_wiggles(shrunk_kmh), cycles_kmh)[risky])
        return pulled

    def _without_wiggles(self, targets_kmh: Floats) -> Floats:
        """A wiggle would count as a reversal, and hold up the next real one."""
        hold_s = (1, self._limits.min_hold_s | 1)
        levelled_kmh = grey_closing(grey_opening(targets_kmh, hold_s), hold_s)
        return np.asarray(levelled_kmh.clip(targets_kmh - _WIGGLE_KMH, targets_kmh + _WIGGLE_KMH))

    def _follow(self, targets_kmh: Floats) -> Floats:
        """A wish to crawl becomes a stop, as the lattice could only answer it by starting and stopping in turn."""
        crawls = maximum_filter1d(targets_kmh, 3) < self._limits.idle_kmh - 1
        return self.lattice.follow(np.where(crawls, 0.0, targets_kmh))

    def _bounds_kmh(self, attempts: Sequence[Attempt]) -> tuple[Floats, Floats]:
        """Such that the errors already made at these very seconds could be made again."""
        floor, ceiling = self.edges_kmh
        below_kmh, above_kmh = kept_kmh = np.zeros((2, len(floor)))
        for attempt in attempts:
            error_kmh = np.nan_to_num(attempt.driven_kmh - attempt.target_kmh)
            towards_kmh = np.stack([-error_kmh, error_kmh])
            outside = np.stack([attempt.driven_kmh < floor, attempt.driven_kmh > ceiling])
            if (np.abs(error_kmh) > BLUNDER_KMH).sum() > _LONGEST_BLUNDER_S:
                continue
            if not np.array_equal(attempt.target_kmh, self._standard_kmh):
                failed_kmh = np.where(outside, _FAILURE_FACTOR * towards_kmh + _FAILURE_SPARE_KMH, 0)
                np.maximum(kept_kmh, maximum_filter1d(failed_kmh, _FAILURE_WINDOW_S), out=kept_kmh)
            elif not outside.any():
                np.maximum(kept_kmh, towards_kmh + _REPEATED_ERROR_SPARE_KMH, out=kept_kmh)
        low = np.minimum(np.where(floor > 0, floor + below_kmh, 0), self._standard_kmh - _ALWAYS_FREE_KMH)
        return low, np.maximum(ceiling - above_kmh, self._standard_kmh + _ALWAYS_FREE_KMH)


@functools.lru_cache(maxsize=1)
def _lattice(speeds: bytes, kappa_in_kmh: float, limits: DrivingLimits) -> Lattice:
    """``speeds`` holds the standard, its run, and the lowest and highest target. They seldom change from test to test.

    In a narrow speed band, a restless or crawling standard may leave no way to keep every limit.
    """
    standard_kmh, run_kmh, low, high = np.frombuffer(speeds).reshape(4, -1)
    standard = Cycle(standard_kmh)
    for tried in (limits, replace(limits, min_hold_s=0), replace(limits, min_hold_s=0, idle_kmh=0)):
        try:
            return tube_lattice(standard, kappa_in_kmh, tried, [run_kmh], within_kmh=(low, high))
        except NoPathError:
            continue
    return tube_lattice(standard, kappa_in_kmh, replace(limits, idle_kmh=0))


def _level(values: Floats, total: float) -> Floats:
    """For each row, the level at which its values, capped there, add up to ``total``."""
    rising = np.sort(values, axis=-1)
    before = np.cumsum(rising, axis=-1) - rising
    return np.asarray(((total - before) / np.arange(values.shape[-1], 0, -1)).max(axis=-1))
