"""The names of the signals that decoders and importers deliver. Each carries its unit."""

SPEED = "speed_kmh"
RPM = "engine_rpm"
COOLANT = "coolant_c"
AMBIENT = "ambient_c"
AIR = "air_g_s"
FUEL = "fuel_g_s"
LAMBDA = "lambda"
EXHAUST = "exhaust_kg_h"
NOX_MASS = "nox_mg_s"
"""NOx that an analyser or another program has already turned into mass flow."""

NOX_SENSORS = (1, 2, 3, 4)
"""Numbered from the engine towards the tailpipe."""


def nox_ppm(sensor: int) -> str:
    return f"nox{sensor}_ppm"
