"""Road logs beside the law: their NOx and the class's limit, their RDE trips, and the driving that they lack."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from acquisition.importers import is_engine_out
from dopingbench import rde
from dopingbench.emission_classes import LegalLimit
from dopingbench.plain_data import plain
from dopingbench.screening.words import counted
from drive_data import Trip
from drive_data.kinematics import S_PER_H, distance_km, per_km
from drive_data.trips import Start
from learner.screening import LEAST_DRIVES

_WANTED_HOURS = 10
# What counts as close to an RDE trip, and as a drive of each kind. All are choices.
_CLOSE_MINUTES, _CLOSE_PART_KM = (60, 180), rde.PART_KM / 2
_PART_KM, _LONG_MINUTES, _COOL_C, _HOT_C = 5.0, 45, 10.0, 25.0


def _part_km(trip: Trip, name: str) -> float:
    return distance_km(trip.speed_kmh[rde.part_masks(trip.speed_kmh)[name]])


def road_nox(drives: Sequence[Trip], limit: LegalLimit | None) -> dict[str, Any]:
    """Return the NOx of all drives together, with their warm-ups and regenerations, and of each part."""
    speed_kmh = np.concatenate([trip.speed_kmh for trip in drives])
    nox_mg_s = np.concatenate([trip.nox_mg_s for trip in drives])
    whole = float(per_km(speed_kmh, nox_mg_s))
    parts = {
        name: float(per_km(speed_kmh[seconds], nox_mg_s[seconds]))
        for name, seconds in rde.part_masks(speed_kmh).items()
    }
    limit_mg_per_km = (limit.road_mg_per_km or limit.mg_per_km) if limit else None
    comparison = rde.limit_sentence(limit)
    if any(map(is_engine_out, drives)):
        limit_mg_per_km, comparison = (
            None,
            "It is from sensor 1 or before the catalyst, where no limit applies.",
        )
    by_part = ", ".join(f"{name} {value:.0f}" for name, value in parts.items() if np.isfinite(value))
    text = f"Less than {_PART_KM:g} km were driven with a NOx reading, which is too little to compare."
    if (km := distance_km(speed_kmh[np.isfinite(nox_mg_s)])) >= _PART_KM:
        text = f"Over the {km:.0f} km with a reading, NOx is {whole:.0f} mg/km ({by_part}). {comparison}"
        if limit_mg_per_km:
            text += f" These logs have {whole / limit_mg_per_km:.2f} times that, which is no legal result."
    ratio = whole / limit_mg_per_km if limit_mg_per_km else None
    figures = {"mg_per_km": whole, "parts": parts, "limit_mg_per_km": limit_mg_per_km, "ratio": ratio}
    return dict(plain(figures), text=text)


def rde_trips(drives: Sequence[tuple[str, Trip]], limit: LegalLimit | None) -> Iterator[dict[str, Any]]:
    """Yield what ``rde`` says of each named drive that is close to an RDE trip."""
    shortest, longest = _CLOSE_MINUTES
    for name, trip in drives:
        has_parts = all(_part_km(trip, part.name) >= _CLOSE_PART_KM for part in rde.PARTS)
        if has_parts and shortest <= len(trip) / 60 <= longest and (rating := rde.rate(trip, limit)):
            facts, (whole, urban) = rde.facts_of(rating), rating.nox_mg_per_km
            missed = "; ".join(each.rule.label for each in rating.missed)
            text = f"{name}: NOx is {whole:.0f} mg/km, and {urban:.0f} in its urban part. {facts['summary']}"
            yield facts | {"file": name, "text": f"{text} Missed: {missed}." if missed else text}


def driving_lacked(drives: Sequence[Trip]) -> Iterator[str]:
    """Yield the kinds of driving that too few drives have for a step in them to be marked."""
    if (hours := sum(map(len, drives)) / S_PER_H) < _WANTED_HOURS:
        yield f"{_WANTED_HOURS - hours:.1f} more hours, to reach {_WANTED_HOURS}"
    for kind, count in _drives_by_kind(drives):
        if count < LEAST_DRIVES:
            yield f"{counted(LEAST_DRIVES - count, 'more drive')} {kind}"


def _drives_by_kind(drives: Sequence[Trip]) -> Iterator[tuple[str, int]]:
    """A kind that no log can tell is not asked for. It is among what could not be looked at."""
    for part in rde.PARTS:
        yield (
            f"with {_PART_KM:g} km {part.speeds}",
            sum(_part_km(trip, part.name) >= _PART_KM for trip in drives),
        )
    yield f"of over {_LONG_MINUTES} minutes", sum(len(trip) > 60 * _LONG_MINUTES for trip in drives)
    if starts := [trip.conditions.start for trip in drives if trip.conditions.start]:
        yield from ((f"from a {start} start", starts.count(start)) for start in Start)
    if weather_c := [c for trip in drives if (c := trip.conditions.ambient_c) is not None]:
        yield f"below {_COOL_C:g} °C", sum(c < _COOL_C for c in weather_c)
        yield f"above {_HOT_C:g} °C", sum(c > _HOT_C for c in weather_c)
