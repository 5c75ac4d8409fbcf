"""What was measured: readings, trips, their conditions and their file."""

from drive_data.trips.conditions import (
    AMBIENT,
    COLD_UP_TO_C,
    COOLANT,
    EXHAUST_C,
    FAULT_LAMP,
    REAGENT,
    REAGENT_EMPTY_PCT,
    REGENERATING,
    SWITCH_NAME,
    Instrument,
    Start,
)
from drive_data.trips.emission import Emission
from drive_data.trips.meta_spelling import YES_OR_NO
from drive_data.trips.outputs import NOX, OUTPUTS, Output
from drive_data.trips.provenance import Kind, Provenance, vin_sha256
from drive_data.trips.series import MAX_GAP_S, SLOWEST_INTERVAL_S, Reading, ReadingLog, Series
from drive_data.trips.trip import MAX_TRIP_S
from drive_data.trips.trip_file import KIND, NotOneHertzError, format_trip, format_trip_table, trip_from_table

__all__ = [
    "AMBIENT",
    "COLD_UP_TO_C",
    "COOLANT",
    "EXHAUST_C",
    "FAULT_LAMP",
    "KIND",
    "MAX_GAP_S",
    "MAX_TRIP_S",
    "NOX",
    "OUTPUTS",
    "REAGENT",
    "REAGENT_EMPTY_PCT",
    "REGENERATING",
    "SLOWEST_INTERVAL_S",
    "SWITCH_NAME",
    "YES_OR_NO",
    "Emission",
    "Instrument",
    "Kind",
    "NotOneHertzError",
    "Output",
    "Provenance",
    "Reading",
    "ReadingLog",
    "Series",
    "Start",
    "format_trip",
    "format_trip_table",
    "trip_from_table",
    "vin_sha256",
]
