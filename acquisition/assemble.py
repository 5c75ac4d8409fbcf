"""From signals at their own times to a trip."""

import math
from collections.abc import Mapping

import numpy as np

from acquisition import channels, exhaust
from drive_data import InputError, Trip
from drive_data.kinematics import Floats
from drive_data.series import Series


def assemble(
    series: Mapping[str, Series],
    *,
    source: str,
    nox_sensor: int | None = None,
    grid_s: Floats | None = None,
) -> Trip:
    """Resample to ``grid_s`` (default: the span of the speeds) and work out NOx mass.

    Without NOx or exhaust flow the trip keeps what there is, and ``meta["nox_missing"]`` says what lacks.
    """
    if grid_s is None:
        speed = series.get(channels.SPEED)
        if speed is None or not np.isfinite(speed.values).any():
            raise InputError(f"{source} has no vehicle speed. Log that signal too.")
        first, last = np.nanmin(speed.time_s), np.nanmax(speed.time_s)
        grid_s = first + np.arange(math.floor(last - first + 1e-6) + 1)
    nothing = np.full(len(grid_s), np.nan)
    signals = {name: values for name, s in series.items() if np.isfinite(values := s.at(grid_s)).any()}
    speed_kmh = signals.pop(channels.SPEED, nothing)
    if nox_sensor is None and channels.NOX_MASS in signals:
        return Trip(speed_kmh, signals.pop(channels.NOX_MASS), signals, {"nox_source": "analyser"})
    signals.pop(channels.NOX_MASS, None)

    # A sensor that only ever says 0 never woke up.
    awake = [n for n in channels.NOX_SENSORS if (signals.get(channels.nox_ppm(n), nothing) > 0).any()]
    sensor = nox_sensor or max(awake, default=None)
    flow = exhaust.exhaust_kg_s(signals)
    if sensor is None:
        missing = "has no NOx readings. Log a NOx sensor too"
    elif sensor not in awake:
        others = f"Choose from {', '.join(map(str, awake))}" if awake else "Log a NOx sensor too"
        missing = f"has no readings from NOx sensor {sensor}. {others}"
    elif flow is None:
        missing = (
            "has NOx in ppm but no exhaust flow, so no mass. Log exhaust flow, or air flow and fuel rate"
        )
    else:
        ppm, (flow_kg_s, caveat) = signals[channels.nox_ppm(sensor)], flow
        return Trip(
            speed_kmh,
            exhaust.nox_mg_s(ppm, flow_kg_s),
            {"nox_ppm": ppm, **signals},
            {"nox_source": f"sensor {sensor}"},
            notes=(caveat,) if caveat else (),
        )
    return Trip(speed_kmh, nothing, signals, {"nox_missing": missing})
