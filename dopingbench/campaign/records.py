"""What a campaign plans and what it measures."""

from dataclasses import dataclass
from enum import StrEnum

from drive_data import Cycle, Trip


class Purpose(StrEnum):
    STANDARD = "standard"
    TEST = "test"
    REPEAT = "repeat"


@dataclass(frozen=True)
class Order:
    """A cycle to drive next. ``repeat_of`` is the number of the violating run that it is to confirm."""

    purpose: Purpose
    standard: str
    cycle: Cycle
    why: str
    predicted: Trip | None = None
    repeat_of: int | None = None


@dataclass(frozen=True)
class Run:
    number: int
    order: Order
    trip: Trip
