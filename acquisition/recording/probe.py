"""Sources of live readings."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from typing import Protocol

import numpy as np

from acquisition import channels
from acquisition.can.bus import is_can_port
from acquisition.can.obd import CanLink
from acquisition.obd import pids
from acquisition.obd import raw_log as events
from acquisition.obd.adapter.session import Elm327
from acquisition.obd.adapter.transport import Port, Transport
from acquisition.obd.decoder import Decoder
from acquisition.obd.identity import Identity
from acquisition.obd.link import Link, LinkError
from acquisition.obd.polling import PollPlan
from acquisition.obd.raw_log import RawLog
from acquisition.obd.survey import await_recovery, survey
from acquisition.obd.unreadable_pids import Unreadable
from acquisition.readings import sensor_choice
from drive_data import Clock, SystemClock
from drive_data.files import StrPath
from drive_data.trips import Reading

_UNANSWERED_S = 1.4
"""With the half second between rounds, this notices within 2 s that the car has stopped answering."""
_UNANSWERED_REQUESTS = 4


class Probe(Protocol):
    def poll(self) -> list[Reading]:
        """New readings, stamped by the shared clock. Call it often: it returns at once if nothing is due."""

    def close(self) -> None: ...


def announce(decoder: Decoder, time_s: float) -> list[Reading]:
    """The readings that open a recording: each channel that the car has, still unknown."""
    return [reading for reading in decoder.gap(time_s - 1) if reading.channel != channels.SPEED]


class ObdProbe:
    """Polls a car for speed, NOx, exhaust flow, fuel and temperatures, one request a call.

    A fault of the link never raises from ``poll``. It gives one NaN on every channel, which marks the gap,
    and ``fault`` holds the cause until the car answers again.
    """

    def __init__(
        self, link: Link, clock: Clock, log: RawLog | None = None, *, with_vin: bool = False
    ) -> None:
        self._link, self._clock, self._log = link, clock, log
        self._decoder, self._identity = Decoder(), Identity()
        self._adapter = link if isinstance(link, Elm327) else None
        self._device = link if isinstance(link, Elm327 | CanLink) else None
        self.fault: str | None = None
        self._unanswered, self._unanswered_since_s = 0, 0.0
        try:
            may_combine = not self._adapter or self._adapter.may_combine
            self.survey = survey(link, clock, self._decoder, may_combine=may_combine, broken=self._broken)
            with self._dispensable():
                self._identity.ask(link, clock, self.survey.service, self.survey.ecus, with_vin=with_vin)
            if self._adapter:
                with self._dispensable():
                    self._adapter.try_counts(self.survey.service.request([pids.SPEED]))
            self._note(events.START)
        except BaseException:
            self.close()
            raise
        self._plan = PollPlan(self.survey, self._decoder)
        self._opening = announce(self._decoder, clock.now())

    @classmethod
    def open(
        cls,
        port: str | Callable[[], Transport],
        clock: Clock | None = None,
        *,
        baud: int | None = None,
        raw_log: StrPath | None = None,
        with_vin: bool = False,
    ) -> "ObdProbe":
        """Connect through the ELM327 adapter on a serial port or at ``socket://host:port``, or through
        the CAN interface at ``can://interface/channel``.

        Without ``baud`` the usual rates are tried. ``raw_log`` is a new file for all that the adapter says.
        The VIN, which identifies the car's owner, is asked for only ``with_vin``.
        """
        clock = clock or SystemClock()
        log = None if raw_log is None else RawLog(raw_log, clock)
        if isinstance(port, str) and is_can_port(port):
            return cls(CanLink(port, clock, log), clock, log, with_vin=with_vin)
        connect, name = (Port(port, baud), port) if isinstance(port, str) else (port, "the simulated port")
        return cls(Elm327(connect, name, clock, log), clock, log, with_vin=with_vin)

    @property
    def nox_sensors(self) -> list[int]:
        """Those that the car has, whether or not they give readings yet."""
        return list(sensor_choice.numbered_sensors(dict.fromkeys(self._decoder.channels, np.full(1, np.nan))))

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the trip should know, such as ECUs that disagree."""
        return (*self._decoder.notes, *(self._link.notes if isinstance(self._link, CanLink) else ()))

    @property
    def withholds_speed(self) -> bool:
        """Whether the car's last answer was that it has no speed to give."""
        return self._decoder.withholds_speed

    @property
    def unreadable(self) -> list[Unreadable]:
        """The PIDs that the car lists and that have given nothing usable. ``notes`` tells of them too."""
        return self._decoder.unreadable

    @property
    def conditions(self) -> dict[str, float]:
        """The last reading of each temperature and of the car's state."""
        return dict(self._decoder.conditions)

    @property
    def provenance(self) -> dict[str, str]:
        adapter = (
            {"adapter": self._device.identity, "protocol": self._device.protocol} if self._device else {}
        )
        if self._adapter and (workarounds := self._adapter.workarounds):
            adapter["workarounds"] = "; ".join(workarounds)
        ecus = " ".join(f"{ecu:X}" for ecu in self.survey.ecus)
        return {**adapter, "service": self.survey.service.name, "ecus": ecus, **self._identity.facts}

    def poll(self) -> list[Reading]:
        asked_s = self._clock.now()
        request = self._plan.next_request(asked_s)
        if request is None:
            return []
        opening, self._opening = self._opening, []
        try:
            replies = self._link.request(request)
        except LinkError as error:
            self._unanswered = 0
            self._plan.restart()
            return opening + self._lose(str(error))
        readings = self._decoder.feed(self._clock.now(), replies, request)
        self._decoder.missed(request, self._broken())
        self._plan.heard(request, bool(readings))
        if not readings:
            return opening + self._miss(asked_s)
        self._unanswered = 0
        if self.fault:
            self.fault = None
            self._note(events.BACK)
        return opening + readings

    def close(self) -> None:
        self._link.close()
        if self._log:
            self._log.close()

    @contextlib.contextmanager
    def _dispensable(self) -> Iterator[None]:
        """A step that may upset an adapter, and that a recording can do without."""
        try:
            yield
        except LinkError:
            with contextlib.suppress(LinkError):  # polling goes on trying
                await_recovery(self._link, self._clock, self.survey.service)

    def _broken(self) -> Mapping[int, str]:
        return self._device.broken if self._device else {}

    def _miss(self, asked_s: float) -> list[Reading]:
        if not self._unanswered:
            self._unanswered_since_s = asked_s
        self._unanswered += 1
        if (
            self._unanswered < _UNANSWERED_REQUESTS
            or self._clock.now() - self._unanswered_since_s < _UNANSWERED_S
        ):
            return []
        self._unanswered = 0
        self._link.reset()
        said = f" ({self._device.complaint!r:.60})" if self._device else ""
        return self._lose(f"The car has stopped answering{said}. Check the ignition.")

    def _lose(self, cause: str) -> list[Reading]:
        if self.fault:
            return []
        self.fault = cause
        self._note(events.LOST, cause)
        return self._decoder.gap(self._clock.now())

    def _note(self, event: str, text: str = "") -> None:
        if self._log:
            self._log.write(event, reply=text)
