"""What every model offers, and its prediction for a cycle."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from drive_data import Cycle, Trip
from drive_data.kinematics import Floats
from learner.boosted import BoostedModel


class Model(Protocol):
    @property
    def nox_source(self) -> str:
        """The sensor that the model was learnt from."""

    def __call__(self, speed_kmh: Floats) -> Floats:
        """Predicted mg/s for each second (last axis) of one or many cycles; NaN where it has no data."""

    def pointwise(self, speed_kmh: Floats, accel_ms2: Floats) -> Floats:
        """The model's best view of mg/s from speed and acceleration alone; NaN where it has no data."""


@dataclass(frozen=True)
class Prediction:
    """mg/km is over the seconds for which the model has data, and None if those cover no distance.

    ``interval_mg_per_km`` is meant to hold the truth nine times in ten; None if the model states none.
    """

    trip: Trip
    interval_mg_per_km: tuple[float, float] | None = None

    @property
    def nox_mg_per_km(self) -> float | None:
        return self.trip.nox_mg_per_km

    @property
    def uncovered_s(self) -> int:
        return int(np.isnan(self.trip.nox_mg_s).sum())


def predict(model: Model, cycle: Cycle) -> Prediction:
    speed, rate = cycle.speed_kmh, model(cycle.speed_kmh)
    meta = {"kind": "predicted", "cycle": cycle.name, "nox_source": f"predicted from {model.nox_source}"}
    trip = Trip(speed, rate, meta=meta)
    if not isinstance(model, BoostedModel) or trip.nox_mg_per_km is None:
        return Prediction(trip)
    band = model.interval_mg_s(rate)
    half = model.uncertainty_mg_per_km(speed, np.where(np.isnan(rate), np.nan, model.opinions(speed)))
    if band is None or half is None:
        return Prediction(trip)
    interval = max(0.0, trip.nox_mg_per_km - float(half)), trip.nox_mg_per_km + float(half)
    return Prediction(Trip(speed, rate, {"nox_low_mg_s": band[0], "nox_high_mg_s": band[1]}, meta), interval)
