"""A recording at 1 Hz."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from drive_data import kinematics
from drive_data.errors import InputError
from drive_data.kinematics import Floats, frozen
from drive_data.trips.conditions import Conditions, Instrument, measured_conditions
from drive_data.trips.emission import Bags, Emission
from drive_data.trips.provenance import Provenance

_THERMOMETERS_DIFFER_C = 3.0
_BAG_NUMBER, _BAGS = "bag_number", "bags_mg_per_km"

MAX_TRIP_S = 1_000_000
"""Of a recording or a log: 11.5 days."""


@dataclass(frozen=True, eq=False)
class Trip:
    """Sample ``t`` is second ``t``. NaN means no reading, in every array.

    ``channels`` holds further signals, named with their unit (``nox_ppm``, ``fuel_g_s``). ``meta`` is
    what the file's ``#`` lines say; read it through ``provenance`` and ``conditions``, and add to it with ``stating``.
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

    @cached_property
    def provenance(self) -> Provenance:
        return Provenance.from_meta(self.meta)

    @cached_property
    def conditions(self) -> Conditions:
        """From the channels and the NOx source, and where those are silent, from what was stated."""
        measured = replace(measured_conditions(self.speed_kmh, self.channels), instrument=self._instrument)
        return measured.completed_by(Conditions.from_meta(self.meta))

    @property
    def nox(self) -> Emission:
        missing = None if self.nox_source else self.provenance.nox_missing
        whole_bag = None if self._bags else self.bag_mg_per_km
        return Emission(self.speed_kmh, self.nox_mg_s, self.nox_source, whole_bag, missing, self._bags)

    @cached_property
    def _bags(self) -> Bags | None:
        numbers = self.channels.get(_BAG_NUMBER)
        if self.bag_mg_per_km is None or numbers is None or _BAGS not in self.meta:
            return None
        try:
            figures = tuple(map(float, self.meta[_BAGS].split()))
        except ValueError:
            figures = ()
        known = np.isfinite(numbers)
        fit = known.any() and np.isin(numbers[known], range(1, len(figures) + 1)).all()
        if not (fit and all(0 <= figure < math.inf for figure in figures)):
            raise InputError(
                f"A trip's {_BAGS} must give a result for each {_BAG_NUMBER}. Correct that line."
            )
        # A second that was added to the log, such as one of idling, belongs to the bag beside it.
        numbers = np.interp(np.arange(len(self)), np.flatnonzero(known), numbers[known])
        return Bags(figures, numbers.round().astype(np.intp) - 1)

    @property
    def bags_mg_per_km(self) -> tuple[float, ...]:
        """Each bag result, in the order of time."""
        if self._bags:
            return self._bags.per_km
        return () if self.bag_mg_per_km is None else (self.bag_mg_per_km,)

    def with_bags(self, mg_per_km: Sequence[float], index: NDArray[np.intp] | None = None) -> "Trip":
        """Return the trip with these bag results in place of its own. ``index`` says which holds each second.

        With several, ``bag_mg_per_km`` is their mean by distance. With none, the trip's own readings count.
        """
        channels = {name: values for name, values in self.channels.items() if name != _BAG_NUMBER}
        meta = {key: value for key, value in self.meta.items() if key != _BAGS}
        trip = replace(self, channels=channels, meta=meta, bag_mg_per_km=max(mg_per_km, default=None))
        if len(mg_per_km) < 2 or index is None:
            return trip
        trip = replace(trip, channels={**channels, _BAG_NUMBER: index.astype(np.float64) + 1})
        trip = trip.with_meta(**{_BAGS: " ".join(repr(float(figure)) for figure in mg_per_km)})
        return replace(trip, bag_mg_per_km=trip.nox_mg_per_km or 0.0)

    @property
    def has_nox_trace(self) -> bool:
        return bool(np.isfinite(self.nox_mg_s).any())

    @property
    def nox_mg_per_km(self) -> float | None:
        """None where no distance was driven with a reading."""
        return self.nox.per_km

    @property
    def nox_coverage(self) -> float | None:
        return self.nox.coverage

    @property
    def nox_source(self) -> str | None:
        if self.bag_mg_per_km is not None:
            return "analyser (bag)"
        return (self.provenance.nox_source or "column nox_mg_s") if self.has_nox_trace else None

    @property
    def nox_sensor(self) -> int | None:
        """The number of the car's own sensor that the NOx comes from, if it does."""
        match = re.match(r"sensor (\d+)", self.nox_source or "")
        return int(match[1]) if match else None

    @property
    def _instrument(self) -> Instrument | None:
        """A column of a log does not tell what measured it."""
        if self.bag_mg_per_km is not None:
            return Instrument.BAG
        if Conditions.from_meta(self.meta).instrument is Instrument.ANALYSER:
            return Instrument.ANALYSER  # a title such as "NOx tailpipe" names only the place
        name = f"sensor {self.nox_sensor}" if self.nox_sensor else self.nox_source
        return next((instrument for instrument in Instrument if instrument == name), None)

    def with_meta(self, **meta: str) -> "Trip":
        return replace(self, meta={**self.meta, **meta})

    def stating(self, facts: Provenance | Conditions) -> "Trip":
        """With whichever of these facts are known."""
        return self.with_meta(**facts.as_meta())

    def assuming(self, others: Conditions) -> "Trip":
        """With these conditions wherever its own are not known."""
        own = self.conditions
        lacking = {name: value for name, value in others.known().items() if getattr(own, name) is None}
        if own.start not in (None, others.start):
            lacking.pop("start_c", None)
        return self.stating(Conditions(**lacking)) if lacking else self

    def with_statement(self, stated: Conditions) -> "Trip":
        """With what a person says of the conditions, and a note wherever the readings say otherwise."""
        trip = self.stating(stated)
        notes = [
            f"{name} was stated as {value}, but the readings show {shown}, and those count."
            for name, value in stated.known().items()
            if (shown := getattr(trip.conditions, name)) != value
            and not (isinstance(value, float) and abs(shown - value) <= _THERMOMETERS_DIFFER_C)
        ]
        return replace(trip, notes=(*trip.notes, *notes))

    def during(self, seconds: slice | NDArray[np.intp]) -> "Trip":
        return replace(
            self,
            speed_kmh=self.speed_kmh[seconds],
            nox_mg_s=self.nox_mg_s[seconds],
            channels={name: values[seconds] for name, values in self.channels.items()},
        )
