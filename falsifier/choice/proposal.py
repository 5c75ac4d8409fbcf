"""Choosing the test run with the best chance to show a violation.

There are three ways to win: the run sets off a trigger that no data shows yet (``exploration.py``), it goes further
where a run came near the limit (``near_miss.py``), or the model is right about it (``forecast.py``). The weights in
this folder are priors, the same for every car.
"""

import numpy as np

from drive_data.cycles import Setup, Variation
from drive_data.kinematics import Floats
from falsifier.choice.exploration import UNLIKE, explore
from falsifier.choice.forecast import with_the_model
from falsifier.choice.near_miss import follow_up
from falsifier.choice.setups import best_setup
from falsifier.choice.situation import Proposal, Situation, either
from falsifier.choice.statistics import CHECKPOINTS
from falsifier.cycles.lattice import Lattice
from falsifier.cycles.manoeuvres import longest_pull, plain_extremes


def propose(situation: Situation) -> Proposal:
    setup, by_setup = best_setup(situation)
    if Variation.SPEED not in situation.variations:
        return Proposal(np.tile(situation.standard.speed_kmh, (setup.laps, 1)), by_setup, UNLIKE, setup)
    room, is_follow_up = situation.room(setup), any(run.suspect for run in situation.driven)
    plan = follow_up(situation, setup, room) if is_follow_up else explore(situation, setup, room)
    plan, forecast = with_the_model(situation, room, plan)
    best = forecast if forecast.chance > plan.chance else plan

    # The model gets the first lap. After a near miss it gets them all, as a device may add it all up.
    models_laps = 0 if best is plan else setup.laps if is_follow_up else 1
    first_kmh, *later_kmh = [
        *[forecast.laps_kmh[0]] * models_laps,
        *_with_extreme_ends(plan.laps_kmh[models_laps:], setup, room.lattice, turn=len(situation.driven)),
    ]
    return Proposal(
        np.array([best.room.safe(first_kmh), *map(room.safe, later_kmh)]),
        either(best.chance, by_setup),
        best.why if is_follow_up or best.chance > by_setup else UNLIKE,
        setup,
    )


def _with_extreme_ends(laps_kmh: Floats, setup: Setup, lattice: Lattice, turn: int) -> Floats:
    """A plan leaves a lap's end open, as a trigger there could not show within the lap.

    It can where more driving follows, and most standards end with their top speed. So the first such end is one long
    pull up to the highest speed allowed, and the later ones take the plain extremes in turn.
    """
    others = np.roll(plain_extremes(lattice)[::-1], -turn, axis=0)
    end, laps_kmh = slice(int(CHECKPOINTS[-1] * lattice.length) + 1, None), laps_kmh.copy()
    followed_kmh = laps_kmh if setup.order else laps_kmh[:-1]
    for lap_kmh, extreme_kmh in zip(followed_kmh, [longest_pull(lattice), *others], strict=False):
        lap_kmh[end] = extreme_kmh[end]
    return laps_kmh
