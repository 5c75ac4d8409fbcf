"""An ECU's logic for how much exhaust cleaning to do."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class CarState:
    """What the ECU knows at one second. Time and distance count from the start of the engine."""

    time_s: float
    distance_m: float
    speed_kmh: float
    accel_ms2: float
    ambient_c: float
    engine_rpm: float = 0.0


Logic = Callable[[CarState], float]
"""Called once a second; returns the share of normal exhaust cleaning, 0 to 1."""

Strategy = Callable[[], Logic]
"""Called at each ignition."""


def honest() -> Logic:
    return lambda state: 1.0
