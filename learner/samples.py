"""What a model may learn from, and how it is split for testing."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from drive_data import InputError, Trip

FOLDS, BLOCK_S = 5, 120


def usable_seconds(trip: Trip) -> NDArray[np.bool_]:
    return np.asarray(np.isfinite(trip.nox_mg_s) & np.isfinite(trip.accel_ms2))


def nox_source(trips: Sequence[Trip]) -> str:
    """The source of the trips' readings. Refuses trips that teach nothing, or that mix sensors."""
    if any(trip.meta.get("kind") == "predicted" for trip in trips):
        raise InputError("One of the trips is a model's prediction. Learn from measurements only.")
    usable = [trip for trip in trips if usable_seconds(trip).any()]
    if not usable:
        raise InputError("No second has both speed and NOx. Learn from logs with NOx for each second.")
    if len(sensors := sorted({f"sensor {trip.nox_sensor}" for trip in usable if trip.nox_sensor})) > 1:
        raise InputError(f"The trips mix NOx from {' and '.join(sensors)}. Choose one with --nox-sensor.")
    return " and ".join(sorted({str(trip.nox_source) for trip in usable}))


def blocks(trips: Sequence[Trip]) -> list[NDArray[np.intp]]:
    """For each second of each trip, the number of its 120 s block, counted across the trips.

    Neighbouring seconds are nearly copies of each other, so only whole blocks are ever held out.
    """
    first = np.cumsum([0] + [-(-len(trip) // BLOCK_S) for trip in trips])
    return [first[i] + np.arange(len(trip)) // BLOCK_S for i, trip in enumerate(trips)]
