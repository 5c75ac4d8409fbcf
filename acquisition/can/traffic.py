"""From the frames in a CAN log to signals: replies to OBD requests, J1939 broadcasts, or both."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache

import numpy as np

from acquisition import channels
from acquisition.can import j1939, obd, sensor
from acquisition.can.bus import Frame
from acquisition.channels import set_aside
from acquisition.obd import frames, pids
from acquisition.obd.decoder import Decoder
from acquisition.obd.identity import Identity
from acquisition.obd.link import Reply
from acquisition.readings.fill import fill, well_filled
from drive_data import InputError
from drive_data.trips import ReadingLog, Series

SAMPLE_EVERY = 128
"""Readers pass over the frames that are of no use, but for one in this many, which show how long the log lasts."""

_STEP_BACK_S = 5.0
"""Buffers and channels put a log out of order by less."""
_MESSAGE_S, _MESSAGE_FRAMES = 1.0, 40
_MOST_SENDERS = 1000
_AGREEMENT = 0.1

_INFORMATION = {bytes([request[0] + 0x40]) + request[1:]: request for request in pids.INFORMATION}
"""The requests for facts about the car, by how their replies begin."""

_Sender = tuple[int, object]
"""An id, and the bus that it is on."""


@lru_cache(maxsize=4096)
def is_of_use(can_id: int) -> bool:
    return obd.is_reply(can_id) or j1939.pgn(can_id) in j1939.PARAMETERS


class Traffic:
    """Frames must come in order of time. ``notes`` and ``meta`` are whole once ``series`` has been called."""

    def __init__(self, source: str, heard: Iterable[Frame]) -> None:
        self._source = source
        self.notes: list[str] = []
        self.meta: dict[str, str] = {}
        self.identity = Identity()
        self._decoder, self._replies = Decoder(), ReadingLog()
        self._unfinished: dict[_Sender, tuple[float, tuple[bytes, ...]]] = {}
        self._broadcasts: defaultdict[_Sender, array[float]] = defaultdict(lambda: array("d"))
        self._first_s, self._last_s, self._count = math.inf, -math.inf, 0
        others_s = array("d")
        for frame in heard:
            if not is_of_use(frame.can_id):
                others_s.append(frame.time_s)
                continue
            if obd.is_reply(frame.can_id):
                self._take_reply(frame)
            elif (value := j1939.value(frame.can_id, frame.data)) is not None:
                self._broadcasts[frame.can_id, frame.bus].extend((frame.time_s, value))
            else:
                continue
            self._check(frame.time_s)
        self.others_s = np.array(others_s)
        """The times of the frames that are of no use."""

    def series(self, nox_sensor: int | None) -> dict[str, Series]:
        """A J1939 NOx sensor is the vehicle's own if the vehicle speaks J1939 too, and else stands alone."""
        if self._count > _MESSAGE_FRAMES and self._first_s == self._last_s:
            raise InputError(f"{self._source} has the same time on every frame. Log with time stamps.")
        asked, broadcast = self._replies.series(), self._best_broadcasts()
        self.notes += self._decoder.notes
        if any(_fill(broadcast[name]) for name in (channels.SPEED, channels.RPM) if name in broadcast):
            return _merged(broadcast, asked)
        if channels.SPEED not in asked:
            found = ", ".join([*asked, *broadcast]) or "neither OBD replies nor known J1939 broadcasts"
            raise InputError(
                f"{self._source} has no vehicle speed (OBD PID 0D, or J1939 PGN 65265); it has {found}. "
                "Log while a tester asks for it, or decode the maker's own frames to MDF or CSV."
            )
        fitted = {name: broadcast.pop(name) for name in channels.NOX_CONCENTRATIONS if name in broadcast}
        series = _merged(asked, broadcast)
        if not fitted or (nox_sensor and not asked.keys().isdisjoint(channels.NOX_CONCENTRATIONS)):
            return series
        wanted = [channels.nox_ppm(nox_sensor or 2), channels.nox_ppm(2), *fitted]
        self.notes.append(sensor.CAVEAT)
        self.meta["analyser"] = "J1939 NOx sensor"
        series = {set_aside(name): one for name, one in series.items()}
        return series | {channels.NOX_PPM: next(fitted[name] for name in wanted if name in fitted)}

    def _check(self, time_s: float) -> None:
        if not time_s >= self._last_s - _STEP_BACK_S:
            raise InputError(
                f"{self._source}: time steps back by {self._last_s - time_s:,.0f} s, "
                f"{self._last_s - self._first_s:,.0f} s into the log. Split it there."
            )
        if time_s > self._last_s:
            self._first_s, self._last_s = min(self._first_s, time_s), time_s
        self._count += 1
        if len(self._broadcasts) + len(self._unfinished) > _MOST_SENDERS:
            raise InputError(
                f"{self._source} has over {_MOST_SENDERS} senders. Check that it is a vehicle's log."
            )

    def _take_reply(self, frame: Frame) -> None:
        """A message's frames are gathered until they make it whole."""
        sender = (frame.can_id, frame.bus)
        begun_s, parts = self._unfinished.pop(sender, (-math.inf, ()))
        if not obd.is_consecutive(frame.data):
            begun_s, parts = frame.time_s, ()
        parts += (frame.data,)
        if frame.time_s - begun_s > _MESSAGE_S or len(parts) > _MESSAGE_FRAMES:
            return
        if replies := _whole(obd.ecu(frame.can_id), parts):
            self._replies.extend(self._decoder.feed(frame.time_s, replies))
            payload = replies[0].payload
            if request := _INFORMATION.get(payload[:2]) or _INFORMATION.get(payload[:3]):
                self.identity.feed(replies, request)
        else:
            self._unfinished[sender] = (begun_s, parts)

    def _best_broadcasts(self) -> dict[str, Series]:
        """Several units send one PGN, most of them only "not available". They are never interleaved."""
        rivals: defaultdict[str, list[tuple[int, Series]]] = defaultdict(list)
        for can_id, bus in sorted(self._broadcasts, key=lambda sender: j1939.precedence(sender[0])):
            pairs = self._broadcasts[can_id, bus]
            series = Series(*np.frombuffer(pairs).reshape(-1, 2).T).in_order()
            rivals[j1939.PARAMETERS[j1939.pgn(can_id)].channel].append((can_id, series))
        best = {name: self._best(name, senders) for name, senders in rivals.items()}
        return {n: one for n, one in best.items() if n in channels.NOX_CONCENTRATIONS or _fill(one)}

    def _best(self, name: str, senders: list[tuple[int, Series]]) -> Series:
        (can_id, series), *others = well_filled(senders, [_fill(series) for _, series in senders])
        for other_id, other in others:
            gap = np.abs(other.at(series.time_s) - series.values)
            if np.nansum(gap) > _AGREEMENT * np.nansum(np.abs(series.values)):
                self.notes.append(
                    f"The ids {can_id:08X} and {other_id:08X} disagree on {name}. The first is used."
                )
                break
        return series


@lru_cache(maxsize=16384)
def _whole(ecu: int, parts: tuple[bytes, ...]) -> list[Reply]:
    return frames.reassemble([(ecu, data) for data in parts])


def _fill(series: Series) -> float:
    return fill(series, step_s=1)


def _merged(first: Mapping[str, Series], second: Mapping[str, Series]) -> dict[str, Series]:
    """Each signal from ``first``, unless ``second`` has far more of it."""
    fuller = {n: one for n, one in second.items() if n not in first or _fill(one) > 2 * _fill(first[n])}
    return {**first, **fuller}
