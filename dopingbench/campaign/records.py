"""What a campaign plans and what it measures."""

from dataclasses import dataclass, field, replace
from enum import StrEnum

from drive_data import Cycle, Trip
from drive_data.cycles import Setup
from drive_data.trips import Emission
from learner import Prediction


class Purpose(StrEnum):
    STANDARD = "standard"
    TEST = "test"
    REPEAT = "repeat"
    EXPLAIN = "explain"
    """It takes a confirmed violation apart, and has no part in the verdict."""


@dataclass(frozen=True)
class Order:
    """A cycle to drive, with all its laps.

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
    setup: Setup = field(default_factory=Setup)


@dataclass(frozen=True)
class Withdrawal:
    """``line`` is its number in the journal."""

    why: str
    time: str
    line: int


@dataclass(frozen=True, eq=False)
class Run:
    """``emission`` is the trip's output that the contract bounds. A run with a ``withdrawal`` counts for nothing."""

    number: int
    order: Order
    trip: Trip
    emission: Emission
    withdrawal: Withdrawal | None = None

    @property
    def place(self) -> int:
        """In the sequence of runs. A drive that is booked again keeps the place that it had."""
        return self.trip.provenance.original_run or self.number

    def as_repeat_of(self, number: int | None) -> "Run":
        """Return the run as a repeat of the run with this number, or with None as the first run of a test."""
        purpose = Purpose.TEST if number is None else Purpose.REPEAT
        return replace(self, order=replace(self.order, purpose=purpose, repeat_of=number))

    def is_after(self, other: "Run") -> bool:
        """Go by the logs' clocks where they tell, and else by the journal. Today's judge goes by ``place`` alone."""
        own, others = self.trip.provenance, other.trip.provenance
        if own.original_sha256 and own.original_sha256 == others.original_sha256:
            return (own.original_start_s or 0) > (others.original_start_s or 0)
        if own.started_utc and others.started_utc and own.started_utc != others.started_utc:
            return own.started_utc > others.started_utc
        return self.place > other.place
