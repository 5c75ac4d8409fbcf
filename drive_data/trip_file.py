"""The trip file format."""

import numpy as np

from drive_data.errors import InputError
from drive_data.files import StrPath, write_atomically
from drive_data.table import Table, check_format, format_table, read_table
from drive_data.trip import Trip

_KIND, _VERSION = "dopingbench-trip", 1


def write_trip(trip: Trip, path: StrPath) -> None:
    """Write a new file; an existing one is never overwritten."""
    meta = [("format", f"{_KIND} {_VERSION}"), *trip.meta.items(), *(("note", n) for n in trip.notes)]
    if trip.bag_mg_per_km is not None:
        meta.append(("bag_mg_per_km", repr(trip.bag_mg_per_km)))
    columns = {
        "time_s": np.arange(len(trip), dtype=np.float64),
        "speed_kmh": trip.speed_kmh,
        "accel_ms2": trip.accel_ms2,
        "nox_mg_s": trip.nox_mg_s,
        **trip.channels,
    }
    write_atomically(path, format_table(meta, columns), overwrite=False)


def read_trip(path: StrPath) -> Trip:
    return trip_from_table(read_table(path))


def trip_from_table(table: Table) -> Trip:
    check_format(table, _KIND, _VERSION)
    header = table.find_row("time_s", "speed_kmh")
    if header is None:
        raise InputError(f"{table.source} has no columns time_s and speed_kmh. Add that header.")
    found = table.columns(header)
    columns = {name.lower(): found.numbers(i) for i, name in enumerate(found.names) if name}
    time_s, speed_kmh = columns.pop("time_s"), columns.pop("speed_kmh")
    if not len(time_s) or not np.allclose(np.diff(time_s), 1):
        raise InputError(f"{table.source} does not have one row a second. Resample it to 1 Hz.")
    columns.pop("accel_ms2", None)
    nox_mg_s = columns.pop("nox_mg_s", np.full(len(time_s), np.nan))
    meta = {key: value for key, value in table.meta if key not in ("format", "note")}
    bag = meta.pop("bag_mg_per_km", None)
    notes = tuple(value for key, value in table.meta if key == "note")
    return Trip(speed_kmh, nox_mg_s, columns, meta, None if bag is None else float(bag), notes)
