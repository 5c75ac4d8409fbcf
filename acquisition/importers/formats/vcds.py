"""VCDS logs: rows of ids, names and units, and a time column before each channel.

Channels are known by id, since their names vary by version and language. Names serve for other ids, and for
the measuring blocks of older cars, which have no ids and one time column for each group of four.
"""

import re
from functools import partial
from typing import NamedTuple

import numpy as np

from acquisition import channels
from acquisition.importers.columns.matching import BY_ID, Match, match, recognise
from acquisition.importers.columns.selection import Selection
from acquisition.importers.columns.vocabulary import SIGNALS, concentration
from acquisition.importers.request import Request
from drive_data import Trip
from drive_data.kinematics import Floats
from drive_data.tables import Columns, Table, timestamps
from drive_data.tables.units import Label, label
from drive_data.trips import Series

_BY_ID = {
    "IDE00021": SIGNALS["rpm"],
    "IDE00025": SIGNALS["coolant"],
    "IDE00075": SIGNALS["speed"],
    "IDE00371": SIGNALS["fuel"],
    "IDE00556": SIGNALS["ambient"],
    "ENG247045": SIGNALS["exhaust"],
    "IDE03140": concentration(channels.nox_ppm(1)),
    "IDE03141": concentration(channels.nox_ppm(2)),
    "IDE13597": concentration(channels.nox_ppm(3)),
}
_BOTH_SENSORS = "IDE04098"
_SENSOR_IN_TEXT = {
    n: re.compile(rf"NOx(?:{tags})\s*:\s*(\d{{1,9}})", re.I) for n, tags in ((1, "11"), (2, "21|12"))
}
_ID = re.compile(r"(?:IDE|ENG|MAS)\d+")
_GROUP = re.compile(r"(?:gr\w+|block) [A-L] ?:", re.IGNORECASE)
_TIME = ("TIME", "ZEIT")


class _Channel(NamedTuple):
    column: int
    clock: int
    label: Label
    known: Match | None
    """By its id. The match counts channels, not the file's columns."""
    sensor_in_text: int | None = None


def load(table: Table, request: Request) -> Trip | None:
    rows = list(enumerate(cells for _, cells in table.head))
    if (row := next((i for i, cells in rows[:-2] if _is_id_row(cells)), None)) is not None:
        return _trip(table, row, _by_id(*_three_rows(table, row)), request)
    groups = next((i for i, cells in rows[:-3] if any(map(_GROUP.fullmatch, cells[:3]))), None)
    if groups is not None and (found := _of_blocks(*_three_rows(table, groups + 1))):
        return _trip(table, groups + 1, found, request)
    return None


def _three_rows(table: Table, row: int) -> list[list[str]]:
    """Each as wide as the widest."""
    rows = [cells for _, cells in table.head[row : row + 3]]
    return [cells + [""] * (max(map(len, rows)) - len(cells)) for cells in rows]


def _of_blocks(names: list[str], more: list[str], units: list[str]) -> list[_Channel]:
    """A name runs over two rows."""
    found, clock = [], None
    for column, unit in enumerate(units):
        if more[column].upper() in _TIME:
            clock = column
        elif clock is not None and (name := f"{names[column]} {more[column]}".strip()):
            found.append(_Channel(column, clock, label(name, unit), None))
    return found


def _by_id(ids: list[str], names: list[str], units: list[str]) -> list[_Channel]:
    found: list[_Channel] = []
    for column in range(1, len(ids)):
        if ids[column - 1].strip("'").upper() not in _TIME and not _ID.search(ids[column].upper()):
            continue
        channel_id = next(iter(_ID.findall(ids[column].upper())), ids[column])
        named = label(names[column], units[column])._replace(title=f"{channel_id} ({names[column]})")
        if channel_id == _BOTH_SENSORS:
            for n in _SENSOR_IN_TEXT:
                part = Label(f"{channel_id} sensor {n}", (), "ppm")
                # A sensor's own channel outranks the text that holds both.
                known = match(len(found), part, concentration(channels.nox_ppm(n)), BY_ID + 1)
                found.append(_Channel(column, column - 1, part, known, n))
        else:
            signal = _BY_ID.get(channel_id)
            known = match(len(found), named, signal, BY_ID) if signal else None
            found.append(_Channel(column, column - 1, named, known))
    return found


def _trip(table: Table, row: int, found: list[_Channel], request: Request) -> Trip:
    lines = [line for line, _ in table.head[row : row + 3]]
    labels = [each.label._replace(examples=partial(table.examples, each.column, lines[-1])) for each in found]
    by_id = [channel.known for channel in found if channel.known]
    by_name = [m for m in recognise(labels) if not found[m.column].known]
    selection = Selection(table.source, labels, by_id + by_name, request)
    header = list(zip(lines, _three_rows(table, row), strict=True))
    kept = {column for i in selection.columns for column in (found[i].column, found[i].clock)}
    columns = Columns(table, header, kept)

    def read(index: int) -> Series:
        channel = found[index]
        time_s = columns.numbers(channel.clock, timestamps.NO_READING)
        timestamps.require_order(columns, channel.clock, time_s)
        if channel.sensor_in_text:
            return Series(time_s, _in_text(columns, channel.column, channel.sensor_in_text))
        return Series(time_s, selection.numbers(index, columns, channel.column))

    return selection.trip(read, "VCDS")


def _is_id_row(cells: list[str]) -> bool:
    words = [cell.strip("'").upper() for cell in cells[:3]]
    return len(words) == 3 and (
        words[:2] == ["MARKER", "TIME"] or bool(words[0] and words[2].startswith("LOC. "))
    )


def _in_text(columns: Columns, column: int, sensor: int) -> Floats:
    matches = map(_SENSOR_IN_TEXT[sensor].search, columns.cells(column))
    return np.fromiter((float(m[1]) if m else np.nan for m in matches), np.float64, len(columns))
