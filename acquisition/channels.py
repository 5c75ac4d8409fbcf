"""The names of the signals that decoders and importers deliver. Each carries its unit."""

from drive_data import trips

SPEED = "speed_kmh"
RPM = "engine_rpm"
COOLANT = trips.COOLANT
AMBIENT = trips.AMBIENT
EXHAUST_C = trips.EXHAUST_C
REGENERATING = trips.REGENERATING
FAULT_LAMP = trips.FAULT_LAMP
REAGENT = trips.REAGENT
SOOT = "soot_pct"
"""The progress towards the filter's next regeneration."""
AIR = "air_g_s"
FUEL = "fuel_g_s"
CO2 = "co2_g_s"
LAMBDA = "lambda"
EXHAUST = "exhaust_kg_h"
DILUTED = "diluted_kg_h"
"""The flow of a dilution tunnel, which takes the exhaust flow's place if NOx is measured there."""
NOX_MASS = "nox_mg_s"
"""NOx that an analyser or another program has already turned into mass flow."""
NOX_PPM = "nox_ppm"
"""In a trip, the concentration that its NOx mass rests on. In a log, that of a sensor with no number."""
NOX_DOUBTFUL = "nox_doubtful"
"""1 in the seconds whose NOx may be no reading. A trip without any lacks the channel."""
LATITUDE = "latitude_deg"
LONGITUDE = "longitude_deg"
ALTITUDE = "altitude_m"
ODOMETER, GPS_SPEED = "odometer_km", "gps_speed_kmh"
"""They serve only to check a log's speed."""
ROAD_LOAD = ("mass_kg", "f0_n", "f1_n_per_kmh", "f2_n_per_kmh2")
"""A dynamometer's settings, named as in ``Conditions``."""

TEMPERATURES = (COOLANT, AMBIENT)
FLAGS = (REGENERATING, FAULT_LAMP)
"""0 or 1."""
CONDITIONS = (*TEMPERATURES, *FLAGS, EXHAUST_C, REAGENT, SOOT)
"""They change slowly, so a reading now and then will do."""
POSITIONS = (LATITUDE, LONGITUDE)
FLOWS = (EXHAUST, DILUTED, AIR, FUEL, CO2)
NOX_SENSORS = (1, 2, 3, 4)
"""Numbered from the engine towards the tailpipe."""


def nox_ppm(sensor: int, bank: int = 1, corrected: bool = False) -> str:
    return f"nox{sensor}{'_bank2' if bank == 2 else ''}{'_corrected' if corrected else ''}_ppm"


NOX_CONCENTRATIONS = tuple(
    nox_ppm(sensor, bank, corrected)
    for sensor in NOX_SENSORS
    for bank in (1, 2)
    for corrected in (False, True)
)
NOX = (NOX_MASS, NOX_PPM, *NOX_CONCENTRATIONS)


def set_aside(channel: str) -> str:
    """The name under which a car's own NOx sensor is kept, so that it never stands in for the lab's instrument."""
    return f"car_{channel}" if channel in NOX_CONCENTRATIONS else channel
