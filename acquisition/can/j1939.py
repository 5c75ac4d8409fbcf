"""The J1939 broadcasts that a trip needs. Numbers are little-endian."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from acquisition import channels
from acquisition.readings.nox_mass import DIESEL_G_PER_L

NOX_INTAKE, NOX_OUTLET = 61454, 61455
WHEEL_SPEED, TACHOGRAPH = 65265, 65132

DEW_POINT_ID, DEW_POINT_PASSED = 0x18FEDF00, b"\xff" * 7 + b"\x55"
"""As from an engine: the exhaust is dry, so NOx sensors may heat up. All else in it is "not available"."""

_FRAME_BYTES = 8
_NOT_READY = 0xFAFF
_LOWEST_PPM = -100.0
_YES, _NOT_STATED = 1, 3
_NO_FAILURE, _DIAGNOSING = 31, 1


class Parameter(NamedTuple):
    channel: str
    decode: Callable[[bytes], float]
    """Gives NaN for no reading."""


def _scaled(first_byte: int, length: int, scale: float, offset: float = 0.0) -> Callable[[bytes], float]:
    """Bytes count from 1. A highest byte from FB up means "error" or "not available"."""

    def decode(data: bytes) -> float:
        raw = data[first_byte - 1 : first_byte - 1 + length]
        return int.from_bytes(raw, "little") * scale + offset if raw[-1] < 0xFB else math.nan

    return decode


def nox_fault(status: bytes) -> str | None:
    """What a NOx sensor says is wrong with it in a frame's last four bytes (SPN 3228, 3232, 3234 and 5713)."""
    supply, heater, cell, _ = status
    for part, byte in (("heater", heater), ("measuring cell", cell)):
        # Zeros in all of the last three bytes are padding, and not the failure "too high".
        if (failure := byte & _NO_FAILURE) != _NO_FAILURE and any(status[1:]):
            return f"a fault of its {part} (FMI {failure})"
    if cell >> 5 == _DIAGNOSING:
        return "a self-diagnosis"
    return None if supply & 3 in (_YES, _NOT_STATED) or not any(status) else "a supply voltage out of range"


@lru_cache(maxsize=256)
def _is_measuring(status: bytes) -> bool:
    """By a frame's last four bytes. The first says whether the sensor is at temperature and its reading is stable."""
    return {status[0] >> 2 & 3, status[0] >> 4 & 3} <= {_YES, _NOT_STATED} and not nox_fault(status)


def _nox_ppm(data: bytes) -> float:
    raw = data[0] | data[1] << 8
    ppm = raw * 0.05 - 200
    # A gateway that passes on the value alone pads it with zeros.
    is_valid = raw < _NOT_READY and ppm >= _LOWEST_PPM and (_is_measuring(data[4:]) or not any(data[2:]))
    return round(ppm, 2) if is_valid else math.nan


def _regenerating(data: bytes) -> float:
    """The state 2 is "needed", which is not yet burning."""
    state = data[1] >> 2 & 3
    return math.nan if state == _NOT_STATED else float(state == _YES)


PARAMETERS = {
    WHEEL_SPEED: Parameter(channels.SPEED, _scaled(2, 2, 1 / 256)),
    TACHOGRAPH: Parameter(channels.SPEED, _scaled(7, 2, 1 / 256)),
    NOX_INTAKE: Parameter(channels.nox_ppm(1), _nox_ppm),
    NOX_OUTLET: Parameter(channels.nox_ppm(2), _nox_ppm),
    61456: Parameter(channels.nox_ppm(1, bank=2), _nox_ppm),
    61457: Parameter(channels.nox_ppm(2, bank=2), _nox_ppm),
    65247: Parameter(channels.EXHAUST, _scaled(6, 2, 0.2)),
    61450: Parameter(channels.AIR, _scaled(3, 2, 0.05 / 3.6)),
    65266: Parameter(channels.FUEL, _scaled(1, 2, 0.05 * DIESEL_G_PER_L / 3600)),
    61444: Parameter(channels.RPM, _scaled(4, 2, 1 / 8)),
    65262: Parameter(channels.COOLANT, _scaled(1, 1, 1, -40)),
    65269: Parameter(channels.AMBIENT, _scaled(4, 2, 1 / 32, -273)),
    65110: Parameter(channels.REAGENT, _scaled(1, 1, 0.4)),
    65217: Parameter(channels.ODOMETER, _scaled(1, 4, 0.005)),
    64892: Parameter(channels.REGENERATING, _regenerating),
}
"""By PGN. Where two give one channel, the better comes first."""


def pgn(can_id: int) -> int:
    """Right for broadcasts, which all of the above are. An 11-bit id gives none of them."""
    return can_id >> 8 & 0x3FFFF


def address(can_id: int) -> int:
    return can_id & 0xFF


def precedence(can_id: int) -> tuple[int, int]:
    """Sorts the senders of one channel: the better PGN first, then the lower address."""
    return list(PARAMETERS).index(pgn(can_id)), address(can_id)


def value(can_id: int, data: bytes) -> float | None:
    """None unless this is a whole frame of a known PGN."""
    parameter = PARAMETERS.get(pgn(can_id))
    return parameter.decode(data) if parameter and len(data) == _FRAME_BYTES else None
