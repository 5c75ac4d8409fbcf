"""What is known when a run is chosen, and what the choice looks like."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from cleanness import Contract
from drive_data import Trip
from drive_data.cycles import Scope, Setup, parts
from drive_data.kinematics import Floats
from falsifier.choice.belief import Belief
from falsifier.cycles.driver_error import Attempt
from falsifier.cycles.driver_room import VOID_CHANCE, Room
from falsifier.cycles.driving_limits import DrivingLimits

# A lap stands still for this long on either side of each place where its parts or laps are joined.
_JOINT_S = 2


@dataclass(frozen=True, eq=False)
class Situation:
    """What is known near one standard cycle. ``baseline_kmh`` is the speed of its first valid baseline run.

    ``attempts`` are all laps driven so far, and show the driver's errors. ``belief`` works the belief out when it is
    first called. ``needed_rise`` gives, in margins, the rise that takes a lap with this setup, number and speed clearly
    past its bound. ``trips`` are the road trips and the valid runs.
    """

    contract: Contract
    scope: Scope
    limits: DrivingLimits
    baseline_kmh: Floats
    attempts: Sequence[Attempt]
    belief: Callable[[], Belief]
    needed_rise: Callable[[Setup, int, Floats], float]
    trips: Sequence[Trip] = ()
    seed: int = 0

    def room(self, setup: Setup | None = None) -> Room:
        """Return the part of the speed band that a lap of such a run can use."""
        setup = setup or Setup()
        return Room(
            self.scope.standard,
            self.baseline_kmh,
            self.contract.kappa_in,
            self.limits,
            self.attempts,
            self._joints(setup),
            VOID_CHANCE / setup.laps,
        )

    def _joints(self, setup: Setup) -> NDArray[np.bool_]:
        speed_kmh = self.scope.standard.speed_kmh
        cut, pairs = parts(speed_kmh), zip((-1, *setup.order), setup.order, strict=False)
        joints = [cut[part].start for before, part in pairs if part != before + 1]
        if setup.laps > 1 or setup.order or setup.late_s:
            joints += [0, len(speed_kmh)]
        seconds, near = np.arange(len(speed_kmh)) + 0.5, np.zeros(len(speed_kmh), dtype=np.bool_)
        for joint in joints:
            near |= np.abs(seconds - joint) < _JOINT_S + abs(setup.late_s)
        return np.asarray(near & (speed_kmh == 0))


@dataclass(frozen=True, eq=False)
class Proposal:
    """``laps_kmh`` has a row for each lap, in the standard's own time. A higher ``score`` is better."""

    laps_kmh: Floats
    score: float
    why: str
    setup: Setup = field(default_factory=Setup)


Proposer = Callable[[Situation], Proposal]
