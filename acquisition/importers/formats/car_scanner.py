"""Logs with one value in each row, beside its time, its signal's name and its unit, as Car Scanner's are."""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np

from acquisition.importers.columns.matching import recognise
from acquisition.importers.columns.selection import Selection, states
from acquisition.importers.request import Request
from drive_data import InputError, Trip
from drive_data.tables import Table, fold, timestamps
from drive_data.tables.units import Label, label
from drive_data.trips import Series

_VALUE, _UNITS, _SIGNALS = "value", ("units", "unit"), ("pid", "signal", "name", "parameter", "channel")
_SECONDS = label("time_s")
_MOST_SIGNALS = 5000


def load(table: Table, request: Request) -> Trip | None:
    if (header := _header(table)) is None:
        return None
    row, (clock, pid, value, unit), clock_label = header
    columns = table.columns(row, keep=(clock, pid, value, unit))
    signals: dict[tuple[str, str], int] = {}
    pairs = zip(columns.cells(pid), columns.cells(unit), strict=True)
    owner = np.fromiter((signals.setdefault(pair, len(signals)) for pair in pairs), np.int32, len(columns))
    if len(signals) > _MOST_SIGNALS:
        raise InputError(
            f"{table.source} has over {_MOST_SIGNALS} different PIDs. Check that its columns are in place."
        )

    def examples(signal: int) -> Iterator[str]:
        return itertools.compress(columns.cells(value), owner == signal)

    labels = [label(*pair)._replace(examples=partial(examples, i)) for i, pair in enumerate(signals)]
    first_of: dict[object, int] = {}  # one signal may be spelt in several ways
    same = [first_of.setdefault((each.words, each.unit), i) for i, each in enumerate(labels)]
    owner = np.array(same, dtype=np.int32)[owner]
    selection = Selection(table.source, labels, recognise(labels), request)
    in_words = np.isin(owner, [signal for signal in selection.columns if selection.is_state(signal)])
    values = columns.numbers(
        value, timestamps.NO_READING, where=np.isin(owner, selection.columns) & ~in_words
    )
    values[in_words] = states(itertools.compress(columns.cells(value), in_words))
    time_s = timestamps.seconds(columns, clock, clock_label)

    def read(signal: int) -> Series:
        rows = np.flatnonzero(owner == signal)
        timestamps.require_order(columns, clock, time_s[rows], rows)
        return Series(time_s[rows], values[rows])

    return selection.trip(read, "Car Scanner" if clock_label == _SECONDS else "CSV", records_s=[time_s])


def _header(table: Table) -> tuple[int, list[int], Label] | None:
    """The header's row, the columns of the time, the signal, the value and the unit, and the time's label."""
    if table.find_row(_VALUE) is None:
        return None
    for names in itertools.product(_SIGNALS, [_VALUE], _UNITS):
        if (row := table.find_row(*names)) is not None:
            titles = [fold(title) for title in table.head[row][1]]
            labels = [_SECONDS if title == "seconds" else label(title) for title in titles]
            for clock in timestamps.time_columns(labels):
                return row, [clock, *map(titles.index, names)], labels[clock]
    return None
