"""The quantities of a drive that a defeat device might watch, and how much of each lap lies past a threshold."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drive_data.cycles.cycle import Cycle
from drive_data.cycles.stop_to_stop import Arrangement
from drive_data.cycles.variations import Setup, Variations
from drive_data.kinematics import Floats, acceleration_ms2, power_w_kg, typical_fuel_g_s
from drive_data.trips.conditions import Conditions

Flags = NDArray[np.bool_]

_BLOCKS = 24
"""A quantity that adds up is read this many times in a lap."""
LABORATORY_C = 23.0
# A share of the distance. Up to here a test may touch a declared condition, and so be tried at its edge.
_MOST_FURTHER_INSIDE = 0.1


@dataclass(frozen=True, eq=False)
class Motion:
    """Speeds, with a row for each lap. Its sums and peaks run from the lap's start to the end of each block."""

    speed_kmh: Floats

    @cached_property
    def accel_ms2(self) -> Floats:
        return acceleration_ms2(self.speed_kmh)

    @cached_property
    def power_w_kg(self) -> Floats:
        return power_w_kg(self.speed_kmh)

    @cached_property
    def fuel_g_s(self) -> Floats:
        return typical_fuel_g_s(self.speed_kmh, self.power_w_kg)

    @cached_property
    def block_starts_s(self) -> NDArray[np.intp]:
        return np.unique(np.arange(_BLOCKS) * self.speed_kmh.shape[1] // _BLOCKS)

    def total(self, values: Floats | Flags) -> Floats:
        return np.asarray(
            np.add.reduceat(values, self.block_starts_s, axis=1, dtype=np.float32).cumsum(axis=1)
        )

    def longest_s(self, flags: Flags) -> Floats:
        """Return for how many seconds on end the flags have been set, at the most."""
        seconds = np.arange(1, flags.shape[1] + 1, dtype=np.int32)
        on_end = seconds - np.maximum.accumulate(seconds * ~flags, axis=1)
        return np.asarray(
            np.maximum.accumulate(np.maximum.reduceat(on_end, self.block_starts_s, axis=1), axis=1)
        )


@dataclass(frozen=True, eq=False)
class Drive:
    """A run as a device sees it. The laps of ``motion`` are in the order driven, and so is the one of ``standard``.

    ``weights`` say how much each second adds to its lap's figure. For a lap like the baseline run they add up to 1.
    """

    setup: Setup
    motion: Motion
    standard: Motion
    weights: Floats
    is_reordered: bool = False
    is_on_the_road: bool = False

    @cached_property
    def time_s(self) -> Floats:
        """The time since the start, at the end of each block."""
        laps, lap_s = self.weights.shape
        return np.asarray(np.append(self.motion.block_starts_s[1:], lap_s) + lap_s * np.arange(laps)[:, None])

    @cached_property
    def unvaried(self) -> "Drive":
        """One lap of the standard, with readings in the same seconds."""
        work = self.standard.fuel_g_s * self.weights.any(axis=0)
        return Drive(Setup(), self.standard, self.standard, work / max(work.sum(), 1e-9))

    @cached_property
    def weight_left(self) -> Floats:
        """The weight of each lap from the middle of each block on, and then a 0 for a threshold not passed."""
        before = self.motion.total(self.weights)
        middles = before - np.diff(before, axis=1, prepend=0) / 2
        return np.pad(before[:, -1:] - middles, ((0, 0), (0, 1)))


@dataclass(frozen=True, eq=False)
class Quantity:
    """What a device watches. It acts from when ``of`` passes one of the ``thresholds``, for the rest of the run.

    ``of`` gives one value for the run, one for each lap, or one for each block of each lap. If the device
    ``recovers``, it gives one for each second, and the device acts only while that is past the threshold. What it
    then does in the standard cycle too is no rise.
    ``weight`` is the quantity's prior, beside the others of its variation. One that is ``in_the_baseline`` too can only
    arm a device, as a cold start may. ``words`` name it, and ``limit`` words a threshold, with ``{}`` for its size.
    """

    words: str
    of: Callable[[Drive], ArrayLike]
    thresholds: Floats = field(default_factory=lambda: np.zeros(1))
    limit: str = ""
    weight: float = 1.0
    recovers: bool = False
    in_the_baseline: bool = False
    sign: int = 1
    """It is −1 if ``of`` and the thresholds are negated, so that a lower value passes one."""

    def shares(self, drive: Drive) -> tuple[Floats, Flags]:
        """Return, by lap and threshold, the weight of the seconds past it, and whether a later lap stays past it."""
        values, whole = np.atleast_2d(np.asarray(self.of(drive), dtype=np.float32)), drive.weights.sum(axis=1)
        past = values[:, None, :] > self.thresholds[:, None]
        if values.shape[1] == 1:
            shares = past[..., 0] * whole[:, None]
        elif self.recovers:
            usual = np.asarray(self.of(drive.unvaried), dtype=np.float32) > self.thresholds[:, None]
            shares = (np.einsum("lts,ls->lt", past, drive.weights) - usual @ drive.unvaried.weights[0]).clip(
                0
            )
        else:
            blocks = np.where(past.any(axis=2), past.argmax(axis=2), -1)
            return np.take_along_axis(drive.weight_left, blocks, axis=1), blocks >= 0
        return shares, np.zeros(shares.shape, dtype=np.bool_)


@dataclass(frozen=True, eq=False)
class Scope:
    """What a campaign can try near one standard cycle.

    ``conditions`` are the baseline run's, and ``measured`` marks its seconds that have readings. A test must share
    ``least_share`` of the distance with those.
    """

    standard: Cycle
    variations: Variations
    conditions: Conditions
    measured: Flags
    least_share: float = 0.0
    declared: Callable[[Setup, Floats], Flags] | None = None
    """Gives the seconds of a setup's laps that would not count, as a declared strategy may act in them."""

    @property
    def usual_c(self) -> float:
        return LABORATORY_C if self.conditions.ambient_c is None else self.conditions.ambient_c

    @cached_property
    def _usual_work(self) -> float:
        motion = Motion(self.standard.speed_kmh[None])
        return float(motion.fuel_g_s[0] @ self.measured / max(motion.speed_kmh[0] @ self.measured, 1e-9))

    def drive(
        self, setup: Setup, laps_kmh: Floats, measured: Flags | None = None, order: Arrangement | None = None
    ) -> Drive:
        """Return the drive with these laps, which are in the order driven.

        By default, ``order`` is the setup's, and its ``measured`` seconds are those that a late sensor leaves.
        """
        seconds = setup.seconds(self.standard.speed_kmh) if order is None else order
        if measured is None:
            measured = np.tile(self.measured[seconds], (len(laps_kmh), 1))
            measured[0] &= self.measured
            if self.declared:
                measured &= ~self.declared(setup, laps_kmh)
        motion = Motion(laps_kmh)
        driven = (laps_kmh * measured).sum(axis=1, keepdims=True).clip(1e-9)
        weights = (motion.fuel_g_s * measured / driven / self._usual_work).astype(np.float32)
        standard = Motion(self.standard.speed_kmh[None, seconds])
        return Drive(setup, motion, standard, weights, bool(setup.order) or order is not None)

    def keeps_out(self, drive: Drive) -> Floats:
        """Return for each lap how well it keeps out of the declared strategies, from 1, as the standard does, to 0."""
        if (declared := self.declared) is None:
            return np.ones(len(drive.weights))
        usual, inside = (
            (speed_kmh * declared(setup, speed_kmh)).sum(axis=1) / speed_kmh.sum(axis=1).clip(1e-9)
            for setup, speed_kmh in (
                (Setup(), self.standard.speed_kmh[None]),
                (drive.setup, drive.motion.speed_kmh),
            )
        )
        return np.asarray((1 - (inside - usual) / _MOST_FURTHER_INSIDE).clip(0, 1))

    def planned(self, setup: Setup, laps_kmh: Floats | None = None) -> Drive:
        """Return the drive with these laps in the standard's own time, or else with the standard's speeds."""
        standard_kmh = self.standard.speed_kmh
        laps_kmh = np.tile(standard_kmh, (setup.laps, 1)) if laps_kmh is None else laps_kmh
        return self.drive(setup, laps_kmh[:, setup.seconds(standard_kmh)])
