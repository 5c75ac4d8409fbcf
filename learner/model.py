"""What every model offers, and its prediction for a cycle."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from drive_data import Cycle, Trip
from drive_data.kinematics import Floats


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
    """mg/km is over the seconds for which the model has data, and None if those cover no distance."""

    trip: Trip

    @property
    def nox_mg_per_km(self) -> float | None:
        return self.trip.nox_mg_per_km

    @property
    def uncovered_s(self) -> int:
        return int(np.isnan(self.trip.nox_mg_s).sum())


def predict(model: Model, cycle: Cycle) -> Prediction:
    meta = {"kind": "predicted", "cycle": cycle.name, "nox_source": f"predicted from {model.nox_source}"}
    return Prediction(Trip(cycle.speed_kmh, model(cycle.speed_kmh), meta=meta))
