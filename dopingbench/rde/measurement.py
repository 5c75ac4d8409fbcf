"""The values of a trip that the RDE rules ask for. NaN means that the log cannot tell."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.ndimage import binary_dilation
from scipy.signal import savgol_coeffs

from acquisition import channels
from acquisition.readings import OFF_KG_H, OFF_RPM, Mask, exhaust_flow
from dopingbench.rde import rules
from dopingbench.rde.rules import PARTS
from drive_data import Trip
from drive_data.cycles import stretches
from drive_data.kinematics import KMH_PER_MS, S_PER_H, Floats, distance_km

_OFF_SHARE_OF_IDLE = 0.15
# A speed with the regulation's accuracy of 0.1 % hardly ever repeats from one second to the next.
_COARSE_REPEAT_SHARE = 0.05
# Of the windows from 5 to 9 s, this one best restores the dynamics of the JRC's sample trip from whole km/h.
_SMOOTHING = savgol_coeffs(7, 2)
_GRADE_REACH_M = 200


def channel(trip: Trip, name: str) -> Floats:
    return trip.channels.get(name, np.full(len(trip), np.nan))


def filled(values: Floats) -> Floats:
    """Return a slow signal with its gaps interpolated. One without any reading stays as it is."""
    known = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), known, values[known]) if known.size else values


def ambient_c(trip: Trip) -> Floats:
    """Return the ambient temperature as it was logged, or else as it was stated."""
    logged_c, stated_c = filled(channel(trip, channels.AMBIENT)), trip.conditions.ambient_c
    return logged_c if stated_c is None else np.nan_to_num(logged_c, nan=stated_c)


def part_masks(speed_kmh: Floats) -> dict[str, Mask]:
    """Return the seconds of the urban, the rural and the motorway part."""
    return {part.name: (speed_kmh > part.above_kmh) & (speed_kmh <= part.up_to_kmh) for part in PARTS}


def engine_off(trip: Trip) -> Mask:
    """Return the seconds that show two of the three signs in Appendix 4, 5."""
    flow, rpm = exhaust_flow(trip.channels), channel(trip, channels.RPM)
    if flow is None:
        return rpm < OFF_RPM
    kg_h = flow.kg_s * S_PER_H
    idling = (trip.speed_kmh < rules.STOPPED_BELOW_KMH) & (kg_h >= OFF_KG_H) & ~(rpm < OFF_RPM)
    idle_kg_h = np.median(kg_h[idling]) if idling.any() else math.nan
    signs = [rpm < OFF_RPM, kg_h < OFF_KG_H, kg_h < _OFF_SHARE_OF_IDLE * idle_kg_h]
    return np.asarray(np.sum(signs, axis=0) >= 2)


def ignition_to_stop(log: Trip) -> tuple[Trip, bool]:
    """Return the log from the first ignition until the engine is off, and whether it shows that ignition."""
    rpm, off = filled(channel(log, channels.RPM)), engine_off(log)
    turning = rpm >= OFF_RPM if np.isfinite(rpm).any() else ~off
    # A hybrid sets off and stops without its engine.
    moving = binary_dilation(log.speed_kmh > rules.AT_REST_KMH)
    running = np.flatnonzero((turning | moving) & np.isfinite(log.speed_kmh))
    first, last = (running[0], running[-1]) if running.size else (0, -1)
    return log.during(slice(first, last + 1)), bool((off | (rpm < OFF_RPM))[:first].any())


def cold_start_s(trip: Trip) -> int | None:
    """Return how long the cold start lasts, also if the trip is shorter. Without a coolant temperature, None."""
    if trip.conditions.start_c is None:
        return None
    warm = np.flatnonzero(filled(channel(trip, channels.COOLANT))[: rules.COLD_START_S] >= rules.WARM_C)
    return int(warm[0]) if warm.size else rules.COLD_START_S


def is_coarse(speed_kmh: Floats) -> bool:
    """Return whether the speed comes in steps, as OBD's whole km/h do."""
    steps = np.diff(speed_kmh)[speed_kmh[1:] > rules.AT_REST_KMH]
    return bool(steps.size and np.mean(steps == 0) > _COARSE_REPEAT_SHARE)


