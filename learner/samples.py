"""What a model may learn from."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from drive_data import InputError, Trip


def usable_seconds(trip: Trip) -> NDArray[np.bool_]:
    return np.asarray(np.isfinite(trip.nox_mg_s) & np.isfinite(trip.accel_ms2))


def nox_source(trips: Sequence[Trip]) -> str:
    """The source of the trips' readings. Refuses trips that teach nothing, or that mix sensors."""
    sources = sorted({str(trip.nox_source) for trip in trips if usable_seconds(trip).any()})
    if not sources:
        raise InputError("No second has both speed and NOx. Learn from logs with NOx for each second.")
    sensors = [source for source in sources if source.startswith("sensor ")]
    if len(sensors) > 1:
        raise InputError(f"The trips mix NOx from {' and '.join(sensors)}. Choose one with --nox-sensor.")
    return " and ".join(sources)
