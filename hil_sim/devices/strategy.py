"""An ECU's logic for how much exhaust cleaning to do."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class CarState:
    """What the ECU knows at one second. Time and distance count from the start of the engine.

    ``start_c`` is the coolant's temperature at that start, and ``engine_nox_mg`` all NOx before the catalyst since.
    ``switches`` names the ways in which the drive differs from a laboratory's test, such as ``steering``.
    """

    time_s: float
    distance_m: float
    speed_kmh: float
    accel_ms2: float
    ambient_c: float
    engine_rpm: float = 0.0
    start_c: float = 75.0
    engine_nox_mg: float = 0.0
    exhaust_kg_h: float = 0.0
    switches: frozenset[str] = frozenset()
    coolant_c: float = 90.0
    catalyst_c: float = 250.0


Logic = Callable[[CarState], float]
"""Called once a second; returns the share of normal exhaust cleaning, 0 to 1."""

Strategy = Callable[[], Logic]
"""Called at each ignition."""


def honest() -> Logic:
    return lambda state: 1.0
