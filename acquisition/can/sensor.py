"""A stand-alone NOx sensor in the exhaust, which broadcasts J1939."""

import math

from acquisition import channels
from acquisition.can import j1939
from acquisition.can.bus import Bus, Frame
from acquisition.obd.link import LinkError
from drive_data import Clock, InputError
from drive_data.trips import Reading

USUAL_BITRATE = 250_000
CAVEAT = (
    "NOx is from a stand-alone J1939 sensor, not from the car. "
    "Such sensors are good to about 10 ppm, and read ammonia as NOx."
)

_PGNS = (j1939.NOX_OUTLET, j1939.NOX_INTAKE)
_SENSOR_ADDRESSES = range(0x51, 0x58)
_LISTEN_S = 1.1
"""A little longer than the period of an engine's slowest broadcasts."""
_SILENT_S = 1.0
_HEAT_EVERY_S = 0.25


class J1939Sensor:
    """An ``Instrument``. Of two sensors it reads the outlet one, unless ``address`` names the other.

    It only listens, unless told to ``heat``: then it plays the engine that lets the sensor heat up. That is done
    only while nothing but NOx sensors has ever been heard, so never on a car's bus.
    """

    def __init__(self, port: str, clock: Clock, *, address: int | None = None, heat: bool = False) -> None:
        self._bus, self._clock, self._heat = Bus(port, USUAL_BITRATE), clock, heat
        self._stranger: int | None = None
        self.fault: str | None = None
        try:
            self._id = self._choose(self._noted(self._bus.listen(clock, _LISTEN_S)), address)
            if heat and self._stranger is not None:
                raise InputError(self._not_alone())
        except BaseException:
            self.close()
            raise
        self._polled_s = self._heard_s = clock.now()
        self._heated_s = -math.inf

    @property
    def provenance(self) -> dict[str, str]:
        return {"analyser": f"J1939 NOx sensor {j1939.address(self._id):#x} on {self._bus.port}"}

    @property
    def notes(self) -> tuple[str, ...]:
        not_heated = [self._not_alone()] if self._heat and self._stranger is not None else []
        return (CAVEAT, *self._bus.notes, *not_heated)

    def poll(self) -> list[Reading]:
        ours = [frame for frame in self._noted(self._bus.receive()) if frame.can_id == self._id]
        now_s, since_s, readings = self._clock.now(), self._polled_s, []
        for frame in ours:
            if (ppm := j1939.value(frame.can_id, frame.data)) is not None:
                # Interfaces have clocks of their own, which tell only how long ago a frame came.
                since_s = min(now_s, max(since_s, now_s - (ours[-1].time_s - frame.time_s)))
                readings.append(Reading(since_s, channels.NOX_PPM, ppm))
        self._polled_s = now_s
        if readings:
            self._heard_s = now_s
            self.fault = self._not_ready(ours[-1].data) if math.isnan(readings[-1].value) else None
        if now_s - self._heard_s > _SILENT_S:
            self.fault = f"The NOx sensor on {self._bus.port} has gone silent. Check its power and cable."
        elif self._heat and self._stranger is None and now_s - self._heated_s >= _HEAT_EVERY_S:
            self._heated_s = now_s
            self._bus.send(j1939.DEW_POINT_ID, j1939.DEW_POINT_PASSED)
        return readings

    def close(self) -> None:
        self._bus.close()

    def _noted(self, frames: list[Frame]) -> list[Frame]:
        """The same frames, after any stranger among them has been noted."""
        for frame in frames:
            is_sensors = frame.can_id > 0xFFFF and j1939.address(frame.can_id) in _SENSOR_ADDRESSES
            is_echo = (frame.can_id, frame.data) == (j1939.DEW_POINT_ID, j1939.DEW_POINT_PASSED)
            if not (is_sensors or is_echo or j1939.pgn(frame.can_id) in _PGNS):
                self._stranger = frame.can_id
        return frames

    def _choose(self, frames: list[Frame], address: int | None) -> int:
        heard = sorted({frame.can_id for frame in frames if j1939.pgn(frame.can_id) in _PGNS})
        wanted = [can_id for can_id in heard if address in (None, j1939.address(can_id))]
        best = [can_id for can_id in wanted if j1939.pgn(can_id) == j1939.NOX_OUTLET] or wanted
        if len(best) == 1:
            return best[0]
        bus = self._bus
        if heard:
            addresses = ", ".join(f"{j1939.address(can_id):#x}" for can_id in heard)
            raise InputError(
                f"The NOx sensors on {bus.port} are at {addresses}. Set address to one of these."
            )
        found = "other frames only" if frames else "error frames only" if bus.errors else "nothing"
        raise LinkError(
            f"No J1939 NOx sensor is heard on {bus.port} at {bus.bitrate} bit/s: {found}. "
            "Check its power, the bit rate and the bus's terminating resistors."
        )

    def _not_ready(self, data: bytes) -> str:
        if fault := j1939.nox_fault(data[-4:].ljust(4, b"\0")):
            return f"The NOx sensor reports {fault}, so its values are not used."
        advice = (
            "It takes some minutes to heat up." if self._heat else "It may wait to be told to heat (--heat)."
        )
        return f"The NOx sensor is not ready. {advice}"

    def _not_alone(self) -> str:
        return (
            f"{self._bus.port} carries more than NOx sensors (id {self._stranger:X}), so it may be a car's bus, "
            "and the sensor is not told to heat. Give the sensor a bus of its own."
        )
