"""What the passenger's page is told while a trip is recorded."""

import contextlib
import math
import time
from collections.abc import Callable
from typing import Any

from acquisition import Status
from dopingbench.emission_classes import LegalLimit
from dopingbench.plain_data import plain
from dopingbench.rde.facts import facts_of
from dopingbench.rde.guidance import still_to_do, why_lost
from dopingbench.rde.rating import rate
from drive_data import BenchError, Trip
from driver_guide.display import Kind, Message

_RATE_EVERY_S = 2.0
_FIRST_FIGURES_KM = 1.0
"""Over a shorter way, a few seconds of idling give thousands of mg/km."""
_PAUSE_FACTOR = 20
"""Rating takes at most a twentieth of the time, so that a small computer keeps up with the car on a long trip."""


class Passenger:
    """Passes a recording on to ``show``: the readings each second, and the trip's rating every few seconds."""

    def __init__(self, show: Callable[[Kind, Message], None], limit: LegalLimit | None) -> None:
        self._show, self._limit = show, limit
        self._rde: dict[str, Any] | None = None
        self._due_s, self._time_s = 0.0, math.inf
        self.wait("No reading has arrived yet.")

    def wait(self, why: str) -> None:
        """Say why nothing is being recorded. The last trip's result stays."""
        self._send("waiting", problem=why)

    def watch(self, status: Status) -> None:
        is_new_trip, self._time_s, began_s = status.time_s <= self._time_s, status.time_s, time.monotonic()
        if status.trip_so_far and (is_new_trip or began_s >= self._due_s):
            with contextlib.suppress(BenchError):  # No speed has been accepted yet.
                self._rate(status.trip_so_far(), is_over=False)
            self._due_s = began_s + max(_RATE_EVERY_S, _PAUSE_FACTOR * (time.monotonic() - began_s))
        readings = {"time_s": status.time_s, "speed_kmh": status.speed_kmh, "nox_mg_s": status.nox_mg_s}
        self._send("recording", problem=status.fault or status.analyser_fault, **readings)

    def end(self, trip: Trip) -> None:
        """Show what ``rde`` says of the finished trip."""
        self._rate(trip, is_over=True)
        self._send("ended")

    def _rate(self, trip: Trip, *, is_over: bool) -> None:
        self._rde = None
        if rating := rate(trip, self._limit):
            advice = {} if is_over else {"to_do": list(still_to_do(rating)), "lost": list(why_lost(rating))}
            self._rde = facts_of(rating) | advice
            if not is_over and trip.distance_km < _FIRST_FIGURES_KM:
                self._rde |= dict.fromkeys(["nox_mg_per_km", "urban_nox_mg_per_km"])

    def _send(self, phase: str, **more: Any) -> None:
        self._show("status", plain({"phase": phase, "rde": self._rde, **more}))
