"""Logs of any known kind, told apart by their content."""

from acquisition.importers import doping_trace, own, rde, vcds
from drive_data import InputError, Trip
from drive_data.files import StrPath
from drive_data.table import read_table

_IMPORTERS = (own.load, vcds.load, rde.load, doping_trace.load)


def read_log(path: StrPath, *, nox_sensor: int | None = None) -> Trip:
    """The trip in a log, which must hold NOx. By default it comes from the last sensor that gives readings."""
    table = read_table(path)
    for load in _IMPORTERS:
        if (trip := load(table, nox_sensor)) is None:
            continue
        if trip.nox_source is None:
            raise InputError(f"{path} {trip.meta.get('nox_missing', 'has no NOx readings. Log NOx too')}.")
        return trip
    raise InputError(f"{path} is in no known log format. Give a CSV with time_s, speed_kmh and nox_mg_s.")
