"""Sharing the untried triggers out among all the laps that are left to drive.

A narrow trigger, such as one speed held for minutes, never wins a single run against the broad ones. It does win a
place in a plan for all the runs, in which some other lap takes care of the broad ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drive_data.kinematics import Floats
from falsifier.choice.situation import Situation
from falsifier.choice.triggers import Armed, SpeedTriggers, Untried
from falsifier.cycles.driver_room import Room
from falsifier.cycles.manoeuvres import (
    hold,
    long_holds,
    one_manner,
    plain_cycles,
    random_cycles,
    random_stretch,
)

_RANDOM_CYCLES, _CHILDREN, _SHORTLIST = 80, 32, 8
_ROUNDS_NOW, _ROUNDS_LATER = 3, 1
# A trigger counts this much more if the coming run sets it off, as a find there saves the later runs.
_SOONER = 1.0


@dataclass(frozen=True, eq=False)
class Slot:
    """A lap to fill: of the coming run, or of a later one."""

    kinds: Armed
    now: bool


class Portfolio:
    """A pool of drivable cycles, which grows by patching the best ones."""

    def __init__(self, situation: Situation, room: Room) -> None:
        self._room, self._rng = room, np.random.default_rng(situation.seed)
        lattice, standard_kmh = room.lattice, situation.standard.speed_kmh
        plain_kmh = plain_cycles(lattice, standard_kmh)
        self._plain_rows = range(len(plain_kmh))
        self.pool_kmh = room.drivable(
            np.vstack([plain_kmh, long_holds(lattice), random_cycles(lattice, _RANDOM_CYCLES, self._rng)])
        )
        self.triggers = SpeedTriggers(standard_kmh, self.pool_kmh, situation.hints)
        self.reach, self.worth = self.triggers.sample_reach, self._worth(self.pool_kmh)

    def fill(self, slots: Sequence[Slot], untried: Untried) -> list[int]:
        """The pool's row for each slot: greedily at first, then each improved in view of all the others."""
        rows: list[int] = []
        for number in range(len(slots)):
            rows.append(int(self.scores(number, slots, rows, untried).argmax()))
        for turn in range(_ROUNDS_NOW):
            for number in reversed(range(len(slots))):
                if turn < (_ROUNDS_NOW if number == 0 else _ROUNDS_LATER):
                    self.breed(self.scores(number, slots, rows, untried))
                rows[number] = int(self.scores(number, slots, rows, untried).argmax())
        return rows

    def scores(self, number: int, slots: Sequence[Slot], rows: Sequence[int], untried: Untried) -> Floats:
        """What each cycle of the pool would add in this slot, with the others filled by ``rows``."""
        in_the_end = soon = untried
        for other, row in enumerate(rows):
            if other != number:
                in_the_end = in_the_end.after(self.reach[row], slots[other].kinds)
                soon = soon.after(self.reach[row], slots[other].kinds) if slots[other].now else soon
        gain = in_the_end.gain(self.reach, slots[number].kinds)
        if slots[number].now:
            gain = gain + _SOONER * soon.gain(self.reach, slots[number].kinds)
        return np.asarray((gain + 1e-9) * self.worth)

    def shortlist(self, scores: Floats) -> Floats:
        """The best cycles, and the plain ones."""
        return self.pool_kmh[[*np.argsort(-scores)[:_SHORTLIST], *self._plain_rows]]

    def add(self, wishes_kmh: Floats) -> None:
        cycles_kmh = self._room.drivable(wishes_kmh)
        self.pool_kmh = np.vstack([self.pool_kmh, cycles_kmh])
        self.reach = np.vstack([self.reach, self.triggers.reach(cycles_kmh)])
        self.worth = np.concatenate([self.worth, self._worth(cycles_kmh)])

    def _worth(self, cycles_kmh: Floats) -> Floats:
        """A cycle that never moves has no mg/km, and one that is too risky would have to be pulled in."""
        excess = (self._room.void_chance(cycles_kmh) - self._room.chance).clip(0)
        return np.asarray(cycles_kmh.any(axis=1) / (1 + 20 * excess))

    def breed(self, scores: Floats) -> None:
        """Adds patched copies of the cycles that score best."""
        rng, lattice = self._rng, self._room.lattice
        children = self.pool_kmh[rng.choice(np.argsort(-scores)[:4], _CHILDREN)]
        for child in children:
            if (kind := rng.random()) < 0.3:
                stretch, speed_kmh = hold(lattice, rng)
                child[stretch] = speed_kmh
                continue
            donor = (
                self.pool_kmh[rng.integers(len(self.pool_kmh))] if kind < 0.7 else one_manner(lattice, rng)
            )
            stretch = random_stretch(lattice.length, rng)
            child[stretch] = donor[stretch]
        self.add(children)
