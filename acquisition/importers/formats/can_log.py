"""CAN logs as text: candump's, Vector's ASC and PEAK's TRC. python-can parses their lines."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, NamedTuple

from acquisition.can.bus import Frame, data_frames
from acquisition.can.traffic import SAMPLE_EVERY, Traffic, is_of_use
from acquisition.importers.gaps import assemble_log
from acquisition.importers.request import Request
from acquisition.readings import instrument_delay
from drive_data import InputError, Trip
from drive_data.files import Text

_HEAD_LINES = 500
_MOST_DAMAGED = 0.1

_DUMP = re.compile(
    r"\s*\((?P<time>\d+\.\d+)\)\s+(?P<bus>\S+)\s+(?P<id>[0-9A-F]{3,8})"
    r"(?P<data>#(?:R\d?|(?:#[0-9A-F])?(?:[0-9A-F]{2})*))(?:_[0-9A-F])?(?:\s+[RT])?\s*",
    re.I,
)
_SCREEN = re.compile(
    r"\s*(?:\((?P<time>[\d .:-]+)\)\s*)?(?P<bus>\S+)\s+(?:[RT]X \S \S\s+)?"
    r"(?P<id>[0-9A-F]{3}|[0-9A-F]{8})\s+\[(?P<length>\d\d?)\](?P<data>(?: +[0-9A-F]{2}\b)*)"
)
_ASC_BASE = re.compile(r"\s*base\s+(hex|dec)(?:\s+timestamps\s+(\w+))?", re.I)
_ASC_EVENT = re.compile(r"\s*(\d+\.\d+)(\s.*)")
_ASC_ID = re.compile(r"\s+(?:\d+\s+(\w+?)x?\s+[RT]x|CANFD\s+\d+\s+[RT]x\s+(\w+?)x?)\s", re.I)
_ASC_TRUE_ID = re.compile(r"\sID = (\d+)(x?)")
_TRC_LINE = re.compile(r"\s*\d+\)\s+\d+(\.\d+)?\s+[0-9A-F]{4,8}\s+\d(\s|$)")
_TRC_VERSION = re.compile(r";\$FILEVERSION=(\d\.\d)")
_TRC_VERSIONS = ("1.0", "1.1", "1.3", "2.0", "2.1")


class _Format(NamedTuple):
    name: str
    reader: str
    """Its class in python-can."""
    header: list[str]
    tidy: Callable[[str, bool], str | None]
    """The line as the reader wants it; None if it holds no frame of use and is not wanted as a sample.

    It raises ``ValueError`` if the line is damaged.
    """


def load(text: Text, request: Request) -> Trip | None:
    head = [line for line in itertools.islice(text.lines(), _HEAD_LINES) if line.strip()]
    if (form := _asc(head) or _trc(head, text.source) or _candump(head, text.source)) is None:
        return None
    lines = _Lines(text, form)
    return with_damage(trip_of(lines.frames(), text.source, request, form.name), lines.damaged)


def with_damage(trip: Trip, lines: Sequence[int]) -> Trip:
    """With a note on these damaged lines, if there are any."""
    if not lines:
        return trip
    note = f"{len(lines)} damaged lines are left out; the first is line {lines[0]}."
    return replace(trip, notes=(note, *trip.notes))


def trip_of(frames: Iterable[Frame], source: str, request: Request, kind: str) -> Trip:
    """For every format that holds CAN frames."""
    traffic = Traffic(source, frames)
    series = traffic.series(request.nox_sensor)
    trip = assemble_log(series, source, request, kind, [traffic.others_s]).with_meta(**traffic.meta)
    facts = request.permitted(traffic.identity.facts)
    trip = replace(trip, notes=(*traffic.notes, *trip.notes)).with_meta(**facts)
    return instrument_delay.with_lag(trip) if "analyser" in traffic.meta else trip


class _Lines:
    """python-can's readers stop for good at a damaged line, so a new one takes over behind it."""

    def __init__(self, text: Text, form: _Format) -> None:
        self._source, self._form = text.source, form
        self._rest, self._number = enumerate(text.lines(), 1), 0
        self.damaged: list[int] = []

    def frames(self) -> Iterator[Frame]:
        import can  # slow to import

        reader: Any = getattr(can, self._form.reader)
        while True:
            try:
                yield from data_frames(self._whole(reader(self._tidied())))
            except InputError:
                raise
            except (ValueError, LookupError, OverflowError):
                self._count_damage()
            else:
                return

    def _tidied(self) -> Iterator[str]:
        yield from self._form.header
        for self._number, line in self._rest:  # noqa: B020
            if tidy := self._form.tidy(line, not self._number % SAMPLE_EVERY):
                yield tidy

    def _whole(self, messages: Iterable[Any]) -> Iterator[Any]:
        for message in messages:
            if len(message.data) == message.dlc or message.is_fd or message.is_remote_frame:
                yield message
            elif not message.is_error_frame:
                self._count_damage()

    def _count_damage(self) -> None:
        self.damaged.append(self._number)
        if len(self.damaged) > 10 + _MOST_DAMAGED * self._number:
            raise InputError(
                f"{self._source} has too many lines that are not {self._form.name} frames, the first being line "
                f"{max(1, self.damaged[0])}. Export it again."
            )