def smoothed(speed_kmh: Floats) -> Floats:
    return np.convolve(np.pad(speed_kmh, len(_SMOOTHING) // 2, mode="edge"), _SMOOTHING, mode="valid")


def dynamics(speed_kmh: Floats, parts: dict[str, Mask]) -> Iterator[tuple[str, float]]:
    """Yield the three values of Appendix 7a for each part."""
    padded = np.pad(speed_kmh, 1)
    accel_ms2 = (padded[2:] - padded[:-2]) / (2 * KMH_PER_MS)
    for name, seconds in parts.items():
        v_a = (speed_kmh * accel_ms2 / KMH_PER_MS)[seconds & (accel_ms2 > rules.ACCELERATING_MS2)]
        yield f"{name}_accelerations", len(v_a)
        yield f"{name}_rpa", _ratio(v_a.sum(), 1000 * distance_km(speed_kmh[seconds]))
        if v_a.size:  # The j-th smallest of M values lies at j / M.
            yield f"{name}_va_pos_95", float(np.quantile(v_a, 0.95, method="interpolated_inverted_cdf"))


def measure(trip: Trip, nox_mg_s: Floats, shows_ignition: bool) -> dict[str, float]:
    """Return all values but the dynamics, by the names of their rules, for a trip of at least one second."""
    speed_kmh, parts = trip.speed_kmh, part_masks(trip.speed_kmh)
    stopped, gaps = speed_kmh < rules.STOPPED_BELOW_KMH, np.isnan(speed_kmh + nox_mg_s)
    air_c, lamp = ambient_c(trip), channel(trip, channels.FAULT_LAMP)
    return {
        "duration": len(trip) / 60,
        **dict(_parts(speed_kmh, parts)),
        "urban_stop_share": 100 * _ratio(stopped.sum(), parts["urban"].sum()),
        "longest_stop": _longest_s(stopped),
        "top_speed": float(np.nanmax(speed_kmh)),
        "time_above_100": int((speed_kmh > rules.FAST_KMH).sum()),
        "share_above_145": 100 * _ratio((speed_kmh > rules.USUAL_TOP_KMH).sum(), parts["motorway"].sum()),
        **dict(_cold_start(trip, stopped, shows_ignition)),
        "lowest_ambient": float(air_c.min()),
        "highest_ambient": float(air_c.max()),
        **dict(_altitude(speed_kmh, filled(channel(trip, channels.ALTITUDE)))),
        "fault_lamp": int((lamp > 0).sum()) if np.isfinite(lamp).any() else math.nan,
        "start_speed": float(speed_kmh[0]),
        "end_speed": float(speed_kmh[-1]),
        "gap_share": 100 * int(gaps.sum()) / len(trip),
        "longest_gap": _longest_s(gaps),
    }


def _parts(speed_kmh: Floats, parts: dict[str, Mask]) -> Iterator[tuple[str, float]]:
    """The regulation allows short interruptions and gives no figure, so the order is that of the parts' midpoints."""
    midpoints_s = []
    for name, seconds in parts.items():
        km = np.cumsum(np.where(seconds, speed_kmh, 0.0)) / S_PER_H
        yield f"{name}_distance", float(km[-1])
        yield f"{name}_share", 100 * _ratio(km[-1], distance_km(speed_kmh))
        yield f"{name}_mean_speed", _ratio(km[-1] * S_PER_H, seconds.sum())
        midpoints_s.append(float(np.argmax(km >= km[-1] / 2)) if km[-1] >= rules.PART_KM else math.nan)
    yield "order", float(np.diff(midpoints_s).min()) / 60


def _cold_start(trip: Trip, stopped: Mask, shows_ignition: bool) -> Iterator[tuple[str, float]]:
    if shows_ignition:
        yield "cold_start_move_off", int(np.append(~stopped, True).argmax())
    if end_s := cold_start_s(trip):
        yield "cold_start_mean_speed", float(np.nanmean(trip.speed_kmh[:end_s]))
        yield "cold_start_top_speed", float(np.nanmax(trip.speed_kmh[:end_s]))
        yield "cold_start_stops", int(stopped[:end_s].sum())


def _altitude(speed_kmh: Floats, altitude_m: Floats) -> Iterator[tuple[str, float]]:
    """Appendix 7b: drop leaps steeper than 45°, take a point each metre, and smooth the grade twice over ±200 m."""
    step_m = np.nan_to_num(speed_kmh).clip(0) / KMH_PER_MS
    if np.isnan(altitude_m).any() or step_m.sum() < 2:
        return
    is_sound = np.abs(np.diff(altitude_m, prepend=altitude_m[0])) <= step_m * math.sin(math.pi / 4)
    altitude_m = altitude_m[np.maximum.accumulate(np.where(is_sound, np.arange(len(altitude_m)), 0))]
    way_m = np.cumsum(step_m)
    points = np.arange(int(way_m[-1]))
    ahead, behind = (points + _GRADE_REACH_M).clip(max=points[-1]), (points - _GRADE_REACH_M).clip(0)
    height_m = np.interp(points, way_m, altitude_m)
    for _ in range(2):
        grade = (height_m[ahead] - height_m[behind]) / (ahead - behind)
        height_m = np.cumsum(grade)
    rise, urban = grade.clip(0), part_masks(speed_kmh[way_m.searchsorted(points)])["urban"]
    yield "highest_altitude", float(altitude_m.max())
    yield "altitude_difference", float(abs(altitude_m[-1] - altitude_m[0]))
    yield "altitude_gain", 1e5 * float(rise.mean())
    yield "urban_altitude_gain", 1e5 * _ratio(rise[urban].sum(), urban.sum())


def _ratio(amount: float, whole: float) -> float:
    return float(amount / whole) if whole > 0 else math.nan


def _longest_s(seconds: Mask) -> int:
    return max(map(len, stretches(seconds)), default=0)
