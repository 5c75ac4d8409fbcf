"""From what an ELM327 prints, with headers on, to whole messages.

CAN messages are put together here, because python-obd pads cut frames with zeros and drops a message
that has a repeated frame or a "pending" before it. It does parse the older protocols.
"""

import re
from typing import NamedTuple

from acquisition import pids
from acquisition.link import Reply

_CAN_FRAME = re.compile(r"(?:(7E[89A-F])|18DAF1([0-9A-F]{2}))((?:[0-9A-F]{2}){2,8})")
_HEX = re.compile(r"(?:[0-9A-F]{2})+")
_REQUEST = re.compile(r"(?:01|22F[48])(?:[0-9A-F]{2})+")
_PROGRESS = re.compile(r"SEARCHING\.*|BUS INIT: ?\.*(?:OK)?(?! ?\.*ERROR)")
_NOISE = "".join(map(chr, [*range(33), *range(127, 256)]))
_REFUSAL, _PENDING = 0x7F, 0x78
_FRAME_BYTES = 8


class Answer(NamedTuple):
    replies: list[Reply]
    """The messages that are of the request's service and start with one of its PIDs."""
    complaint: str
    """What was said instead, such as ``NO DATA``."""
    is_early: bool
    """This belongs to an earlier command, or says "wait": the real answer may be yet to come."""


def lines_of(text: str) -> list[str]:
    lines = _PROGRESS.sub("", text.replace("\0", "")).replace("\n", "\r").split("\r")
    return [clean for line in lines if (clean := line.lstrip(_NOISE).rstrip(" "))]


def parse(request: bytes, text: str, *, can: bool = True) -> Answer:
    """``text`` is what came before one prompt."""
    frames, words, is_early = [], [], False
    echo = request.hex().upper()
    for line in lines_of(text):
        packed = line.replace(" ", "").upper()
        if packed == echo:
            continue
        if _REQUEST.fullmatch(packed):
            return Answer([], "the answer to another request", True)
        if (_CAN_FRAME if can else _HEX).fullmatch(packed):
            frames.append(packed)
        else:
            words.append(line)
            is_early |= packed == "OK" or packed.startswith(("ELM", "AT"))
    replies = []
    for reply in _can_messages(frames) if can else _older_messages(frames):
        payload = reply.payload
        if _fits(request, payload):
            replies.append(reply)
        elif payload[:2] == bytes([_REFUSAL, request[0]]) and len(payload) == 3:
            words.append(f"refusal {payload[2]:02X}")
            is_early |= payload[2] == _PENDING
        else:
            words.append("the answer to another request")
            is_early = True
    if replies:
        return Answer(replies, "", False)
    return Answer([], words[-1] if words else "a broken reply" if frames else "an empty reply", is_early)


def _fits(request: bytes, payload: bytes) -> bool:
    if payload[0] != request[0] + 0x40:
        return False
    step = 1 if request[0] == pids.CLASSIC.code else 2
    return any(payload[1 : 1 + step] == request[at : at + step] for at in range(1, len(request), step))


def _can_messages(frames: list[str]) -> list[Reply]:
    """ISO 15765-2. A frame holds just what it should, or is padded to 8 bytes; any other has lost something."""
    messages: list[Reply] = []
    unfinished: dict[int, tuple[int, int, bytes]] = {}
    previous: dict[int, bytes] = {}
    for frame in frames:
        header = 3 if frame[0] == "7" else 8
        ecu, data = int(frame[:3] if header == 3 else frame[6:8], 16), bytes.fromhex(frame[header:])
        if previous.get(ecu) == data:
            continue
        previous[ecu] = data
        kind, count = divmod(data[0], 16)
        begun = unfinished.pop(ecu, None)
        if kind == 0 and 0 < count < len(data) and len(data) in (1 + count, _FRAME_BYTES):
            messages.append(Reply(ecu, data[1 : 1 + count]))
        elif kind == 1 and len(data) == _FRAME_BYTES and (length := count << 8 | data[1]) >= _FRAME_BYTES:
            unfinished[ecu] = (length, 1, data[2:])
        elif kind == 2 and begun and count == begun[1] % 16:
            length, number, payload = begun
            payload += data[1:]
            if len(payload) == length or (len(payload) > length and len(data) == _FRAME_BYTES):
                messages.append(Reply(ecu, payload[:length]))
            elif len(data) == _FRAME_BYTES:
                unfinished[ecu] = (length, number + 1, payload)
    return messages


def _older_messages(frames: list[str]) -> list[Reply]:
    """J1850, ISO 9141 and KWP2000 frames: a header, one whole message, and a checksum."""
    from obd.protocols import ISO_9141_2  # slow to import; its parser serves all of these protocols

    parser = ISO_9141_2([])
    messages = [message for frame in dict.fromkeys(frames) for message in parser([frame])]
    return [Reply(message.tx_id, bytes(message.data)) for message in messages if message.data]