@lru_cache(maxsize=4096)
def _is_of_use(digits: str, base: int = 16) -> bool:
    """Most of a bus's frames are of no use, and are passed over before they cost the time of parsing."""
    return is_of_use(int(digits, base))


class _Stopwatch:
    """Some logs give each event's time since the one before. The times themselves show it, as they do not rise."""

    def __init__(self, first_times_s: list[float]) -> None:
        falls = sum(later < earlier / 2 for earlier, later in itertools.pairwise(first_times_s))
        is_steady = len(first_times_s) > 10 and len(set(first_times_s[2:])) == 1
        self._adds_up = max(first_times_s, default=0) < 1e3 and (falls > 1 or is_steady)
        self._total_s = 0.0

    def __call__(self, written_s: float) -> float:
        self._total_s = self._total_s + written_s if self._adds_up else written_s
        return self._total_s


def _candump(head: list[str], source: str) -> _Format | None:
    """Its log files (``-l``), and what it prints on the screen."""
    if not any(_DUMP.fullmatch(line) or _SCREEN.match(line) for line in head[:20]):
        return None
    stamps = [found["time"] for line in head if (found := _SCREEN.match(line))]
    if stamps and not any(stamps):
        raise InputError(
            f"{source} is candump's output without times. Log with 'candump -l' or 'candump -ta'."
        )
    stopwatch = _Stopwatch([float(stamp) for stamp in stamps if re.fullmatch(r"\d+\.\d+", stamp or "")])

    def tidy(line: str, is_sample: bool) -> str | None:
        if found := _DUMP.fullmatch(line):
            if not (is_sample or _is_of_use(found["id"])):
                return None
            return f"({found['time']}) {found['bus']} {found['id']}{found['data']}"
        if (found := _SCREEN.match(line)) and found["time"]:
            time_s, data = stopwatch(_seconds(found["time"])), found["data"].split()
            if not data or not (is_sample or _is_of_use(found["id"])):
                return None
            if len(data) == int(found["length"]):
                return f"({time_s:.6f}) {found['bus']} {found['id']}#{''.join(data)}"
        elif not line.strip() or line.startswith(("#", "DROPCOUNT")):
            return None
        raise ValueError

    return _Format("candump", "CanutilsLogReader", [], tidy)


def _seconds(stamp: str) -> float:
    return datetime.fromisoformat(stamp).replace(tzinfo=UTC).timestamp() if ":" in stamp else float(stamp)


def _asc(head: list[str]) -> _Format | None:
    base = next(filter(None, map(_ASC_BASE.match, head[:20])), None)
    events = [found for line in head if (found := _ASC_EVENT.match(line))]
    if not base and not any(re.match(r"\s+\d+\s+\w+\s+[RT]x\s+d\s+\d\s", event[2]) for event in events[:20]):
        return None
    radix = base[1].lower() if base else "hex"
    is_relative = bool(base and (base[2] or "").lower() == "relative")  # which python-can does not heed
    stopwatch = _Stopwatch([float(event[1]) for event in events] if is_relative else [])

    def tidy(line: str, is_sample: bool) -> str | None:
        if not (event := _ASC_EVENT.match(line)):
            return None
        time_s, rest = stopwatch(float(event[1])), event[2]
        if not (found := _ASC_ID.match(rest)):
            return None
        digits = found[1] or found[2]
        if found[1] and (true := _ASC_TRUE_ID.search(rest)):  # a database may have put a name in its place
            digits = format(int(true[1]), "X" if radix == "hex" else "d")
            rest = f"{rest[: found.start(1)]}{digits}{true[2]} {rest[found.end() - 3 :]}"
        is_wanted = re.fullmatch("[0-9A-Fa-f]+", digits) and (
            is_sample or _is_of_use(digits, 16 if radix == "hex" else 10)
        )
        return f"{time_s:.6f}{rest}" if is_wanted else None

    return _Format("ASC", "ASCReader", [f"base {radix}", "internal events logged"], tidy)


def _trc(head: list[str], source: str) -> _Format | None:
    header = list(itertools.takewhile(lambda line: line.lstrip().startswith(";"), head))
    stated = next(filter(None, (_TRC_VERSION.match(line.strip()) for line in header)), None)
    if not stated and not (header and any(map(_TRC_LINE.match, head[len(header) :][:5]))):
        return None
    if stated and stated[1] not in _TRC_VERSIONS:
        raise InputError(
            f"{source} is a TRC file of version {stated[1]}. Convert it to 2.1 with PEAK-Converter."
        )
    # The start time is of no use, and is written with the decimal mark of its computer.
    header = [line for line in header if line.lstrip().startswith((";$FILEVERSION", ";$COLUMNS"))]

    def tidy(line: str, is_sample: bool) -> str | None:
        words = line.split()
        if not words or words[0].startswith(";"):
            return None
        if len(words) < 3 or not words[0].rstrip(")").isdigit():
            raise ValueError
        ids = (word for word in words[2:5] if re.fullmatch("[0-9A-Fa-f]{3,8}", word))
        return line if any(is_sample or _is_of_use(word) for word in ids) else None

    return _Format("TRC", "TRCReader", header, tidy)
