"""Car Scanner's logs, with one value in each row."""

import numpy as np

from acquisition.importers.request import Request
from acquisition.importers.selection import Selection, recognise
from drive_data import Trip, timestamps
from drive_data.series import Series
from drive_data.table import Table
from drive_data.units import label

_NAMES = ("SECONDS", "PID", "VALUE", "UNITS")


def load(table: Table, request: Request) -> Trip | None:
    if (row := table.find_row(*_NAMES)) is None:
        return None
    titles = [title.upper() for title in table.head[row][1]]
    clock, pid, value, unit = map(titles.index, _NAMES)
    columns = table.columns(row, keep=(clock, pid, value, unit))
    signals: dict[tuple[str, str], int] = {}
    pairs = zip(columns.cells(pid), columns.cells(unit), strict=True)
    owner = np.fromiter((signals.setdefault(pair, len(signals)) for pair in pairs), np.int32, len(columns))
    labels = [label(*pair) for pair in signals]
    selection = Selection(table.source, labels, recognise(labels), request)
    values = columns.numbers(value, timestamps.NO_READING, where=np.isin(owner, selection.columns))
    time_s = timestamps.seconds(columns, clock, label("time_s"))

    def read(signal: int) -> Series:
        rows = np.flatnonzero(owner == signal)
        timestamps.require_order(columns, clock, time_s[rows], rows)
        return Series(time_s[rows], values[rows])

    return selection.trip(read, "Car Scanner")
