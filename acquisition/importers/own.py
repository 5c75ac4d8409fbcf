"""This program's own trips."""

import numpy as np

from acquisition import channels
from acquisition.assemble import assemble
from drive_data import Trip
from drive_data.series import Series
from drive_data.table import Table
from drive_data.trip_file import trip_from_table


def load(table: Table, nox_sensor: int | None) -> Trip | None:
    if table.find_row("time_s", "speed_kmh") is None:
        return None
    trip = trip_from_table(table)
    has_sensors = any(channels.nox_ppm(n) in trip.channels for n in channels.NOX_SENSORS)
    if nox_sensor is None or not has_sensors or trip.nox_source == f"sensor {nox_sensor}":
        return trip
    time_s = np.arange(len(trip), dtype=np.float64)
    signals = {channels.SPEED: trip.speed_kmh, **trip.channels}
    signals.pop("nox_ppm", None)
    series = {name: Series(time_s, values) for name, values in signals.items()}
    return assemble(series, source=table.source, nox_sensor=nox_sensor, grid_s=time_s)
