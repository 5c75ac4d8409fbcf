"""The EU's data exchange file for real driving emissions tests."""

import numpy as np

from acquisition import channels
from acquisition.assemble import assemble
from drive_data import Trip
from drive_data.series import Series
from drive_data.table import Table


def load(table: Table, nox_sensor: int | None) -> Trip | None:
    header = table.find_row("Time", "Vehicle speed", "NOx mass")
    if header is None:
        return None
    names, first = [name.lower() for name in table.head[header][1]], header + 3
    time_s = table.numbers(names.index("time"), first)
    series = {}
    for wanted, channel, scale in (
        ("vehicle speed", channels.SPEED, 1),
        ("nox mass", channels.NOX_MASS, 1000),
    ):
        # Names repeat, one column for each source, and some of them are empty.
        candidates = [table.numbers(i, first) for i, name in enumerate(names) if name == wanted]
        series[channel] = Series(
            time_s, scale * max(candidates, key=lambda values: np.isfinite(values).sum())
        )
    return assemble(series, source=table.source)
