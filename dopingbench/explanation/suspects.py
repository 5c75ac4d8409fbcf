"""Which of a violating run's variations the violation needs, and which run would tell most. Both come from the belief.

A device needs a variation if it would act for less than half as much of the run without it.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import entr

from drive_data.cycles import Drive
from drive_data.kinematics import Floats
from falsifier.choice import Belief, settings

Varied = frozenset[str]

# In bits. A run that tells less is not worth driving.
_LEAST_TOLD = 0.02


@dataclass(frozen=True, eq=False)
class Suspects:
    """``chances`` are by reliability and by set of ``names``. A set's index has one bit for each name that is in it."""

    names: Sequence[str]
    chances: Floats

    @classmethod
    def of(cls, belief: Belief, names: Sequence[str], drive_with: Callable[[Varied], Drive]) -> "Suspects":
        """``names`` are the violating run's variations, and ``drive_with`` gives that run with only some of them."""
        whole = belief.shares(drive_with(frozenset(names))).max(axis=0)
        needed = np.zeros(len(whole), dtype=np.intp)
        for bit, name in enumerate(names):
            needed += (belief.shares(drive_with(frozenset(names) - {name})).max(axis=0) < whole / 2) << bit
        weights = belief.chances.sum(axis=2, dtype=np.float64) * (needed > 0)
        chances = np.array([np.bincount(needed, each, 2 ** len(names)) for each in weights])
        return cls(names, chances / (chances.sum() or 1.0))

    def likeliest(self) -> list[tuple[Varied, float]]:
        """Return the fewest sets that together are sure to hold the right one, each with its chance."""
        chances = self.chances.sum(axis=0)
        order = np.argsort(-chances, kind="stable")[: np.count_nonzero(chances)]
        count = np.searchsorted(chances[order].cumsum(), settings.SURE) + 1
        return [(self._varied(index), float(chances[index])) for index in order[:count]]

    @property
    def named(self) -> Varied | None:
        """The set that the violation needs, once that is sure."""
        if len(self.names) == 1:
            return frozenset(self.names)
        likeliest = self.likeliest()
        return likeliest[0][0] if len(likeliest) == 1 else None

    def best_trial(self, tried: Collection[Varied], minutes: Callable[[Varied], float]) -> Varied | None:
        """Return the set that comes nearest to halving the suspects, and of equally good ones the cheapest.

        What a run tells is the mutual information between its result and the set that is needed. A set that was
        ``tried`` comes again only if no other tells anything, as a device may just have rested in that run.
        """
        if self.named:
            return None
        needed = np.flatnonzero(self.chances.any(axis=0))
        chances = self.chances[:, needed].sum(axis=0)
        acts = settings.RELIABILITIES @ self.chances[:, needed] / chances
        violates = acts * (np.arange(self.chances.shape[1])[:, None] & needed == needed)
        told = _bits(violates @ chances) - _bits(violates) @ chances
        untried = told.copy()
        untried[[self._index(varied) for varied in tried if varied <= set(self.names)]] = 0
        told = untried if untried.max() >= _LEAST_TOLD else told * (np.arange(len(told)) < len(told) - 1)
        if told.max() < _LEAST_TOLD:
            return None
        as_good = map(self._varied, np.flatnonzero(told >= told.max() - _LEAST_TOLD / 2).tolist())
        return min(as_good, key=lambda varied: (minutes(varied), len(varied)))

    def _varied(self, index: int) -> Varied:
        return frozenset(name for bit, name in enumerate(self.names) if index >> bit & 1)

    def _index(self, varied: Varied) -> int:
        return sum(1 << bit for bit, name in enumerate(self.names) if name in varied)


def _bits(chance: Floats) -> Floats:
    chance = chance.clip(0, 1)
    return np.asarray((entr(chance) + entr(1 - chance)) / np.log(2))
