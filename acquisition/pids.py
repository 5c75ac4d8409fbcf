"""Checked decoders for service 01. A reply of the wrong service, PID or length is no reading."""

import math
from collections.abc import Callable
from typing import NamedTuple

from acquisition import channels
from acquisition.exhaust import DIESEL_G_PER_L

Values = dict[str, float]


class Pid(NamedTuple):
    length: int
    decode: Callable[[bytes], Values]


def _scaled(channel: str, length: int, scale: float = 1.0, offset: float = 0.0) -> Pid:
    return Pid(length, lambda data: {channel: int.from_bytes(data) * scale + offset})


def _nox(data: bytes) -> Values:
    values = {}
    for slot in (0, 1):
        if data[0] >> slot & 1:
            ppm = int.from_bytes(data[1 + 2 * slot : 3 + 2 * slot])
            no_data = data[0] >> (4 + slot) & 1 or ppm == 0xFFFF
            values[channels.nox_ppm(slot + 1)] = math.nan if no_data else float(ppm)
    return values


PIDS: dict[int, Pid] = {
    0x05: _scaled(channels.COOLANT, 1, offset=-40),
    0x0C: _scaled(channels.RPM, 2, 1 / 4),
    0x0D: _scaled(channels.SPEED, 1),
    0x10: _scaled(channels.AIR, 2, 1 / 100),
    0x44: _scaled(channels.LAMBDA, 2, 1 / 32768),
    0x46: _scaled(channels.AMBIENT, 1, offset=-40),
    0x5E: _scaled(channels.FUEL, 2, DIESEL_G_PER_L / 20 / 3600),
    0x83: Pid(9, _nox),
    0x9E: _scaled(channels.EXHAUST, 2, 1 / 5),
}


def checked_data(pid: int, length: int, payload: bytes) -> bytes | None:
    return payload[2:] if len(payload) == 2 + length and payload[0] == 0x41 and payload[1] == pid else None


def decode(pid: int, payload: bytes) -> Values:
    data = checked_data(pid, PIDS[pid].length, payload)
    return {} if data is None else PIDS[pid].decode(data)


def supported(base: int, payload: bytes) -> set[int]:
    """The PIDs that the bitmap at ``base`` (0x00, 0x20, ...) lists."""
    bits = int.from_bytes(checked_data(base, 4, payload) or b"")
    return {base + n for n in range(1, 33) if bits >> (32 - n) & 1}
