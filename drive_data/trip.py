"""A recording at 1 Hz."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from drive_data import kinematics
from drive_data.errors import InputError
from drive_data.kinematics import Floats, frozen

MAX_TRIP_S = 1_000_000
"""Of a recording or a log: 11.5 days."""


@dataclass(frozen=True, eq=False)
class Trip:
    """Sample ``t`` is second ``t``. NaN means no reading, in every array.

    ``channels`` holds further signals, named with their unit (``nox_ppm``, ``fuel_g_s``). ``meta`` is
    provenance; ``nox_source`` says which sensor was used and ``aborted`` why a run ended early.
    ``bag_mg_per_km`` is a result for the whole trip from a lab's analyser, and outranks ``nox_mg_s``.
    ``notes`` are what a reader of the figures should know, such as readings that were left out.
    """

    speed_kmh: Floats
    nox_mg_s: Floats
    channels: Mapping[str, Floats] = field(default_factory=dict)
    meta: Mapping[str, str] = field(default_factory=dict)
    bag_mg_per_km: float | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "speed_kmh", frozen(self.speed_kmh))
        object.__setattr__(self, "nox_mg_s", frozen(self.nox_mg_s))
        object.__setattr__(self, "channels", {name: frozen(v) for name, v in self.channels.items()})
        if self.speed_kmh.ndim != 1:
            raise InputError("A trip's speeds must be a flat sequence, one value a second.")
        for name, values in {"nox_mg_s": self.nox_mg_s, **self.channels}.items():
            if values.shape != self.speed_kmh.shape:
                raise InputError(f"{name} has {values.size} samples but speed_kmh has {len(self)}.")
        if self.bag_mg_per_km is not None and not 0 <= self.bag_mg_per_km < math.inf:
            raise InputError(f"A bag result must be 0 mg/km or more, not {self.bag_mg_per_km}.")

    def __len__(self) -> int:
        return len(self.speed_kmh)

    @property
    def accel_ms2(self) -> Floats:
        return kinematics.acceleration_ms2(self.speed_kmh)

    @property
    def distance_km(self) -> float:
        return kinematics.distance_km(self.speed_kmh)

    @property
    def has_nox_trace(self) -> bool:
        return bool(np.isfinite(self.nox_mg_s).any())

    @property
    def nox_mg_per_km(self) -> float | None:
        """None where no distance was driven with a reading."""
        if self.bag_mg_per_km is not None:
            return self.bag_mg_per_km
        value = float(kinematics.per_km(self.speed_kmh, self.nox_mg_s))
        return value if math.isfinite(value) else None

    @property
    def nox_coverage(self) -> float | None:
        if self.bag_mg_per_km is not None:
            return 1.0
        return kinematics.coverage(self.speed_kmh, self.nox_mg_s)

    @property
    def nox_source(self) -> str | None:
        if self.bag_mg_per_km is not None:
            return "analyser (bag)"
        return self.meta.get("nox_source", "column nox_mg_s") if self.has_nox_trace else None

    @property
    def nox_sensor(self) -> int | None:
        """The number of the car's own sensor that the NOx comes from, if it does."""
        match = re.match(r"sensor (\d+)", self.nox_source or "")
        return int(match[1]) if match else None

    def with_meta(self, **meta: str) -> "Trip":
        return replace(self, meta={**self.meta, **meta})
