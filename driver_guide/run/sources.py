"""Where a run's readings come from, other than the rollers."""

import contextlib
import math
import queue
from collections.abc import Callable, Mapping
from typing import Protocol, runtime_checkable

from acquisition import Probe
from acquisition.recording import Instrument
from drive_data import DopingbenchError
from drive_data.trips import Reading
from driver_guide.background import Repeater

_POLL_S = 0.005
_RETRY_S = 1.0


@runtime_checkable
class Feed(Probe, Protocol):
    """A probe whose ``poll`` never waits, and that can say why it is silent."""

    @property
    def problem(self) -> str | None: ...

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the run should know."""

    @property
    def provenance(self) -> Mapping[str, str]:
        """What the device says of itself."""


class Source:
    """A probe, and how recently it spoke. A run cannot go on without an ``essential`` one."""

    def __init__(self, name: str, probe: Probe, *, essential: bool = True) -> None:
        self.name, self.probe, self.essential = name, probe, essential
        self.heard_s = -math.inf
        """When the last reading arrived."""
        self.through_s = -math.inf
        """When the last reading was taken. A probe delivers in order, so nothing earlier is still to come."""

    def poll(self, now_s: float) -> list[Reading]:
        readings = self.probe.poll()
        if readings:
            self.heard_s, self.through_s = now_s, readings[-1].time_s
        return readings

    @property
    def problem(self) -> str | None:
        return self.probe.problem if isinstance(self.probe, Feed) else None


def drain(readings: "queue.SimpleQueue[Reading]") -> list[Reading]:
    return [readings.get() for _ in range(readings.qsize())]


class BackgroundFeed:
    """Polls the car, or an instrument, on a thread of its own, as a silent device holds up a request for seconds.

    With ``patient``, even the first attempt is made in the background, as the ignition may still be off. A simulated
    car whose time passes only by sleeping is polled ``in_step`` with the run instead, on the run's own thread.
    """

    def __init__(
        self, open_probe: Callable[[], Instrument], *, patient: bool = False, in_step: bool = False
    ) -> None:
        self._open = open_probe
        self._probe = None if patient else open_probe()
        self._readings: queue.SimpleQueue[Reading] = queue.SimpleQueue()
        self._pauses, self._closed = 0, False
        self.problem: str | None = None
        self.notes = self._probe.notes if self._probe else ()
        self._earlier_notes: tuple[str, ...] = ()
        self.provenance = self._probe.provenance if self._probe else {}
        self._repeater = None if in_step else Repeater(self._work, _POLL_S)

    @property
    def fault(self) -> str | None:
        """So that it is an ``Instrument`` itself."""
        return self.problem

    def poll(self) -> list[Reading]:
        if self._repeater is None:
            self._work()
        return drain(self._readings)

    def close(self) -> None:
        self._closed = True
        if self._repeater:
            self._repeater.close()
        self._drop()

    def _work(self) -> None:
        if self._pauses:
            self._pauses -= 1
            return
        try:
            if self._probe is None:
                self._probe = self._open()
                # The car may have other software by now. What it leaves unsaid this time is as before.
                self.provenance = {**self.provenance, **self._probe.provenance}
            for reading in self._probe.poll():
                self._readings.put(reading)
            self.problem = self._probe.fault
            self.notes = tuple(dict.fromkeys([*self._earlier_notes, *self._probe.notes]))
        except Exception as error:
            self.problem = str(error) if isinstance(error, DopingbenchError) else repr(error)
            self._pauses, self._earlier_notes = round(_RETRY_S / _POLL_S), self.notes
            self._drop()
        if self._closed:  # while a slow attempt to connect was under way
            self._drop()

    def _drop(self) -> None:
        probe, self._probe = self._probe, None
        if probe:
            with contextlib.suppress(DopingbenchError):  # its raw log may be what failed
                probe.close()
