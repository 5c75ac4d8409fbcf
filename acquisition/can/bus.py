"""A CAN interface, named by a port such as ``can://socketcan/can0?bitrate=500000``."""

import contextlib
import logging
import re
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import parse_qsl

from acquisition.can.serial_line import READ_S, SerialLineReader
from acquisition.obd.link import LinkError
from drive_data import Clock, InputError
from drive_data.files import quoted

if TYPE_CHECKING:
    import can

LAST_11_BIT_ID, ID_BITS = 0x7FF, 0x1FFFFFFF

_PORT = re.compile(r"can://(\w+)/([^?]+)(?:\?(.*))?", re.IGNORECASE)
_BITRATES = range(10_000, 1_000_001)
_SEND_S = 0.1
_LONGEST_READ_S = 0.25
"""A flood cannot hold the caller for longer."""
_LISTEN_STEP_S = 0.05
_MANY_FRAMES = 100
_FEW_LOST = 5
"""Opening a port in the middle of a frame loses one or two."""
_SEND_FIRST = "send_first"

# python-can's warnings repeat what it raises, and would stand beside the one line that names the cause.
logging.getLogger("can").addHandler(logging.NullHandler())


class Frame(NamedTuple):
    """A data frame. An id above ``LAST_11_BIT_ID`` has 29 bits. ``bus`` tells a log's channels apart."""

    time_s: float
    can_id: int
    data: bytes
    bus: object = None


def data_frames(messages: Iterable["can.Message"]) -> Iterator[Frame]:
    for message in messages:
        has_usual_id = message.is_extended_id == (message.arbitration_id > LAST_11_BIT_ID)
        if has_usual_id and not (message.is_error_frame or message.is_remote_frame):
            yield Frame(message.timestamp, message.arbitration_id, bytes(message.data), message.channel)


def is_can_port(port: str) -> bool:
    return port.lower().startswith("can://")


@dataclass(frozen=True)
class CanPort:
    """``options`` go to python-can's interface as they stand, except ``send_first``."""

    interface: str
    channel: str
    options: dict[str, str]

    @classmethod
    def parse(cls, port: str) -> "CanPort":
        if not (match := _PORT.fullmatch(port)):
            raise InputError(
                f"{quoted(port)} is no CAN port. Give can://INTERFACE/CHANNEL, such as can://socketcan/can0."
            )
        options = dict(parse_qsl(match[3] or "", keep_blank_values=True))
        bitrate = options.get("bitrate")
        if bitrate is not None and not (re.fullmatch("[0-9]{1,7}", bitrate) and int(bitrate) in _BITRATES):
            raise InputError(f"{quoted(bitrate)} is no CAN bit rate. Give it in bit/s, such as 250000.")
        return cls(match[1].lower(), match[2], options)

    def __str__(self) -> str:
        return f"can://{self.interface}/{self.channel}"


def _serial_port(bus: Any) -> Any:
    return bus.serialPortOrig


class Bus:
    """Opens the interface when it is needed, and so again after a failure. No call waits for a frame.

    A serial-line adapter reports no error frames, which would show a wrong bit rate. If it is ``cautious``, it stays
    in listen-only mode until it has heard a frame, unless the port's option ``send_first`` allows more.
    """

    def __init__(self, port: str, usual_bitrate: int, *, cautious: bool = False) -> None:
        self.port = CanPort.parse(port)
        self.bitrate = int(self.port.options.get("bitrate", usual_bitrate))
        self.errors = 0
        """Error frames so far. They come of a wrong bit rate, or of bad wiring."""
        is_allowed = self.port.options.get(_SEND_FIRST, "").lower() in ("true", "yes", "1")
        self.only_listens = cautious and self.port.interface == "slcan" and not is_allowed
        self._bus: can.BusABC | None = None
        self._reader: SerialLineReader | None = None
        self._is_overloaded = False

    @property
    def notes(self) -> tuple[str, ...]:
        overload = (
            f"The CAN interface {self.port} does not keep up with its bus, so frames are late or lost. "
            "Use a faster interface or serial line, or a quieter bus."
        )
        return (overload,) if self._is_overloaded else ()

    def receive(self) -> list[Frame]:
        """What has arrived since the last call, on the interface's own clock."""
        import can

        with self._opened() as bus:
            if self._reader:
                taken = self._reader.take()
                messages = [
                    can.Message(at_s, can_id, is_long, data=data) for at_s, can_id, is_long, data in taken
                ]
                self._is_overloaded |= self._reader.lost > _FEW_LOST
            else:
                messages = self._waiting(bus)
        self.errors += sum(message.is_error_frame for message in messages)
        return list(data_frames(messages))

    def listen(self, clock: Clock, duration_s: float) -> list[Frame]:
        """What arrives in this time. It is fetched in steps, so that no driver's buffer overflows."""
        self.receive()
        frames = []
        for _ in range(round(duration_s / _LISTEN_STEP_S)):
            clock.sleep(_LISTEN_STEP_S)
            frames += self.receive()
        if frames and self.only_listens:
            self.only_listens = False
            if "listen_only" not in self.port.options:
                with self._opened() as bus:
                    _serial_port(bus).write(b"C\rO\r")  # close the channel, and open it in normal mode
        return frames

    def _waiting(self, bus: "can.BusABC") -> list["can.Message"]:
        messages, end_s = [], time.monotonic() + _LONGEST_READ_S
        while (message := bus.recv(0)) is not None:
            messages.append(message)
            if time.monotonic() > end_s:
                self._is_overloaded |= len(messages) > _MANY_FRAMES  # with fewer, this process was held up
                break
        return messages

    def send(self, can_id: int, data: bytes) -> None:
        import can

        with self._opened() as bus:
            bus.send(can.Message(0.0, can_id, can_id > LAST_11_BIT_ID, data=data), _SEND_S)

    def close(self) -> None:
        if self._reader:
            self._reader.close()
        bus, self._bus, self._reader = self._bus, None, None
        if bus is not None:
            with contextlib.suppress(Exception):  # an interface that was unplugged
                bus.shutdown()

    @contextlib.contextmanager
    def _opened(self) -> Iterator["can.BusABC"]:
        import can  # slow to import

        if self.port.interface not in can.VALID_INTERFACES:
            known = ", ".join(sorted(can.VALID_INTERFACES))
            raise InputError(f"There is no CAN interface {quoted(self.port.interface)}. Choose from {known}.")
        try:
            if self._bus is None:
                given = {"channel": self.port.channel, "bitrate": str(self.bitrate), **self.port.options}
                given.pop(_SEND_FIRST, None)
                options: dict[str, Any] = {key: can.util.cast_from_string(v) for key, v in given.items()}
                if is_serial := self.port.interface == "slcan":
                    options = {"listen_only": self.only_listens, **options, "timeout": READ_S}
                self._bus = can.Bus(interface=self.port.interface, ignore_config=True, **options)
                self._reader = SerialLineReader(_serial_port(self._bus)) if is_serial else None
            yield self._bus
        except Exception as error:  # each vendor's driver has errors of its own
            self.close()
            cause = " ".join(str(error).split())[:150] or type(error).__name__
            raise LinkError(
                f"The CAN interface {self.port} fails ({cause}). Check its driver, that it is up, and the cable."
            ) from error
