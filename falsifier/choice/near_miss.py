"""Following a near miss up: which triggers would explain the runs so far, and which cycle would then violate.

Each suspicion is that the output rises in proportion once one statistic is past a threshold. A device that acts at
once looks like that too, since the further a run goes, the sooner it gets there and the more of the run is affected.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from drive_data.cycles import Setup
from drive_data.kinematics import Floats
from falsifier.choice.portfolio import Portfolio
from falsifier.choice.situation import Bet, Situation
from falsifier.cycles.driver_room import Room

# In units of reach, and of κ_out for each unit of reach.
_THRESHOLDS, _SLOPES = np.linspace(0, 1.2, 9), np.geomspace(0.5, 12, 7)
# Two runs to one target differ by this share of κ_out, and by this share of what a device adds.
_NOISE, _NOISE_OF_THE_RISE = 0.15, 0.15
# In κ_out. A violation that is only just one takes many more runs to confirm.
_CLEARLY = 1.25
_LIKELIEST_KEPT, _ROUNDS = 1500, 8
# The pool also gets each near miss with its departures from the standard multiplied by these.
_MORE_OF_THE_SAME = (1.0, 1.15, 1.4)
# The chance that any of the suspicions is near enough to the truth.
_TRUST = 0.5


def follow_up(situation: Situation, setup: Setup, room: Room) -> Bet:
    """The same cycle for every lap, as a device may add it all up."""
    bold, standard_kmh = room.bolder(), situation.standard.speed_kmh
    portfolio = Portfolio(situation, bold)
    apart_kmh = np.vstack([run.meant_kmh for run in situation.driven if run.suspect]) - standard_kmh
    portfolio.add(np.vstack([standard_kmh + times * apart_kmh for times in _MORE_OF_THE_SAME]))
    suspicions = Suspicions.after(
        np.array([portfolio.triggers.reach(run.meant_kmh).max(axis=0) for run in situation.driven]),
        np.array([run.used for run in situation.driven]),
        portfolio.triggers.weight,
    )

    def chances() -> Floats:
        return _TRUST * suspicions.chance(portfolio.reach) * portfolio.worth

    for _ in range(_ROUNDS):
        portfolio.breed(chances())
    found = chances()
    return Bet(
        portfolio.pool_kmh[[found.argmax()] * setup.laps],
        bold,
        float(found.max()),
        "its speeds go further in the manner of a run that came near the limit",
        portfolio.shortlist(found),
    )


@dataclass(frozen=True, eq=False)
class Suspicions:
    """Each field is by suspicion."""

    quantity: NDArray[np.intp]
    threshold: Floats
    slope: Floats
    belief: Floats

    @classmethod
    def after(cls, reach: Floats, used: Floats, prior: Floats) -> "Suspicions":
        """``reach`` is ``[run, quantity]``, ``used`` each run's share of κ_out, and ``prior`` is by quantity."""
        quantity, i, j = np.indices((len(prior), len(_THRESHOLDS), len(_SLOPES)), np.intp).reshape(3, -1)
        threshold, slope = _THRESHOLDS[i], _SLOPES[j]
        expected = cls(quantity, threshold, slope, prior[quantity])._rise(reach)
        misfit = (used[:, None] - expected) / (_NOISE + _NOISE_OF_THE_RISE * used[:, None])
        # Student's t with four degrees of freedom, so that one odd run, such as a regeneration, rules nothing out.
        belief = prior[quantity] * ((1 + misfit**2 / 4) ** -2.5).prod(axis=0)
        kept = np.argsort(-belief, kind="stable")[:_LIKELIEST_KEPT]
        return cls(quantity[kept], threshold[kept], slope[kept], belief[kept] / (belief[kept].sum() or 1.0))

    def chance(self, reach: Floats) -> Floats:
        """Of a clear violation, for rows of reaches."""
        return np.asarray(expit((self._rise(reach) - _CLEARLY) / (_NOISE + _NOISE_OF_THE_RISE)) @ self.belief)

    def _rise(self, reach: Floats) -> Floats:
        return np.asarray(self.slope * (reach[:, self.quantity] - self.threshold).clip(0))
