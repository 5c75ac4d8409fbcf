"""VCDS logs. Channels are known by id, since their names vary by version and language."""

import re

import numpy as np

from acquisition import channels
from acquisition.assemble import assemble
from acquisition.exhaust import DIESEL_G_PER_L
from drive_data import Trip
from drive_data.series import Series
from drive_data.table import Table

_NO_READING = 65535
_PLAIN = {
    "IDE00075": (channels.SPEED, 1.0),
    "IDE00371": (channels.FUEL, DIESEL_G_PER_L / 3600),
    "ENG247045": (channels.EXHAUST, 1.0),
    "IDE03140": (channels.nox_ppm(1), 1.0),
    "IDE03141": (channels.nox_ppm(2), 1.0),
}
_BOTH_SENSORS = "IDE04098"


def load(table: Table, nox_sensor: int | None) -> Trip | None:
    ids = table.find_row("Marker", "TIME")
    if ids is None:
        return None
    first = ids + 3
    series = {}
    for column, cell in enumerate(table.head[ids][1]):
        channel_id = cell.removeprefix("Loc. ")
        found = {}
        if channel_id in _PLAIN:
            found[_PLAIN[channel_id]] = table.numbers(column, first)
        elif channel_id == _BOTH_SENSORS:
            for sensor in (1, 2):
                matches = (
                    re.search(rf"NOx{sensor}1:\s*(\d+)", text)
                    for text in table.bare_columns(first).text(column)
                )
                found[channels.nox_ppm(sensor), 1.0] = np.array(
                    [float(m[1]) if m else np.nan for m in matches]
                )
        for (name, scale), values in found.items():
            known = np.where(values == _NO_READING, np.nan, values * scale)
            series[name] = Series(table.numbers(column - 1, first), known)
    return assemble(series, source=table.source, nox_sensor=nox_sensor)
