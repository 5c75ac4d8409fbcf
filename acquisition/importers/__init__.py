"""Logs of any known kind, told apart by their content."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from acquisition import channels
from acquisition.importers import cross_checks
from acquisition.importers.columns import advice, mapping
from acquisition.importers.columns.mapping import load_columns, write_columns
from acquisition.importers.columns.selection import is_engine_out
from acquisition.importers.formats import (
    any_table,
    blf,
    can_log,
    can_table,
    car_scanner,
    doping_trace,
    lola_drives,
    mdf,
    own_raw_log,
    own_trip,
    rde,
    vcds,
)
from acquisition.importers.gaps import has_slow_speed
from acquisition.importers.request import Request
from drive_data import Conditions, InputError, Trip
from drive_data.files import MAX_BYTES, File, StrPath, Text, quoted, shell_quoted
from drive_data.tables import Table, only_readable, parts
from drive_data.trips import Provenance

__all__ = ["has_slow_speed", "is_engine_out", "load_columns", "read_log", "write_columns"]

_OF_BYTES: tuple[Callable[[File, Request], Trip | None], ...] = (blf.load, mdf.load)
"""They see a file after it is unpacked and before it is taken for text. Each returns None for other kinds."""
_OF_TEXT = (lola_drives.load, doping_trace.load, can_log.load)
_OF_TABLES = (
    own_trip.load,
    own_raw_log.load,
    vcds.load,
    car_scanner.load,
    rde.load,
    can_table.load,
    any_table.load,
)
_LONGEST_GAP_S = 120
_START_CHARS = 10_000
_NO_TABLES = {"JSON": re.compile(r'\s*(\{\s*"|\[\s*[\[{])'), "XML": re.compile(r"\s*<(\?xml|gpx|kml)")}


def read_log(
    path: StrPath,
    *,
    nox_sensor: int | None = None,
    columns: Mapping[str, str] | None = None,
    max_gap_s: float | None = None,
    keep_private: bool = False,
    require_nox: bool = True,
) -> Trip:
    """The trip in a log. By default its NOx comes from the last sensor that gives readings.

    ``columns`` maps signals to ``"NAME"``, ``"#NUMBER"`` or either with ``":UNIT"``, such as ``{"speed": "v:mph"}``,
    and ``"sheet"`` to a sheet of a workbook or a file of an archive; ``load_columns`` gives a saved one. ``max_gap_s``
    is the longest gap to interpolate. ``keep_private`` lets the VIN and positions into the trip. Without
    ``require_nox``, a log that gives no NOx mass is read too, and ``meta["nox_missing"]`` says why.
    """
    request = Request(nox_sensor, mapping.checked(columns or {}), max_gap_s, keep_private, require_nox)
    _check(request)
    found = parts(path, MAX_BYTES, request.columns.get(mapping.SHEET))

    def read(request: Request) -> Trip:
        part, trip = only_readable(found, partial(_read, request), "Choose one with --sheet NAME.")
        note = f"Of the {len(found)} sheets or files in this log, only {quoted(part.name)} gives a trip."
        return replace(trip, notes=(note, *trip.notes)) if len(found) > 1 else trip

    try:
        return read(request)
    except advice.UnclearColumnsError as error:
        raise InputError(f"{error}{_offer(path, request, error.proposal, read)}") from None


def _offer(
    path: StrPath, request: Request, proposal: Mapping[str, str], read: Callable[[Request], Trip]
) -> str:
    """The end of a refusal: a command to paste, if the proposals lead to a trip that passes the second look."""
    if not proposal or proposal.items() <= request.columns.items():
        return ""
    request = replace(request, columns={**request.columns, **proposal})
    try:
        trip = read(request)
    except advice.UnclearColumnsError as error:
        return _offer(path, request, error.proposal, read)
    except InputError:
        return ""
    if cross_checks.has_findings(trip):
        return ""
    options = [
        f"--sheet {shell_quoted(wanted)}" if name == mapping.SHEET else advice.option(name, wanted)
        for name, wanted in request.columns.items()
    ]
    numbers = {"--nox-sensor": request.nox_sensor, "--max-gap": request.max_gap_s}
    options += [f"{flag} {value:g}" for flag, value in numbers.items() if value]
    options += ["--without-nox"] * (not request.require_nox)
    command = " ".join(["dopingbench inspect", shell_quoted(os.fspath(path)), *options])
    return f" The titles and values fit this command, but only you can confirm its units. Try: {command}"


def _read(request: Request, file: File) -> Trip:
    trip = _load(file, request)
    trip = _finished(cross_checks.with_findings(trip, cross_checks.against_physics(trip)), request)
    if trip.nox_source is None:
        missing = trip.provenance.nox_missing or "has no NOx readings. Log a NOx sensor too"
        if request.require_nox:
            raise InputError(f"{file.source} {missing}.{advice.WITHOUT_NOX}")
        return trip.stating(Provenance(nox_missing=missing))
    if request.nox_sensor and not trip.nox_source.startswith("sensor"):
        note = f"Sensor {request.nox_sensor} was asked for, but this log's NOx is from {trip.nox_source}."
        return replace(trip, notes=(*trip.notes, note))
    return trip


def _finished(trip: Trip, request: Request) -> Trip:
    """With the road load as a condition, and without the channels that served only that and the second look."""
    logged = {
        name: f"{np.nanmedian(values):.6g}"
        for name, values in trip.channels.items()
        if name in channels.ROAD_LOAD and np.isfinite(values).any()
    }
    trip = trip.stating(Conditions.from_meta(logged))
    if not trip.meta.get("imported_from"):  # a trip keeps the columns that it was written with
        return trip
    spent = (channels.ODOMETER, channels.GPS_SPEED, *channels.ROAD_LOAD)
    private = () if request.keep_private else channels.POSITIONS
    return replace(trip, channels={n: v for n, v in trip.channels.items() if n not in (*spent, *private)})


def _check(request: Request) -> None:
    if request.nox_sensor not in (None, *channels.NOX_SENSORS):
        raise InputError(f"There is no NOx sensor {request.nox_sensor}. Choose from 1 to 4.")
    if request.max_gap_s is not None and not 0 < request.max_gap_s <= _LONGEST_GAP_S:
        raise InputError(f"The longest gap must be above 0 and at most {_LONGEST_GAP_S} s. Choose another.")


def _load(file: File, request: Request) -> Trip:
    for load_bytes in _OF_BYTES:
        if (trip := load_bytes(file, request)) is not None:
            return trip
    text = Text.of(file)
    start = text.stream().read(_START_CHARS)
    for kind, opening in _NO_TABLES.items():
        if opening.match(start) and not lola_drives.is_event(start):
            raise InputError(f"{text.source} is {kind}, and tracks in {kind} are not read. Export it as CSV.")
    for load_text in _OF_TEXT:
        if (trip := load_text(text, request)) is not None:
            return trip
    table = Table(text)
    if not table.head:
        raise InputError(f"{text.source} is empty. Record or export it again.")
    for load_table in _OF_TABLES:
        if (trip := load_table(table, request)) is not None:
            return trip
    raise InputError(
        f"{text.source} is in no known log format. Give a CSV with time_s, speed_kmh and nox_mg_s.{table.search_limit}"
    )
