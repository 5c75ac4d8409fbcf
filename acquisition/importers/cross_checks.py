"""A second look at a trip that was read: against the rest of its file, and against physics.

Nothing here changes a figure. The limits are choices, and wide enough for any car or truck.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from acquisition import channels
from acquisition.readings import nox_mass, sensor_choice
from acquisition.readings.held_values import OFF_RPM
from acquisition.readings.impossible_speeds import HARDEST_KMH_PER_S
from drive_data import Trip
from drive_data.kinematics import S_PER_H, Floats
from drive_data.trips import Provenance, Series

_CONTRADICTION, _IMPLAUSIBLE = "The log contradicts itself: ", "Check the log: "
_SHORTEST_S = 10
_SOME_UNUSED = 0.1
_DISTANCES_DIFFER, _DISTANCES_CONTRADICT, _LEAST_KM = 0.1, 0.2, 0.2
_ON_ROLLERS = 0.15
"""Satellites that show less than this share of the distance belong to a car on a dynamometer."""
_DRIFT_KM = 1.0
"""An odometer that is worked out from satellites may count this far in a car that stays in its place."""
_LONGEST_STEP_KM = 2.0
_POSITION_STEP_S, _KM_PER_DEGREE = 5, 111.2
_NEVER_MOVES_S, _DRIVING_KMH = 60, 10.0
_AMMONIA_FACTOR, _NOISE_PPM = 1.5, 20.0
_BEFORE_THE_CATALYST, _SAME_GAS = 2.0, 0.2
_CRUISE_S = 120
"""No car changes gear and yet keeps exactly one speed for this long."""


class Finding(NamedTuple):
    """``text`` is a clause. A finding ``contradicts`` if two parts of the log cannot both be right."""

    text: str
    contradicts: bool = False


def with_findings(trip: Trip, findings: Iterable[Finding]) -> Trip:
    """Each finding becomes a note, and the first contradiction is also stated for a campaign to ask about."""
    for text, contradicts in findings:
        if (note := f"{_CONTRADICTION if contradicts else _IMPLAUSIBLE}{text}.") not in trip.notes:
            trip = replace(trip, notes=(*trip.notes, note))
        if contradicts and not trip.provenance.contradiction:
            trip = trip.stating(Provenance(contradiction=text))
    return trip


def has_findings(trip: Trip) -> bool:
    return any(note.startswith((_CONTRADICTION, _IMPLAUSIBLE)) for note in trip.notes)


def against_the_file(start_s: float, length_s: int, records_s: Iterable[Floats]) -> Iterator[Finding]:
    """Whether the file goes on before or after the trip. ``records_s`` are the times of any of its records."""
    outside = [times[(times < start_s - 1) | (times > start_s + length_s)] for times in records_s]
    # A signal that is logged slowly stands for the time up to its next record, but a pause is not counted.
    steps_s = np.diff(np.unique(np.concatenate([[], *outside])))
    unused_s = float(steps_s[steps_s <= _SHORTEST_S].sum())
    if unused_s >= _SHORTEST_S and (share := unused_s / (unused_s + length_s)) > _SOME_UNUSED:
        yield Finding(
            f"{share:.0%} of its time is not used, as it has a speed for {length_s} s, and other records for "
            f"{unused_s:.0f} s more",
        )


def of_the_logged_speed(speed: Series) -> Iterator[Finding]:
    """Single leaps are left out as faults. If they are the rule, what is left may be the faults."""
    leaps = np.abs(np.diff(speed.values)) > HARDEST_KMH_PER_S * np.diff(speed.time_s).clip(1)
    if leaps.sum() >= _SHORTEST_S and leaps.mean() > _SOME_UNUSED:
        yield Finding(
            f"its speed leaps {leaps.sum()} times as no car can. If the logger writes 0 between its readings, "
            "empty those cells",
            contradicts=True,
        )


def against_physics(trip: Trip) -> Iterator[Finding]:
    flow = nox_mass.exhaust_flow(trip.channels)
    flow_kg_s = flow.kg_s if flow and channels.DILUTED not in trip.channels else np.full(len(trip), np.nan)
    unused = np.isnan(trip.speed_kmh) & np.isfinite(trip.nox_mg_s)
    if unused.sum() >= _SHORTEST_S and unused.mean() > _SOME_UNUSED:
        yield Finding(
            f"{unused.mean():.0%} of its time has NOx but no speed, and is not used. If the speed is logged "
            "seldom, or only when it changes, allow longer gaps with --max-gap"
        )
    yield from _of_the_distance(trip)
    yield from _of_the_amounts(trip, flow_kg_s)
    yield from _of_the_sensors(trip, flow_kg_s)
    yield from _of_still_signals(trip, flow_kg_s)


def _of_the_distance(trip: Trip) -> Iterator[Finding]:
    """A coarse witness lags behind the speed, by up to the longest way over which it does not move."""
    for witness, steps_km in _witnessed_steps_km(trip.channels):
        both = np.isfinite(steps_km + trip.speed_kmh)
        steps_km, way_km = steps_km[both], np.cumsum(trip.speed_kmh[both]) / S_PER_H
        shown_km, driven_km = steps_km.sum(), way_km[-1] if both.any() else 0.0
        is_short = shown_km <= _ON_ROLLERS * driven_km
        if is_short and (witness != "odometer" or shown_km <= _DRIFT_KM):
            continue
        lag_km = max(np.diff([0, *way_km[steps_km > 0], driven_km]).max(), steps_km.max())
        apart_km, longer_km = abs(shown_km - driven_km) - lag_km, max(shown_km, driven_km)
        if apart_km > max(_LEAST_KM, _DISTANCES_DIFFER * longer_km):
            yield Finding(
                f"its speed gives {driven_km:.2f} km where its {witness} gives {shown_km:.2f} km, so a unit of "
                "speed, distance or time may be wrong",
                contradicts=apart_km > _DISTANCES_CONTRADICT * longer_km and not is_short,
            )


def _witnessed_steps_km(signals: Mapping[str, Floats]) -> Iterator[tuple[str, Floats]]:
    """The way in each second by other means than the speed. A reset, a leap and a lost fix count as unknown."""
    if (odometer_km := signals.get(channels.ODOMETER)) is not None:
        steps_km = np.diff(odometer_km, prepend=np.nan)
        yield "odometer", np.where((steps_km >= 0) & (steps_km <= _LONGEST_STEP_KM), steps_km, np.nan)
    if (gps_kmh := signals.get(channels.GPS_SPEED)) is not None:
        yield "GPS speed", np.where(gps_kmh > 0, gps_kmh / S_PER_H, np.nan)
    elif signals.keys() >= set(channels.POSITIONS):
        north, east = (signals[name][::_POSITION_STEP_S] for name in channels.POSITIONS)
        degrees = np.hypot(np.diff(north), np.diff(east) * np.cos(np.radians(north[1:])))
        legs_km = np.where(degrees * _KM_PER_DEGREE <= _LONGEST_STEP_KM, degrees * _KM_PER_DEGREE, np.nan)
        steps_km = np.repeat([*legs_km, np.nan], _POSITION_STEP_S) / _POSITION_STEP_S
        yield "track of positions", steps_km[: len(signals[channels.LATITUDE])]


def _of_the_amounts(trip: Trip, flow_kg_s: Floats) -> Iterator[Finding]:
    """Burning a kilogram of fuel takes 14.5 kg of air, and makes well under 100 g of NOx."""
    fuel_kg_s = trip.channels.get(channels.FUEL, np.nan) / 1000
    km_s = trip.speed_kmh / S_PER_H if trip.distance_km > _LEAST_KM else np.nan
    for amount, per, lowest, highest, unit, contradicts in (
        (trip.nox_mg_s / 1000, fuel_kg_s, -np.inf, 150, "g of NOx per kg of fuel", True),
        (flow_kg_s, fuel_kg_s, 10, 1000, "kg of exhaust per kg of fuel", True),
        (flow_kg_s, km_s, 0.05, 100, "kg of exhaust per km", False),
        (trip.nox_mg_s / 1000, km_s, -0.1, 20, "g of NOx per km", False),
    ):
        if (ratio := _ratio(amount, per)) < lowest or ratio > highest:
            yield Finding(
                f"it gives {ratio:.3g} {unit}, which no engine does, so a unit may be wrong", contradicts
            )


def _of_the_sensors(trip: Trip, flow_kg_s: Floats) -> Iterator[Finding]:
    sensors = [sensor.ppm for sensor in sensor_choice.numbered_sensors(trip.channels).values()]
    # The signs' mean is above 0 if the last sensor is the higher in most seconds.
    if len(sensors) > 1 and _ratio(np.sign(sensors[-1] - _NOISE_PPM - _AMMONIA_FACTOR * sensors[0]), 1.0) > 0:
        yield Finding(
            "its last NOx sensor reads far more than its first, so they may be swapped, or it reads ammonia"
        )
    # The mass may have been measured behind a catalyst that the concentrations lie before.
    sensors += [ppm for name, ppm in trip.channels.items() if name == channels.NOX_PPM]
    most = [_ratio(trip.nox_mg_s, nox_mass.nox_mg_s(ppm + _NOISE_PPM, flow_kg_s)) for ppm in sensors]
    least = [_ratio(nox_mass.nox_mg_s(ppm - _NOISE_PPM, flow_kg_s), trip.nox_mg_s) for ppm in sensors]
    if sensors and (np.fmin.reduce(most) > 5 or np.fmin.reduce(least) > 300):
        yield Finding(
            "its NOx mass is far from what its concentration and flow give, so a unit may be wrong", True
        )
    elif sensors and (times := most[-1]) > _BEFORE_THE_CATALYST:
        yield Finding(
            f"its NOx mass is over {int(times)} times what its last concentration and flow give, so it may be that "
            "before the catalyst. To use the concentration, name it with --column nox=NAME",
            contradicts=any(abs(ratio - 1) < _SAME_GAS for ratio in most),
        )


def _of_still_signals(trip: Trip, flow_kg_s: Floats) -> Iterator[Finding]:
    """One of speed and flow shows that the load changes. Zeros have notes of their own."""
    without_flow = (flow_kg_s == 0) & (trip.speed_kmh > _DRIVING_KMH)
    if (
        without_flow.sum() >= _NEVER_MOVES_S
        and not np.isfinite(trip.channels.get(channels.RPM, np.nan)).any()
    ):
        yield Finding(f"it drives for {without_flow.sum()} s with a flow of 0, which only a hybrid can")
    loads = [load[load > 0] for load in (trip.speed_kmh, flow_kg_s)]
    if not any(load.size and load.max() > 2 * load.min() for load in loads):
        return
    rpm = trip.channels.get(channels.RPM, np.full(len(trip), np.nan))
    running = ~(rpm < OFF_RPM)
    for name, values in {channels.SPEED: trip.speed_kmh, **trip.channels}.items():
        if name in (channels.SPEED, channels.NOX_PPM, channels.FUEL, channels.CO2):
            known = values[seconds := np.isfinite(values) & running]
            changes = np.flatnonzero(np.diff(known, prepend=np.nan, append=np.nan))
            longest = int(np.diff(changes).argmax()) if known.size else 0
            held = known[span := slice(*changes[longest : longest + 2])]
            is_stuck = 2 * len(held) > len(known)
            if name == channels.SPEED and len(held) < len(known):  # It may be a cruise control's.
                held_rpm = rpm[seconds][span]
                is_stuck = len(held) >= _CRUISE_S and np.fmax.reduce(held_rpm) > 2 * np.fmin.reduce(held_rpm)
            if len(held) >= _NEVER_MOVES_S and is_stuck and held[0] != 0:
                yield Finding(
                    f"{name} stays at {held[0]:g} while the load changes, so its sensor may be stuck"
                )


def _ratio(amount: Floats, per: Floats | float) -> float:
    """Over the seconds that have both. NaN if there are too few, or ``per`` is not being measured."""
    both = np.isfinite(amount + per)
    total = np.where(both, per, 0.0).sum()
    return float(amount[both].sum() / total) if both.sum() >= _SHORTEST_S and total > 0 else np.nan
