"""Reading the trips and cycles that a campaign wrote itself, and whose hashes have been checked.

The general readers allow for any user's table, which takes most of a command's time. Here they see only a file's first
lines, and the numbers below those are read in one go. A file that is not as this program writes it goes to them whole.
"""

import contextlib
import io
from dataclasses import replace
from pathlib import Path

import numpy as np

from drive_data import Cycle, Trip, load_cycle, read_trip
from drive_data.files import MAX_BYTES, Text, read_bytes
from drive_data.kinematics import Floats
from drive_data.tables import Table
from drive_data.trips import trip_from_table


def stored_trip(path: Path) -> Trip:
    """Return what ``read_trip`` does."""
    with contextlib.suppress(ValueError, KeyError):
        start, columns = _read(path)
        trip = trip_from_table(start)
        channels = {name: columns[name] for name in trip.channels}
        return replace(trip, speed_kmh=columns["speed_kmh"], nox_mg_s=columns["nox_mg_s"], channels=channels)
    return read_trip(path)


def stored_cycle(path: Path) -> Cycle:
    """Return what ``load_cycle`` does."""
    with contextlib.suppress(ValueError, KeyError):
        start, columns = _read(path)
        if dict(start.meta)["format"] == "dopingbench-cycle 1":
            return Cycle(columns["speed_kmh"], dict(start.meta)["name"])
    return load_cycle(path)


def _read(path: Path) -> tuple[Table, dict[str, Floats]]:
    """Return the table up to its first row, and its columns. Raise ``ValueError`` unless it has a row each second."""
    content = read_bytes(path, MAX_BYTES)
    header = content.index(b"\ntime_s,") + 1
    first_row = content.index(b"\n", header) + 1
    start = Text(str(path), content[: content.index(b"\n", first_row) + 1], "utf-8")
    rows = content[first_row:].replace(b",,", b",nan,").replace(b",,", b",nan,").replace(b",\n", b",nan\n")
    values = np.loadtxt(io.BytesIO(rows), delimiter=",", comments=None, ndmin=2).T
    if not np.array_equal(values[0], np.arange(values.shape[1])):
        raise ValueError(path)
    return Table(start), dict(zip(content[header : first_row - 1].decode().split(","), values, strict=True))
