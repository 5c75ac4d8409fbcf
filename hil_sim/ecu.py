"""The engine ECU's OBD-II service 01. It encodes on its own, so that it checks the recorder's decoders."""

from collections.abc import Callable

from acquisition.link import Reply
from hil_sim.simulation import Simulation

REPLY_S = 0.04
"""What one request costs, as on a good adapter."""


def _number(value: float, length: int) -> bytes:
    return max(0, min(round(value), 256**length - 1)).to_bytes(length)


def _nox(sim: Simulation) -> bytes:
    readings = (sensor.read_ppm() for sensor in sim.sensors)
    return b"\x03" + b"".join(b"\xff\xff" if ppm is None else _number(ppm, 2) for ppm in readings) + bytes(4)


_ENCODERS: dict[int, Callable[[Simulation], bytes]] = {
    0x05: lambda sim: _number(sim.coolant_c + 40, 1),
    0x0C: lambda sim: _number(sim.vehicle.rpm * 4, 2),
    0x0D: lambda sim: _number(sim.vehicle.speed_kmh, 1),
    0x10: lambda sim: _number(sim.vehicle.air_g_s * 100, 2),
    0x46: lambda sim: _number(sim.ambient_c + 40, 1),
    0x5E: lambda sim: _number(sim.vehicle.fuel_g_s * 3600 / 832 * 20, 2),
    0x83: _nox,
}


class Ecu:
    """Also a ``Link``: coupled directly, it leaves out the adapter and the serial line and nothing else."""

    def __init__(self, simulation: Simulation) -> None:
        self._sim = simulation

    def request(self, payload: bytes) -> list[Reply]:
        self._sim.sleep(REPLY_S)
        if payload[:1] != b"\x01":
            return []
        answer = b"".join(bytes([pid]) + data for pid in payload[1:] if (data := self._read(pid)))
        return [Reply(0, b"\x41" + answer)] if answer else []

    def reset(self) -> None:
        """There is nothing to restart."""

    def close(self) -> None:
        """There is nothing to release."""

    def _read(self, pid: int) -> bytes | None:
        if pid in _ENCODERS:
            return _ENCODERS[pid](self._sim)
        if pid % 0x20 or pid >= max(_ENCODERS):
            return None
        bits = sum(1 << (pid + 32 - known) for known in _ENCODERS if pid < known <= pid + 32)
        return (bits | (max(_ENCODERS) > pid + 32)).to_bytes(4)
