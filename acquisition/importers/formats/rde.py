"""The EU's data exchange file for real driving emissions tests: rows of names, sources and units."""

from functools import partial

from acquisition.importers.columns.matching import recognise
from acquisition.importers.columns.selection import Selection
from acquisition.importers.request import Request
from drive_data import Trip
from drive_data.tables import Table, timestamps
from drive_data.tables.units import label, unit
from drive_data.trips import Series

_SOURCES = {"sensor": 1, "gps": 2, "ecu": 3}
"""After the test equipment's own, in the order in which the file format lists them."""
_ALL_SOURCES = {*_SOURCES, "trip", "analyser", "analyzer", "efm", "pems"}


def load(table: Table, request: Request) -> Trip | None:
    row = table.find_row("Time", "Vehicle speed")
    if row is None or row + 2 >= len(table.head):
        return None
    sources, units = (cells + [""] * len(table.head[row][1]) for _, cells in table.head[row + 1 : row + 3])
    names = [name.casefold() for name in table.head[row][1]]
    clock = names.index("time")
    # Other analysers' files have three such rows too, but names of their own in the second.
    if not _ALL_SOURCES.intersection(map(str.casefold, sources)) or not unit(units[clock]):
        return None
    labels = [
        label(name, units[i])._replace(
            title=f"{name} ({sources[i]})", examples=partial(table.examples, i, table.head[row + 2][0])
        )
        for i, name in enumerate(table.head[row][1])
    ]
    # Names repeat, one column for each source.
    suggested = [
        found._replace(rank=_SOURCES.get(sources[found.column].casefold(), 0) * len(labels) + found.column)
        for found in recognise(labels)
    ]
    selection = Selection(table.source, labels, suggested, request)
    columns = table.columns(row, 3, {clock, *selection.columns})
    time_s = timestamps.seconds(columns, clock, labels[clock])
    timestamps.require_order(columns, clock, time_s)
    return selection.trip(
        lambda column: Series(time_s, selection.numbers(column, columns)), "RDE exchange", records_s=[time_s]
    )
