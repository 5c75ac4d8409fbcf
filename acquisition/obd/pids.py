"""Requests for live data, and checked decoders for their replies, in service 01 and in OBDonUDS."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

from acquisition import channels
from acquisition.readings.nox_mass import DIESEL_G_PER_L

Values = dict[str, float]

SPEED, RPM, COOLANT, AMBIENT, EXHAUST = 0x0D, 0x0C, 0x05, 0x46, 0x9E
FAULT_LAMP, AFTERTREATMENT, REAGENT, EXHAUST_C = 0x01, 0x8B, 0x85, 0x78
STATE = (FAULT_LAMP, AFTERTREATMENT, REAGENT, EXHAUST_C)
# Where several PIDs give one signal, the best comes first.
NOX, NOX_3_4 = (0x83, 0xA1), (0xA7, 0xA8)
AIR, FUEL, LAMBDA = (0x10, 0x66), (0x9D, 0x5E), (0x24, 0x34, 0x44)
LAMBDA_RANGE, AIR_RANGE = 0x4F, 0x50
BITMAPS = range(0x00, 0x100, 0x20)

VIN, CALIBRATION_IDS, CALIBRATION_CHECKSUMS = 0x02, 0x04, 0x06
"""Not PIDs of live data, but kinds of information about the vehicle."""

UDS_IDENTIFICATION = b"\x22\xf8\x10"
_NO_READING = 0xFFFF
_FIRST_NOX_CODE = 0xFAFF
"""ECUs pass on the J1939 codes of their sensors: FAFF and FB00 for "not ready", and errors above."""
_TWO_SENSORS_BYTES, _BANK_2_BITS = 5, 0x0C


class Service(NamedTuple):
    name: str
    code: int
    prefix: bytes
    """What stands before each PID."""
    most_pids: int
    """What fits the one CAN frame that an ELM327 can send."""
    information_prefix: bytes

    def information(self, kind: int) -> bytes:
        return self.information_prefix + bytes([kind])

    def request(self, pids: Sequence[int]) -> bytes:
        return bytes([self.code, *[byte for pid in pids for byte in (*self.prefix, pid)]])


CLASSIC = Service("OBD-II service 01", 0x01, b"", 6, b"\x09")
UDS = Service("OBDonUDS", 0x22, b"\xf4", 3, b"\x22\xf8")
INFORMATION = frozenset(
    service.information(kind)
    for service in (CLASSIC, UDS)
    for kind in (VIN, CALIBRATION_IDS, CALIBRATION_CHECKSUMS)
)
_BY_REPLY_CODE = {service.code + 0x40: service for service in (CLASSIC, UDS)}


class Pid(NamedTuple):
    length: int
    decode: Callable[[bytes], Values]


def _byte(channel: str, offset: float = 0.0) -> Pid:
    return Pid(1, lambda data: {} if data[0] == 0xFF else {channel: data[0] + offset})


def _word(channel: str, scale: float, length: int = 2) -> Pid:
    def decode(data: bytes) -> Values:
        word = data[0] << 8 | data[1]
        return {} if word == _NO_READING else {channel: word * scale}

    return Pid(length, decode)


def _lambda(length: int) -> Pid:
    """A diesel is at full scale whenever it runs lean. Taking that for 2 overstates the exhaust by 3 % at most."""

    def decode(data: bytes) -> Values:
        return {} if data == b"\xff" * 4 else {channels.LAMBDA: int.from_bytes(data[:2]) / 32768}

    return Pid(length, decode)


def _supported_words(data: bytes, slots: int) -> list[int]:
    return [int.from_bytes(data[1 + 2 * slot : 3 + 2 * slot]) for slot in range(slots) if data[0] >> slot & 1]


def _air_sensors(data: bytes) -> Values:
    words = _supported_words(data, 2)
    return {channels.AIR: sum(words) / 32} if words and _NO_READING not in words else {}


def _nox(first_sensor: int, corrected: bool) -> Pid:
    names = [channels.nox_ppm(first_sensor + slot % 2, 1 + slot // 2, corrected) for slot in range(4)]

    def decode(data: bytes) -> Values:
        values = {}
        for slot, name in enumerate(names):
            if data[0] >> slot & 1:
                ppm = data[1 + 2 * slot] << 8 | data[2 + 2 * slot]
                values[name] = math.nan if data[0] >> (4 + slot) & 1 or ppm >= _FIRST_NOX_CODE else float(ppm)
        return values

    return Pid(9, decode)


def _fault_lamp(data: bytes) -> Values:
    return {} if data == b"\xff" * 4 else {channels.FAULT_LAMP: float(data[0] >> 7)}


def _aftertreatment(data: bytes) -> Values:
    """The first byte says which bits of the second count.

    A NOx trap's purge and a filter's passive regeneration are routine, and do not count as a regeneration.
    """
    filter_bit, active_bit, sulphur_bit, progress_bit = 0x01, 0x02, 0x08, 0x10
    if data[0] == 0xFF:
        return {}
    values = {channels.SOOT: data[2] * 100 / 255} if data[0] & progress_bit and data[2] != 0xFF else {}
    if data[0] & (filter_bit | sulphur_bit):
        is_passive = data[0] & active_bit and not data[1] & active_bit
        counted = sulphur_bit if is_passive else filter_bit | sulphur_bit
        values[channels.REGENERATING] = float(bool(data[0] & data[1] & counted))
    return values


def _reagent(data: bytes) -> Values:
    level_bit = 0x04
    return {channels.REAGENT: data[5] * 100 / 255} if data[0] & level_bit and data[0] != 0xFF else {}


def _hottest_exhaust(data: bytes) -> Values:
    words = [word for word in _supported_words(data, 4) if word != _NO_READING]
    return {channels.EXHAUST_C: max(words) / 10 - 40} if words else {}


PIDS: dict[int, Pid] = {
    COOLANT: _byte(channels.COOLANT, -40.0),
    AMBIENT: _byte(channels.AMBIENT, -40.0),
    SPEED: _byte(channels.SPEED),
    RPM: _word(channels.RPM, 1 / 4),
    EXHAUST: _word(channels.EXHAUST, 1 / 5),
    0x10: _word(channels.AIR, 1 / 100),
    0x66: Pid(5, _air_sensors),
    0x9D: _word(channels.FUEL, 1 / 50, length=4),
    0x5E: _word(channels.FUEL, DIESEL_G_PER_L / 20 / 3600),
    0x24: _lambda(4),
    0x34: _lambda(4),
    0x44: _lambda(2),
    0x83: _nox(1, corrected=False),
    0xA1: _nox(1, corrected=True),
    0xA7: _nox(3, corrected=False),
    0xA8: _nox(3, corrected=True),
    FAULT_LAMP: Pid(4, _fault_lamp),
    AFTERTREATMENT: Pid(7, _aftertreatment),
    REAGENT: Pid(10, _reagent),
    EXHAUST_C: Pid(9, _hottest_exhaust),
}
_LENGTHS = {pid: entry.length for pid, entry in PIDS.items()} | dict.fromkeys(
    [*BITMAPS, LAMBDA_RANGE, AIR_RANGE], 4
)


@lru_cache(maxsize=256)
def requested(request: bytes) -> frozenset[int] | None:
    """The PIDs that a request asks for; None if it is not a request for live data."""
    for service in (CLASSIC, UDS):
        step = len(service.prefix) + 1
        if (found := request[step::step]) and service.request(found) == request:
            return frozenset(found)
    return None


def is_read_only(request: bytes) -> bool:
    return request == UDS_IDENTIFICATION or request in INFORMATION or requested(request) is not None


def usual_length(request: bytes) -> int | None:
    """Of the whole reply, if the request is for one PID that is known."""
    is_single = len(requested(request) or ()) == 1 and request[-1] in _LENGTHS
    return len(request) + _LENGTHS[request[-1]] if is_single else None


def first_pid(payload: bytes) -> int | None:
    """The PID that a reply begins with, whether or not the rest makes sense."""
    service = _BY_REPLY_CODE.get(payload[0]) if payload else None
    if service is None or not payload.startswith(service.prefix, 1):
        return None
    return next(iter(payload[1 + len(service.prefix) :]), None)


def split(payload: bytes, request: bytes | None = None) -> dict[int, bytes]:
    """Each PID's data. Nothing, unless service, PIDs and lengths all fit each other and the request."""
    service = _BY_REPLY_CODE.get(payload[0]) if payload else None
    if service is None or (request is not None and request[0] != service.code):
        return {}
    allowed = _LENGTHS if request is None else requested(request) or ()
    found: dict[int, bytes] = {}
    at, prefix = 1, service.prefix
    data = payload[2 + len(prefix) :]
    if len(data) == _TWO_SENSORS_BYTES and (short := _short_nox_pid(payload, data[0], request)):
        return {short: data}
    while at + len(prefix) < len(payload) and payload.startswith(prefix, at):
        pid, start = payload[at + len(prefix)], at + len(prefix) + 1
        if pid not in allowed or pid not in _LENGTHS or pid in found:
            return {}
        at = start + _LENGTHS[pid]
        found[pid] = payload[start:at]
    return found if at == len(payload) else {}


def _short_nox_pid(payload: bytes, status: int, request: bytes | None) -> int | None:
    """Some cars end a NOx PID after two sensors. That is clear if it was asked for alone and claims no others."""
    pid = first_pid(payload)
    if pid is None or pid not in (*NOX, *NOX_3_4) or status & _BANK_2_BITS:
        return None
    return pid if request is None or requested(request) == frozenset([pid]) else None


def supported(base: int, data: bytes) -> set[int]:
    """The PIDs that the bitmap at ``base`` lists."""
    bits = int.from_bytes(data)
    return {base + n for n in range(1, 33) if bits >> (32 - n) & 1}


def rescaling(pid: int, data: bytes) -> dict[int, float]:
    """The factors by which a car's own full-scale value, if it states one, changes other PIDs."""
    if pid == LAMBDA_RANGE:
        return dict.fromkeys(LAMBDA, data[0] / 65535 * 32768 if data[0] else 1.0)
    return {0x10: data[0] * 10 / 65535 * 100 if data[0] else 1.0}
