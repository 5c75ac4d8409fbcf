"""What a campaign plans and what it measures."""

from dataclasses import dataclass
from enum import StrEnum

from drive_data import Cycle, Trip
from learner import Prediction


class Purpose(StrEnum):
    STANDARD = "standard"
    TEST = "test"
    REPEAT = "repeat"


@dataclass(frozen=True)
class Order:
    """A cycle to drive.

    ``repeat_of`` is the number of the violating run that it is to confirm. ``road_per_km`` is what a model of the
    road trips alone predicts for the standard. An ``own`` run was not driven to a cycle of the campaign's, so
    its ``cycle`` is the speed that was driven.
    """

    purpose: Purpose
    standard: str
    cycle: Cycle
    why: str
    prediction: Prediction | None = None
    repeat_of: int | None = None
    road_per_km: float | None = None
    own: bool = False


@dataclass(frozen=True, eq=False)
class Run:
    """``trip`` is seen through the contract's output."""

    number: int
    order: Order
    trip: Trip
