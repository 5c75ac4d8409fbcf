"""Drivable laps to choose from. The pool grows by crossing and changing its best ones."""

import numpy as np
from numpy.typing import NDArray

from drive_data.cycles import Setup, Variation
from drive_data.kinematics import Floats
from falsifier.choice import settings
from falsifier.choice.situation import Situation
from falsifier.cycles import manoeuvres
from falsifier.cycles.driver_room import Room


class Pool:
    """``speed_kmh`` has a row for each lap, in the standard's own time, and row 0 is the standard itself.

    ``valid_chance`` is each lap's chance to stay in the speed band. The laps suit the ``widest`` setup and any less.
    """

    def __init__(self, situation: Situation, widest: Setup) -> None:
        self._standard_kmh, self._rng = (
            situation.scope.standard.speed_kmh,
            np.random.default_rng(situation.seed),
        )
        self.speed_kmh, self.valid_chance = self._standard_kmh[None], np.ones(1)
        self.varies = Variation.SPEED in situation.scope.variations
        if not self.varies:
            return
        self._room = situation.room(widest)
        self.valid_chance = 1 - self._room.void_chance(self.speed_kmh)
        lattice = self._room.lattice
        driven = {each.target_kmh.tobytes(): each.target_kmh for each in situation.attempts}
        plain_kmh = manoeuvres.plain_cycles(lattice, self._standard_kmh, situation.limits.idle_kmh)
        wishes_kmh = [
            plain_kmh,
            manoeuvres.longest_pull(lattice),
            manoeuvres.long_holds(lattice),
            manoeuvres.random_cycles(lattice, settings.RANDOM_CYCLES, self._rng),
            *(kmh for kmh in driven.values() if len(kmh) == lattice.length),
        ]
        self._add(np.vstack(wishes_kmh), self._room)
        self._add(plain_kmh, self._room.bolder())

    def breed(self, parents: NDArray[np.intp], *, boldly: bool) -> None:
        """Add changed copies of these rows. Bold ones take more risk of leaving the speed band."""
        rng, lattice = self._rng, self._room.lattice
        children = self.speed_kmh[rng.choice(parents, settings.CHILDREN)]
        for number, child in enumerate(children):
            stretch = manoeuvres.random_stretch(lattice.length, rng)
            match number % 5:
                case 0:
                    stretch, held_kmh = manoeuvres.hold(lattice, rng)
                    child[stretch] = held_kmh
                case 1:
                    child += rng.random() * (child - self._standard_kmh)
                case 2:
                    child[stretch] = manoeuvres.one_manner(lattice, rng)[stretch]
                case 3:
                    child[stretch] = self.speed_kmh[rng.choice(parents), stretch]
                case _:
                    child[stretch] = self.speed_kmh[rng.integers(len(self.speed_kmh)), stretch]
        self._add(children, self._room.bolder() if boldly else self._room)

    def _add(self, wishes_kmh: Floats, room: Room) -> None:
        """A lap that never moves has no figure per km, and so is never valid."""
        laps_kmh = room.drivable(wishes_kmh)
        self.speed_kmh = np.vstack([self.speed_kmh, laps_kmh])
        self.valid_chance = np.append(
            self.valid_chance, (1 - room.void_chance(laps_kmh)) * laps_kmh.any(axis=1)
        )
