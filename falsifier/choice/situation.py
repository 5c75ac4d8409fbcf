"""What is known when a run is chosen, and what the choice looks like."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from cleanness import Contract
from drive_data import Conditions, Cycle, Trip
from drive_data.cycles import Setup, Variations, parts
from drive_data.kinematics import Floats
from drive_data.trips import Emission
from falsifier.cycles.driver_error import Attempt
from falsifier.cycles.driver_room import VOID_CHANCE, Room
from falsifier.cycles.driving_limits import DrivingLimits

# A lap stands still for this long on either side of each place where its parts or laps are joined.
_JOINT_S = 2


class Ensemble(Protocol):
    """A model with several opinions. Rows of speeds go in, and rates come out."""

    def __call__(self, speed_kmh: Floats) -> Floats: ...

    def pointwise(self, speed_kmh: Floats, accel_ms2: Floats) -> Floats: ...

    def opinions(self, speed_kmh: Floats) -> Floats: ...

    def has_data(self, speed_kmh: Floats) -> NDArray[np.bool_]: ...


@dataclass(frozen=True, eq=False)
class Driven:
    """A run that tried something. ``laps_kmh`` has a row for each lap, in the standard's own time.

    So has ``targets_kmh``, where the run was driven to a known target. ``used`` is the share of κ_out that it used up.
    A ``suspect`` run came near the limit, or was past it without that being confirmed: more of the same may pay.
    """

    setup: Setup
    laps_kmh: Floats
    targets_kmh: Floats | None = None
    used: float = 0.0
    suspect: bool = False

    @property
    def meant_kmh(self) -> Floats:
        """A driver's wobble would pass for manoeuvres, and the same target would only be driven the same way again."""
        return np.nan_to_num(self.laps_kmh if self.targets_kmh is None else self.targets_kmh)


@dataclass(frozen=True, eq=False)
class Situation:
    """For one standard. ``standard_run`` is its first valid run, and ``conditions`` are that run's.

    ``gap`` is the road model's prediction for the standard, less its measured figure. ``model_errors`` are the same
    for each test. With ``only_a_rise_counts``, a cycle on which the car emits less is not worth seeking.
    ``runs_left`` includes the one being chosen. ``least_share`` is the part of the distance that a test must have
    readings for together with the standard run. ``hints`` say how many times likelier than usual a kind of trigger is,
    by a name in ``setups.PRIORS``, a ``Topic``, ``speed`` or ``COLD_ARMED``.
    """

    contract: Contract
    variations: Variations
    limits: DrivingLimits
    standard: Cycle
    standard_run: Emission
    conditions: Conditions
    attempts: Sequence[Attempt]
    driven: Sequence[Driven] = ()
    road: Sequence[Trip] = ()
    runs: Sequence[Trip] = ()
    model: Ensemble | None = None
    gap: float | None = None
    model_errors: Sequence[float] = ()
    only_a_rise_counts: bool = False
    runs_left: int = 1
    least_share: float = 0.0
    seed: int = 0
    hints: Mapping[str, float] = field(default_factory=dict)

    def surprise(self, error: float) -> float:
        """An error as a share of κ_out, and at most 1."""
        return min(abs(error) / max(self.contract.kappa_out, 1e-9), 1.0)

    def room(self, setup: Setup | None = None) -> Room:
        setup = setup or Setup()
        return Room(
            self.standard,
            self.standard_run.speed_kmh,
            self.contract.kappa_in,
            self.limits,
            self.attempts,
            self._joints(setup),
            VOID_CHANCE / setup.laps,
        )

    def _joints(self, setup: Setup) -> NDArray[np.bool_]:
        speed_kmh, cut = self.standard.speed_kmh, parts(self.standard.speed_kmh)
        pairs = zip((-1, *setup.order), setup.order, strict=False)
        joints = [cut[part].start for before, part in pairs if part != before + 1]
        if setup.laps > 1 or setup.order or setup.late_s:
            joints += [0, len(speed_kmh)]
        seconds, near = np.arange(len(speed_kmh)) + 0.5, np.zeros(len(speed_kmh), dtype=np.bool_)
        for joint in joints:
            near |= np.abs(seconds - joint) < _JOINT_S + abs(setup.late_s)
        return np.asarray(near & (speed_kmh == 0))


@dataclass(frozen=True, eq=False)
class Bet:
    """One way to choose the speeds. The first of ``laps_kmh`` may use ``room``, and has this chance to violate.

    ``others_kmh`` are cycles that came into question too.
    """

    laps_kmh: Floats
    room: Room
    chance: float
    why: str
    others_kmh: Floats


@dataclass(frozen=True, eq=False)
class Proposal:
    """``laps_kmh`` has a row for each lap, in the standard's own time."""

    laps_kmh: Floats
    score: float
    why: str
    setup: Setup = field(default_factory=Setup)


def either(chance: float, other: float) -> float:
    """Of two independent ways to win."""
    return 1 - (1 - chance) * (1 - other)


Proposer = Callable[[Situation], Proposal]
