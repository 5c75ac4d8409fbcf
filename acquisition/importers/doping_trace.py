"""Doping-test traces: a line ``i <km/h>`` for each second, then ``o <mg/km>``."""

import numpy as np

from drive_data import InputError, Trip
from drive_data.table import Table


def load(table: Table, nox_sensor: int | None) -> Trip | None:
    lines = [row[0].split() for _, row in table.rows()]
    if not lines or lines[0][:1] != ["i"]:
        return None
    try:
        speeds = [float(value) for kind, value in lines if kind == "i"]
        outputs = [float(value) for kind, value in lines if kind == "o"]
    except ValueError as error:
        raise InputError(
            f"{table.source} has a line that is not 'i' or 'o' and a number. Correct it."
        ) from error
    if len(outputs) > 1:
        raise InputError(f"{table.source} has {len(outputs)} 'o' lines. Keep one run in a file.")
    return Trip(np.array(speeds), np.full(len(speeds), np.nan), bag_mg_per_km=outputs[0] if outputs else None)
