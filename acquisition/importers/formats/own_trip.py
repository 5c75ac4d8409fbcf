"""This program's own trips, which are read as written and never resampled."""

import re
from dataclasses import replace

import numpy as np

from acquisition import channels
from acquisition.importers.columns.mapping import SHEET, mapped_columns
from acquisition.importers.columns.matching import recognise
from acquisition.importers.request import Request
from acquisition.readings import held_values, nox_mass, sensor_choice
from acquisition.readings.assembly import DOUBT, derive
from acquisition.readings.sifting import sifted
from drive_data import InputError, Trip
from drive_data.tables import Table
from drive_data.tables.units import Label, label
from drive_data.trips import KIND, NotOneHertzError, Series, trip_from_table

_PRIVATE = re.compile(r"(gps[_ ]?)?(lat(itude)?|lon(gitude)?|lng|vin|position)([\W_].*)?")
_DERIVED = ("status", "nox_source", "nox_missing", "flow_source")


def load(table: Table, request: Request) -> Trip | None:
    is_ours = dict(table.meta).get("format", "").startswith(KIND)
    if not is_ours and table.find_row("time_s", "speed_kmh", "nox_mg_s") is None:
        return None
    labels = [label(title) for title in table.head[table.find_row("time_s", "speed_kmh") or 0][1]]
    # A mapping that was made for other logs must not get hold of a trip's columns by their numbers.
    wanted_columns = (column for name, column in request.columns.items() if name != SHEET)
    if any(mapped_columns(labels, column, by_number=False) for column in wanted_columns):
        return None
    try:
        trip = trip_from_table(table)
    except NotOneHertzError as error:
        if not is_ours:
            return None
        raise InputError(
            f"{table.source} no longer has one row a second. Undo the edit, or delete its '# format' line."
        ) from error
    if not is_ours:
        trip = _with_settings_and_witnesses(trip, labels)
    if not is_ours and not _holds_only_readings(trip):
        return None  # another program's marks for "no reading", which the general importer leaves out
    if not request.keep_private:
        trip = replace(
            trip,
            channels={name: values for name, values in trip.channels.items() if not _PRIVATE.fullmatch(name)},
            meta={key: value for key, value in trip.meta.items() if not _PRIVATE.fullmatch(key)},
        )
    if trip.meta.get("status") == "recording":
        note = f"The recording was not finished: it breaks off after {len(trip)} s."
        return _derived_again(replace(trip, notes=(note,)), request.nox_sensor)
    return _derived_again(trip, request.nox_sensor) if _is_another_sensor(trip, request.nox_sensor) else trip


def _with_settings_and_witnesses(trip: Trip, labels: list[Label]) -> Trip:
    """Another program's table in our layout may have further columns under names of its own."""
    found = {
        m.signal.channel: trip.channels[title] * m.scale
        for m in recognise(labels)
        if m.signal.channel in (channels.ODOMETER, channels.RPM, *channels.ROAD_LOAD)
        if (title := labels[m.column].title.lower()) in trip.channels
    }
    return replace(trip, channels=found | dict(trip.channels))


def _is_another_sensor(trip: Trip, wanted: int | None) -> bool:
    """A trip without any of the car's own sensors has no other to choose."""
    source = trip.nox_source or ""
    if not wanted or source == f"sensor {wanted}":
        return False
    return source.startswith("sensor") or bool(sensor_choice.numbered_sensors(trip.channels))


def _holds_only_readings(trip: Trip) -> bool:
    signals = {channels.SPEED: trip.speed_kmh, channels.NOX_MASS: trip.nox_mg_s}
    signals |= {name: values for name, values in trip.channels.items() if name == channels.NOX_PPM}
    seconds = np.arange(float(len(trip)))
    flow = nox_mass.exhaust_flow(trip.channels) if trip.channels.keys() & channels.NOX else None
    is_stuck = flow and held_values.stuck(flow.kg_s, trip.speed_kmh).any()
    flows = trip.channels.keys() & (channels.EXHAUST, channels.AIR)
    if any(held_values.dead(trip.channels, name).any() for name in flows):
        return False
    if is_stuck or np.nansum(trip.nox_mg_s[held_values.engine_off(trip.channels, trip.nox_mg_s)]):
        return False
    return not any(sifted(name, Series(seconds, values))[1] for name, values in signals.items())


def _derived_again(trip: Trip, nox_sensor: int | None) -> Trip:
    signals = {name: values for name, values in trip.channels.items() if name != channels.NOX_PPM}
    if trip.provenance.nox_source == "analyser" and not sensor_choice.numbered_sensors(signals):
        has_ppm = np.isfinite(trip.channels.get(channels.NOX_PPM, np.nan)).any()
        signals = dict(trip.channels) if has_ppm else {**signals, channels.NOX_MASS: trip.nox_mg_s}
    fresh = derive(trip.speed_kmh, signals, nox_sensor)
    meta = {key: value for key, value in trip.meta.items() if key not in _DERIVED}
    kept = [note for note in trip.notes if not note.startswith(("NOx sensor", DOUBT))]
    notes = tuple(dict.fromkeys([*kept, *fresh.notes]))
    return replace(fresh, meta=meta | dict(fresh.meta), bag_mg_per_km=trip.bag_mg_per_km, notes=notes)
