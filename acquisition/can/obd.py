"""OBD-II straight on a CAN interface (ISO 15765-4). Only read-only requests and their flow control are sent."""

import itertools
import math
from collections.abc import Iterable, Mapping

from acquisition.can.bus import LAST_11_BIT_ID, Bus, Frame
from acquisition.obd import frames, pids, raw_log
from acquisition.obd.adapter.protocol_search import IN_11_BITS, IN_29_BITS
from acquisition.obd.frames import CONSECUTIVE_FRAME, FIRST_FRAME, FRAME_BYTES, PENDING, REFUSAL
from acquisition.obd.link import LinkError, Reply
from acquisition.obd.raw_log import RawLog
from drive_data import Clock

USUAL_BITRATE = 500_000

_PADDING = b"\x55"
_SEND_THE_REST = b"\x30\x00\x00"
_GREETINGS = (pids.CLASSIC.request([0]), pids.UDS_IDENTIFICATION, pids.UDS.request([0]))

_POLL_S = 0.002
_LISTEN_S, _LISTEN_ONLY_S = 0.1, 1.1
_QUIET_S = 0.075
"""ECUs have 50 ms to answer. A request is over when none has spoken for this long."""
_FIRST_REPLY_S, _LONGEST_S = 0.2, 1.5


def _ids(addresses: Iterable[str]) -> tuple[int, ...]:
    """An ELM327 is given a 29-bit id without its priority."""
    return tuple(int(address if len(address) == 3 else f"18{address}", 16) for address in addresses)


def is_reply(can_id: int) -> bool:
    return 0x7E8 <= can_id <= 0x7EF or can_id >> 8 == 0x18DAF1


def ecu(reply_id: int) -> int:
    """The address that a ``Reply`` gives for this id."""
    return reply_id if reply_id <= LAST_11_BIT_ID else reply_id & 0xFF


def is_consecutive(data: bytes) -> bool:
    return bool(data) and data[0] >> 4 == CONSECUTIVE_FRAME


def _printed(frame: Frame) -> str:
    """As an ELM327 prints it, so that one parser and one kind of raw log serve both."""
    return f"{frame.can_id:03X}{frame.data.hex().upper()}"


def _own_address(reply_id: int) -> int:
    """The id on which the ECU that sent this reply listens."""
    return reply_id - 8 if reply_id <= LAST_11_BIT_ID else 0x18DA00F1 | (reply_id & 0xFF) << 8


class CanLink:
    """A ``Link``. The bit rate is never found by trial, as a wrong one disturbs the car's bus."""

    def __init__(self, port: str, clock: Clock, log: RawLog | None = None) -> None:
        self._bus, self._clock, self._log = Bus(port, USUAL_BITRATE, cautious=True), clock, log
        self._request_ids: tuple[int, ...] = ()
        self.identity = f"python-can, {self._bus.port}"
        self.complaint = ""
        """What last came instead of an answer."""
        self.broken: Mapping[int, str] = {}
        try:
            self._find_car()
        except BaseException:
            self.close()
            raise

    @property
    def protocol(self) -> str:
        ids = self._request_ids
        addressing = "11-bit" if ids[0] <= LAST_11_BIT_ID else "29-bit"
        if ids[0] not in _ids([IN_11_BITS.everyone, IN_29_BITS.everyone]):
            addressing += f", requests to {' '.join(f'{can_id:X}' for can_id in ids)}"
        return f"ISO 15765-4 (CAN, {addressing}, {self._bus.bitrate / 1000:g} kbit/s)"

    @property
    def notes(self) -> tuple[str, ...]:
        return self._bus.notes

    def request(self, payload: bytes) -> list[Reply]:
        if not pids.is_read_only(payload) or len(payload) >= FRAME_BYTES:
            raise ValueError(f"{payload.hex(' ')} is not a request for live data, and is never sent.")
        self._bus.receive()  # late replies to earlier requests
        for can_id in self._request_ids:
            self._send(can_id, bytes([len(payload)]) + payload)
        text = "".join(f"{_printed(frame)}\r" for frame in self._collect(payload[0])) or "NO DATA\r"
        if self._log:
            self._log.write(raw_log.REPLY, payload.hex().upper(), text)
        answer = frames.parse(payload, text)
        self.complaint, self.broken = answer.complaint or self.complaint, answer.broken
        return answer.replies

    def reset(self) -> None:
        """Opening the interface again also brings its controller back from bus-off."""
        self._bus.close()

    def close(self) -> None:
        self._bus.close()

    def _send(self, can_id: int, data: bytes) -> None:
        self._bus.send(can_id, data.ljust(FRAME_BYTES, _PADDING))

    def _collect(self, service: int) -> list[Frame]:
        heard: list[Frame] = []
        busy: set[int] = set()
        asked_s, heard_s = self._clock.now(), math.inf
        while True:
            for frame in self._bus.receive():
                if not is_reply(frame.can_id) or len(frame.data) < 2:
                    continue
                heard.append(frame)
                heard_s = self._clock.now()
                busy.discard(frame.can_id)
                if frame.data[:4] == bytes([3, REFUSAL, service, PENDING]):
                    busy.add(frame.can_id)
                elif frame.data[0] >> 4 == FIRST_FRAME and frame.data[2:3] == bytes([service + 0x40]):
                    self._send(_own_address(frame.can_id), _SEND_THE_REST)
            quiet_s = heard_s + _QUIET_S if heard else asked_s + _FIRST_REPLY_S
            if self._clock.now() >= min(math.inf if busy else quiet_s, asked_s + _LONGEST_S):
                return heard
            self._clock.sleep(_POLL_S)

    def _find_car(self) -> None:
        """All ECUs are asked at once, and then each by itself, as some gateways pass on only such requests."""
        bus = self._bus
        is_alive = bool(bus.listen(self._clock, _LISTEN_ONLY_S if bus.only_listens else _LISTEN_S))
        other_rate = f"{bus.port}?bitrate={250_000 if bus.bitrate == USUAL_BITRATE else USUAL_BITRATE}"
        if bus.only_listens:
            raise LinkError(
                f"Nothing is heard on {bus.port} at {bus.bitrate} bit/s, and this adapter cannot show a wrong bit "
                f"rate, so nothing was sent. Check the wiring and the ignition, or try {other_rate}. Many cars are "
                "silent until asked: if you are sure of the bit rate, give the port the option send_first=true."
            )
        rounds = itertools.product((False, True), _GREETINGS * 2, (IN_11_BITS, IN_29_BITS))
        for is_each, greeting, known in rounds:
            if bus.errors and not is_alive:
                raise LinkError(
                    f"{bus.port} gives only error frames at {bus.bitrate} bit/s. Check the wiring and the "
                    f"ignition, or try {other_rate}."
                )
            if self._answers(_ids(known.engines if is_each else [known.everyone]), [greeting]):
                if is_each:  # NOx may come from another ECU than the one that has answered
                    ids, tries = _ids([*known.engines, *known.others]), (greeting, greeting, _GREETINGS[-1])
                    found = tuple(can_id for can_id in ids if self._answers((can_id,), tries))
                    self._request_ids = found or _ids(known.engines)
                return
        heard = "carries traffic, but no ECU answers OBD requests" if is_alive else "is silent"
        raise LinkError(
            f"The car does not answer: {bus.port} {heard}. Turn the ignition on, and check the bit rate "
            "and that the interface is on pins 6 and 14 of the OBD socket."
        )

    def _answers(self, ids: tuple[int, ...], greetings: Iterable[bytes]) -> bool:
        self._request_ids = ids
        return any(map(self.request, greetings))
