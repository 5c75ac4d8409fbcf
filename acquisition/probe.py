"""Sources of live readings."""

from typing import Protocol

from acquisition import pids
from acquisition.elm import Elm327
from acquisition.link import Link, LinkError, SerialTransport
from drive_data import Clock, SystemClock
from drive_data.series import Reading

_FAST_S, _SLOW_S = 0.5, 10.0


class Probe(Protocol):
    def poll(self) -> list[Reading]:
        """New readings, stamped by the shared clock. Call it often: it returns at once if nothing is due."""

    def close(self) -> None: ...


class ObdProbe:
    """Polls a car for speed, NOx and exhaust flow, one request a call."""

    def __init__(self, link: Link, clock: Clock) -> None:
        self._link, self._clock = link, clock
        offered = self._discover()
        if 0x0D not in offered:
            link.close()
            raise LinkError("The car does not report its speed (PID 0D). Check that the ignition is on.")
        flow = [0x9E] if 0x9E in offered else [0x10, 0x5E if 0x5E in offered else 0x44]
        periods = dict.fromkeys([0x0D, 0x83, *flow], _FAST_S) | dict.fromkeys([0x05, 0x46], _SLOW_S)
        self._period_s = {pid: period for pid, period in periods.items() if pid in offered}
        self._due_s = dict.fromkeys(self._period_s, clock.now())

    @classmethod
    def open(cls, port: str, clock: Clock | None = None) -> "ObdProbe":
        """Connect through the ELM327 adapter on a serial port or at ``socket://host:port``."""
        return cls(Elm327(SerialTransport(port), port), clock or SystemClock())

    def poll(self) -> list[Reading]:
        pid = min(self._due_s, key=self._due_s.__getitem__)
        asked_s = self._clock.now()
        if asked_s < self._due_s[pid]:
            return []
        self._due_s[pid] = max(self._due_s[pid] + self._period_s[pid], asked_s)
        for reply in sorted(self._link.request(bytes([0x01, pid]))):
            if values := pids.decode(pid, reply.payload):
                return [Reading(self._clock.now(), name, value) for name, value in values.items()]
        return []

    def close(self) -> None:
        self._link.close()

    def _discover(self) -> set[int]:
        offered = {0x00}
        for base in range(0x00, 0xE0, 0x20):
            if base in offered:
                for reply in self._link.request(bytes([0x01, base])):
                    offered |= pids.supported(base, reply.payload)
        return offered
