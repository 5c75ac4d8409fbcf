"""From a car's messages to readings. Live polling, raw logs and LolaDrives files all come through here."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from acquisition import channels
from acquisition.obd import pids
from acquisition.obd.link import Reply
from acquisition.obd.unreadable_pids import Unreadable, worth_telling
from drive_data.trips import MAX_GAP_S, Reading

_RANK = {pid: rank for chain in (pids.AIR, pids.FUEL, pids.LAMBDA) for rank, pid in enumerate(chain)}
_READINGS_TO_TAKE_OVER = 3
_DISAGREEMENT_SHARE, _DISAGREEMENT_UNITS = 0.1, 3.0


@dataclass(slots=True)
class _Holder:
    """The ECU and PID that a channel is taken from."""

    ecu: int
    pid: int
    useful_s: float = -math.inf
    """When it last gave a reading other than 0."""
    has_read: bool = False
    challenges: int = 0
    """The readings that ECUs with a higher address have offered."""

    def yields_to_pid(self, pid: int, value: float, time_s: float) -> bool:
        if _RANK[pid] < _RANK[self.pid]:
            return value != 0
        return time_s - self.useful_s > MAX_GAP_S


@lru_cache(maxsize=4096)
def _values(pid: int, data: bytes) -> tuple[tuple[str, float], ...]:
    return tuple(pids.PIDS[pid].decode(data).items())


def _is_alone(request: bytes | None) -> bool:
    """In the reply to several PIDs, nothing shows which is at fault."""
    return request is None or len(pids.requested(request) or ()) == 1


class Decoder:
    """Takes each channel from one source, so that ECUs and PIDs that disagree are not interleaved.

    The ECU with the lowest address holds a channel, unless it has never had a reading and another has.
    Within an ECU, a lesser PID stands in while the better one gives nothing, or nothing but zeros.
    """

    def __init__(self) -> None:
        self.offered: defaultdict[int, set[int]] = defaultdict(set)
        """For each PID, the ECUs that list it or have answered it."""
        self.answered: defaultdict[int, set[int]] = defaultdict(set)
        self.conditions: dict[str, float] = {}
        """The last reading of each slow channel, also from before a recording began."""
        self.shortened: set[int] = set()
        """The PIDs that have come with fewer bytes than usual."""
        self.withholds_speed = False
        self._failures: dict[tuple[int, int], Unreadable] = {}
        self._read_s: dict[int, float] = {}
        self._has_moved: set[int] = set()
        self._holders: dict[str, _Holder] = {}
        self._scales: dict[tuple[int, int], float] = {}
        self._notes: dict[tuple[str, str], str] = {}

    @property
    def channels(self) -> list[str]:
        """Those that the car has spoken of, with or without a reading."""
        return list(self._holders)

    @property
    def unreadable(self) -> list[Unreadable]:
        return [failure for failure in self._failures.values() if worth_telling(failure, self.answered)]

    @property
    def notes(self) -> tuple[str, ...]:
        return (*map(str, self.unreadable), *self._notes.values())

    def is_alive(self, pid: int, time_s: float) -> bool:
        """The PID has given a reading lately, and not always 0."""
        return pid in self._has_moved and time_s - self._read_s[pid] <= MAX_GAP_S

    def gap(self, time_s: float) -> list[Reading]:
        """Readings that mark every channel as unknown, so that nothing is interpolated across this time."""
        return [Reading(time_s, name, math.nan) for name in self._holders]

    def feed(self, time_s: float, replies: Iterable[Reply], request: bytes | None = None) -> list[Reading]:
        taken: dict[str, float] = {}
        for ecu, payload in sorted(replies, key=lambda reply: reply.ecu):
            found = pids.split(payload, request)
            if not found and (first := pids.first_pid(payload)) in pids.PIDS and _is_alone(request):
                evidence, is_listed = payload.hex(" ").upper(), ecu in self.offered[first]
                self._failures[first, ecu] = Unreadable(first, ecu, evidence, is_listed=is_listed)
            for pid, data in found.items():
                if ecu not in self.answered[pid]:
                    self._first_answer(ecu, pid, data)
                if pid in pids.PIDS:
                    self._take(time_s, ecu, pid, data, taken)
                elif pid in pids.BITMAPS:
                    for listed in pids.supported(pid, data):
                        self.offered[listed].add(ecu)
                else:
                    self._scales |= {(ecu, other): by for other, by in pids.rescaling(pid, data).items()}
        self.conditions |= {name: value for name, value in taken.items() if name in channels.CONDITIONS}
        return [Reading(time_s, name, value) for name, value in taken.items()]

    def missed(self, request: bytes, broken: Mapping[int, str]) -> None:
        """After ``feed``: keeps why a listed PID did not come. ``broken`` has the frames that made no message."""
        if not _is_alone(request) or (pid := request[-1]) not in pids.PIDS:
            return
        for ecu in self.offered[pid] - self.answered[pid]:
            known = self._failures.setdefault((pid, ecu), Unreadable(pid, ecu))
            if ecu in broken and not known.evidence:
                self._failures[pid, ecu] = Unreadable(pid, ecu, broken[ecu], is_cut=True)

    def _first_answer(self, ecu: int, pid: int, data: bytes) -> None:
        self.answered[pid].add(ecu)
        self.offered[pid].add(ecu)
        if pid in pids.PIDS and len(data) < pids.PIDS[pid].length:
            self.shortened.add(pid)
            if pid in pids.NOX and channels.nox_ppm(2, corrected=pid != pids.NOX[0]) in dict(
                _values(pid, data)
            ):
                self._notes["nox", "short"] = (
                    f"NOx sensor 2 may be what the car calls bank 2, sensor 1, before the catalyst: PID {pid:02X} "
                    "comes in its short form, which does not tell."
                )

    def _take(self, time_s: float, ecu: int, pid: int, data: bytes, taken: dict[str, float]) -> None:
        if pid == pids.SPEED:
            self.withholds_speed = not _values(pid, data)
        for name, value in _values(pid, data):
            if self._scales:
                value *= self._scales.get((ecu, pid), 1.0)
            holder = self._holders.get(name) or self._holders.setdefault(name, _Holder(ecu, pid))
            is_reading = not math.isnan(value)
            if is_reading:
                self._read_s[pid] = time_s
                if value:
                    self._has_moved.add(pid)
            if name in channels.FLAGS:
                value = max(value, taken.get(name, 0.0))  # any ECU may raise it
            elif ecu != holder.ecu:
                if not self._yields_to_ecu(holder, name, ecu, value, taken.get(name, math.nan)):
                    continue
                holder = self._holders[name] = _Holder(ecu, pid)
            elif pid != holder.pid:
                if not holder.yields_to_pid(pid, value, time_s):
                    continue
                holder.pid = pid
            taken[name] = value
            if is_reading:
                holder.has_read = True
                if value:
                    holder.useful_s = time_s

    def _yields_to_ecu(self, holder: _Holder, name: str, ecu: int, value: float, held: float) -> bool:
        if ecu < holder.ecu and not holder.has_read:
            return True
        if math.isnan(value):
            return False
        if ecu < holder.ecu:
            self._notes[name, "moved"] = (
                f"{name} came from ECU {holder.ecu:X} until ECU {ecu:X} gave readings, and from that one after."
            )
            return True
        if abs(value - held) > max(_DISAGREEMENT_UNITS, _DISAGREEMENT_SHARE * abs(held)):
            self._notes.setdefault(
                (name, "differs"),
                f"ECUs disagree on {name}: {holder.ecu:X} says {held:g} and {ecu:X} says {value:g}. "
                f"{holder.ecu:X} is used.",
            )
        holder.challenges += 1
        return not holder.has_read and holder.challenges >= _READINGS_TO_TAKE_OVER
