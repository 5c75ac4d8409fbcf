"""A search for models with memory, which improves whole batches of cycles at once.

A model gives mg/s for every second, not only a total. So one batch tells, for each stretch of the cycle, which
candidate drove it best, and the best stretches are spliced into one cycle. Memory may spoil a splice, so it
only counts once the model has judged it whole.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from drive_data.kinematics import Floats, per_km
from falsifier.cycles.lattice import Lattice
from falsifier.cycles.manoeuvres import random_cycles
from falsifier.cycles.problem import Finding, Problem
from falsifier.cycles.searches.exact import extreme_cycles

_BATCH = 24
_SPLICE_S = (8, 16, 32, 64)

Penalty = Callable[[Floats], Floats]
"""For rows of speeds, the mg/s that count against each second, on either side of the standard."""


class _Climb:
    """The best cycle so far on one side of the standard: +1 for more NOx, −1 for less."""

    def __init__(
        self, problem: Problem, side: int, rng: np.random.Generator, penalty: Penalty | None
    ) -> None:
        self._problem, self._side, self._rng, self._penalty = problem, side, rng, penalty
        self.speed = self._rate = np.zeros(problem.lattice.length)
        self.value = -np.inf

    def offer(self, speeds: Floats, rates: Floats) -> None:
        """Keep the best of these, then try splices of them."""
        rates = self._penalised(speeds, rates)
        self._keep_best(speeds, rates)
        if not np.isfinite(self.value):
            return
        speeds, rates = np.vstack([self.speed, speeds]), np.vstack([self._rate, rates])
        # Above 0 in sum exactly where a stretch would improve the ratio.
        gain = np.nan_to_num(self._side * rates - self.value * speeds / 3600, nan=-1e9)
        spliced = self._problem.lattice.follow(np.array([self._splice(speeds, gain, s) for s in _SPLICE_S]))
        self._keep_best(spliced, self._penalised(spliced, self._problem.rates(spliced)))

    def improve(self) -> None:
        variants = _variants(self._problem.lattice, self.speed, self._rng)
        self.offer(variants, self._problem.rates(variants))

    def _penalised(self, speeds: Floats, rates: Floats) -> Floats:
        return rates - self._side * self._penalty(speeds) if self._penalty else rates

    def _splice(self, speeds: Floats, gain: Floats, length_s: int) -> Floats:
        """Candidates are cut only where they meet the best cycle, so that a splice stays drivable as it is."""
        total = np.pad(np.cumsum(gain - gain[0], axis=1), ((0, 0), (1, 0)))
        pieces = []
        for row in range(1, len(speeds)):
            meets = np.flatnonzero(speeds[row] == speeds[0])
            cuts = meets[np.diff((meets + self._rng.integers(length_s)) // length_s, prepend=-1) > 0].tolist()
            ends = itertools.pairwise([0, *cuts, speeds.shape[1]])
            pieces += [
                (better, row, a, b)
                for a, b in ends
                if (better := total.item(row, b) - total.item(row, a)) > 0
            ]
        target, taken = speeds[0].copy(), np.zeros(speeds.shape[1], dtype=bool)
        for _, row, start, end in sorted(pieces, reverse=True):
            if not taken[start:end].any():
                target[start:end], taken[start:end] = speeds[row, start:end], True
        return np.asarray(target)

    def _keep_best(self, speeds: Floats, rates: Floats) -> None:
        values = np.nan_to_num(self._side * per_km(speeds, rates), nan=-np.inf)
        values[np.isnan(rates).any(axis=1)] = -np.inf
        if values.max() > self.value:
            best = values.argmax()
            self.speed, self._rate, self.value = speeds[best], rates[best], float(values[best])


def _variants(lattice: Lattice, speed: Floats, rng: np.random.Generator) -> Floats:
    """Copies in which about half of the stretches are driven another way, or a little higher, lower or later."""
    others = random_cycles(lattice, _BATCH, rng)
    seconds = np.arange(lattice.length)
    for other in others:
        if (kind := rng.random()) < 0.25:
            other[:] = speed + rng.choice([-1, 1]) * rng.uniform(1, 6)
        elif kind < 0.4:
            other[:] = speed[(seconds + rng.choice([-2, -1, 1, 2])).clip(0, lattice.length - 1)]
        stretch = (seconds + rng.integers(100)) // int(5 * 10 ** rng.random())
        kept = (rng.random(stretch.max() + 1) < 0.5)[stretch]
        other[kept] = speed[kept]
    return lattice.follow(others)


@dataclass(frozen=True)
class Splicing:
    """Starts from the exact search's extremes for the model's pointwise view, and from random manners of driving.

    ``iterations`` is about the number of cycles evaluated.
    """

    iterations: int = 1000
    seed: int = 0

    def __call__(self, problem: Problem) -> Finding:
        return problem.least_robust(self.extremes(problem))

    def extremes(
        self, problem: Problem, hunches_kmh: Floats | None = None, penalty: Penalty | None = None
    ) -> Floats:
        """The highest and the lowest cycle found, also from hunches. The side that is ahead gets most of the effort."""
        lattice, rng = problem.lattice, np.random.default_rng(self.seed)
        given_kmh = np.vstack([problem.standard.speed_kmh, *([] if hunches_kmh is None else hunches_kmh)])
        starts = np.vstack([lattice.follow(given_kmh), random_cycles(lattice, 2 * _BATCH, rng)])
        if problem.pointwise is not None:
            starts = np.vstack([extreme_cycles(lattice, lattice.rate), starts])
        high, low = (_Climb(problem, side, rng, penalty) for side in (1, -1))
        rates = problem.rates(starts)
        for climb in (high, low):
            climb.offer(starts, rates)
        for turn in range((self.iterations - len(starts)) // (_BATCH + len(_SPLICE_S))):
            high_leads = high.value - problem.standard_mg_per_km >= low.value + problem.standard_mg_per_km
            (high if high_leads != (turn % 6 == 1) else low).improve()
        return np.array([climb.speed if np.isfinite(climb.value) else starts[0] for climb in (high, low)])
