"""From logs to drives: one for each start of the engine, with its warm-up and regenerations marked."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import find_objects, label, maximum_filter1d

from drive_data import Trip
from drive_data.kinematics import Floats, estimated_fuel_g_s
from drive_data.trips import AMBIENT, COOLANT, EXHAUST_C, OUTPUTS, REGENERATING, Kind, Start
from learner.boosted.circumstances import start_c
from learner.boosted.features import bridged
from learner.exhaust import channel, engine_nox_mg_s

Mask = NDArray[np.bool_]

WARM_C = 70.0
"""Where the EU's road test ends its cold start."""
WARM_UP_S = (180, 900)
"""At least and at most, whatever the coolant says."""
BLIND_WARM_UP_S = 600
"""Without a coolant temperature."""

_PARKED_S = 300
# Exhaust this hot is taken for a regeneration, as many cars have no flag for one.
_BURNING_C, _AROUND_BURNING_S = 550.0, 120
_CO2_PER_FUEL = OUTPUTS["co2"].sources[-1].factor


@dataclass(frozen=True, eq=False)
class Drive:
    """``log`` is its place among the trips that were given."""

    log: int
    trip: Trip

    @cached_property
    def speed_kmh(self) -> Floats:
        return bridged(self.trip.speed_kmh)

    @cached_property
    def measured_fuel_g_s(self) -> Floats:
        fuel_g_s = channel(self.trip, "fuel_g_s")
        return fuel_g_s if (fuel_g_s > 0).any() else channel(self.trip, "co2_g_s") / _CO2_PER_FUEL

    @cached_property
    def estimated_fuel_g_s(self) -> Floats:
        return estimated_fuel_g_s(self.speed_kmh)

    @cached_property
    def engine_mg_s(self) -> Floats:
        return engine_nox_mg_s(self.trip)

    @cached_property
    def start_c(self) -> float:
        return start_c(self.trip.conditions) or np.nan

    @cached_property
    def ambient_c(self) -> Floats:
        """As logged, or as stated, or else the coolant's temperature at a cold start."""
        logged, conditions = channel(self.trip, AMBIENT), self.trip.conditions
        if (known := np.flatnonzero(np.isfinite(logged))).size:
            return np.interp(np.arange(len(logged)), known, logged[known])
        guess_c = conditions.start_c if conditions.start is Start.COLD else None
        stated_c = guess_c if conditions.ambient_c is None else conditions.ambient_c
        return np.full(len(logged), np.nan if stated_c is None else stated_c)

    @property
    def knows_coolant(self) -> bool:
        return bool(np.isfinite(channel(self.trip, COOLANT)).any())

    @cached_property
    def warming_up(self) -> Mask:
        coolant_c = channel(self.trip, COOLANT)
        until_s = BLIND_WARM_UP_S
        if self.knows_coolant:
            until_s = int(np.clip(np.append(coolant_c >= WARM_C, True).argmax(), *WARM_UP_S))
        return np.arange(len(coolant_c)) < until_s

    @cached_property
    def regenerating(self) -> Mask:
        """A regeneration that was only stated may have been at any time."""
        burning = (channel(self.trip, REGENERATING) > 0) | (channel(self.trip, EXHAUST_C) >= _BURNING_C)
        if self.trip.conditions.regeneration and not burning.any():
            return np.ones(len(burning), dtype=np.bool_)
        return np.asarray(maximum_filter1d(burning, 2 * _AROUND_BURNING_S + 1))


def is_faulty(trip: Trip) -> bool:
    return bool(trip.conditions.fault_lamp or trip.conditions.reagent_empty)


def drives_of(trips: Sequence[Trip]) -> tuple[list[Drive], dict[int, str]]:
    """The drives that can be compared, and by log, why the others are left out."""
    usual = _usual_sensor(trips)
    mostly_sound = 2 * sum(map(is_faulty, trips)) <= len(trips)
    drives: list[Drive] = []
    left_out, seen = {}, set()
    for log, trip in enumerate(trips):
        readings = trip.speed_kmh.tobytes(), trip.nox_mg_s.tobytes()
        if trip.provenance.kind is Kind.PREDICTED:
            left_out[log] = "is a model's prediction"
        elif not (np.isfinite(trip.nox_mg_s) & np.isfinite(trip.speed_kmh)).any():
            left_out[log] = trip.provenance.nox_missing or "has no NOx for each second"
        elif trip.nox_sensor not in (None, usual):
            left_out[log] = f"has NOx from sensor {trip.nox_sensor}, and most have it from sensor {usual}"
        elif is_faulty(trip) and mostly_sound:
            left_out[log] = "was driven with the fault lamp on or without reagent"
        elif readings in seen:
            left_out[log] = "has the same readings as an earlier log"
        elif ignitions := list(_ignitions(log, trip)):
            seen.add(readings)
            drives += ignitions
        else:
            left_out[log] = "has no driving"
    return drives, left_out


def _usual_sensor(trips: Sequence[Trip]) -> int | None:
    """The one with the most seconds; of two with as many, the later in the exhaust."""
    seconds: Counter[int] = Counter()
    for trip in trips:
        if trip.nox_sensor:
            seconds[trip.nox_sensor] += len(trip)
    return max(seconds, key=lambda sensor: (seconds[sensor], sensor), default=None)


def _ignitions(log: int, trip: Trip) -> Iterator[Drive]:
    """A logger that stays in the car writes many drives into one file, and the car's counters begin anew in each."""
    off = np.isnan(trip.speed_kmh) | ((channel(trip, "engine_rpm") == 0) & (trip.speed_kmh < 1))
    parked = [span for (span,) in find_objects(label(off)[0]) if span.stop - span.start >= _PARKED_S]
    starts, ends = [0, *(span.stop for span in parked)], [*(span.start for span in parked), len(trip)]
    # What the log states about its start holds only for its first drive.
    later_meta = {key: trip.meta[key] for key in trip.meta.keys() - {"start", "start_c"}}
    later = Trip(trip.speed_kmh, trip.nox_mg_s, trip.channels, later_meta)
    for start, end in zip(starts, ends, strict=True):
        if end - start > 1:
            source = later if start else trip
            yield Drive(log, source.during(slice(start, end)) if parked else trip)
