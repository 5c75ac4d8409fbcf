"""A rating as plain data and sentences, for ``--json``, the terminal and the pages."""

import math
from collections.abc import Iterator
from typing import Any

from acquisition import channels
from dopingbench.emission_classes import LegalLimit
from dopingbench.plain_data import plain
from dopingbench.rde import measurement
from dopingbench.rde.rating import Outcome, Rating, Requirement
from dopingbench.rde.rules import EXTENDED_DIVISOR, PARTS
from drive_data.trips import Instrument

_DECIMALS = {"m/s²": 4, "m²/s³": 2, "km": 2, "s": 0, "min": 2, "%": 2, "m": 0, "m/100 km": 0}
_STATES = {True: "holds", False: "missed", None: "unknown"}
_LATER_CLASSES = ("euro6e", "euro7")


def facts_of(rating: Rating) -> dict[str, Any]:
    """Return the object that ``rde --json`` prints. A figure that is not known is None."""
    values, limit, (whole, urban) = rating.values, rating.limit, rating.nox_mg_per_km
    reasons = list(_why_indicative(rating))
    facts = {
        "valid": rating.valid,
        "outcome": rating.outcome,
        "summary": _summary(rating, "indicative NOx" if reasons else "NOx"),
        "indicative": bool(reasons),
        "indicative_because": reasons,
        "simulated": bool(rating.trip.provenance.simulated),
        "nox_mg_per_km": whole,
        "urban_nox_mg_per_km": urban,
        "nox_source": rating.trip.nox_source,
        "class": limit.emission_class.name if limit and limit.emission_class else None,
        "limit_mg_per_km": rating.road_limit,
        "limit": limit_sentence(limit),
        "parts": {
            part.name: {
                "km": values[f"{part.name}_distance"],
                "share": values[f"{part.name}_share"] / 100,
                "mean_kmh": values[f"{part.name}_mean_speed"],
                "va_pos_95": values[f"{part.name}_va_pos_95"],
                "rpa": values[f"{part.name}_rpa"],
            }
            for part in PARTS
        },
        "requirements": [described(each) for each in rating.requirements],
        "notes": list(_notes(rating)),
    }
    return dict(plain(facts))


def limit_sentence(limit: LegalLimit | None) -> str:
    if limit is None:
        return "Give the car's --class to compare this with its limit on the road."
    if limit.emission_class is None:
        return (
            f"A limit on the road needs the car's --class. In the laboratory it is {limit.mg_per_km:g} mg/km."
        )
    label = limit.emission_class.label
    if limit.road_mg_per_km is None:
        return f"{label} has no limit on the road. In the laboratory it is {limit.mg_per_km:g} mg/km."
    return f"The {label} limit on the road is {limit.road_mg_per_km:g} mg/km."


def described(requirement: Requirement) -> dict[str, Any]:
    rule, low, high = requirement.rule, requirement.low, requirement.high
    limit = ""
    if math.isfinite(low):
        limit = f"{low:.4g} to {high:.4g}" if math.isfinite(high) else f"at least {low:.4g}"
    elif math.isfinite(high):
        limit = f"{'under' if rule.below else 'at most'} {high:.4g}"
    figure = f"{requirement.value:z.{_DECIMALS.get(rule.unit, 1)}f} {rule.unit}"
    return {
        "name": rule.name,
        "label": rule.label,
        "paragraph": rule.paragraph,
        "value": requirement.value,
        "unit": rule.unit,
        "low": low if math.isfinite(low) else None,
        "high": high if math.isfinite(high) else None,
        "holds": requirement.holds,
        "value_text": "–" if math.isnan(requirement.value) else figure,
        "limit_text": f"{limit} {rule.unit}" if limit else "–",
        "state": _STATES[requirement.holds],
    }


def _summary(rating: Rating, nox: str) -> str:
    total = len(rating.requirements)
    if not rating.valid:
        misses = f"It misses {len(rating.missed)} of {total} requirements."
        return f"The trip is invalid, so it neither passes nor fails. {misses}"
    unknown = sum(each.holds is None for each in rating.requirements)
    text = f"The trip is valid as far as its log can tell: {unknown} of {total} requirements are unknown."
    if rating.outcome is Outcome.IN_DOUBT:
        side, result = (Outcome.ABOVE, "failure") if rating.is_above else (Outcome.WITHIN, "pass")
        return f"{text} Its {nox} is {side}, but that is no {result}: {rating.doubt}."
    return text if rating.outcome is Outcome.NO_LIMIT else f"{text} Its {nox} is {rating.outcome}."


def _why_indicative(rating: Rating) -> Iterator[str]:
    trip, emission_class = rating.trip, rating.limit and rating.limit.emission_class
    if trip.nox_sensor:
        yield "The NOx is from the car's own sensor, which is good to about 10 ppm and reads ammonia as NOx."
    elif (
        trip.conditions.instrument is not Instrument.ANALYSER
        or trip.provenance.analyser_kind == "J1939 sensor"
    ):
        yield "The log does not show that a portable emissions measurement system measured the NOx."
    if trip.provenance.flow_source:
        yield f"The NOx mass rests on the logged {trip.provenance.flow_source}, which no flow meter has validated here."
    if measurement.is_coarse(trip.speed_kmh):
        yield (
            "The speed comes in steps, as OBD's whole km/h do, and the regulation asks for 0.1 %. It is smoothed for "
            "the dynamics, and a requirement that the smoothing would decide is unknown."
        )
    if emission_class and emission_class.name in _LATER_CLASSES:
        yield f"The rules of Euro 6d stand in for those of {emission_class.label}, whose limit is unverified."


def _notes(rating: Rating) -> Iterator[str]:
    if missing := rating.trip.provenance.nox_missing:
        yield f"The log {missing}."
    elif rating.values["gap_share"]:
        yield f"The NOx figures leave out the {rating.values['gap_share']:.1f} % of the time that has no reading."
    if rating.trip.nox_sensor and any(each.rule.name == "longest_gap" for each in rating.missed):
        yield "A car's own NOx sensor wakes up minutes after a cold start. Start hot, or use an analyser."
    is_too_long = any(each.rule.name == "duration" and each.value > each.high for each in rating.missed)
    if is_too_long and not rating.trip.channels.keys() & {channels.RPM, *channels.FLOWS}:
        yield "The log does not show when the engine runs, so all of it counts. Cut off any time spent parked."
    if rating.extended_s:
        yield f"NOx is divided by {EXTENDED_DIVISOR} for the {rating.extended_s} s in extended conditions (9.5, 9.6)."
    if rating.outcome is Outcome.ABOVE:
        if rating.trip.conditions.regeneration is None:
            yield "The log does not tell whether the particle filter regenerated, which would void this result."
        if math.isnan(rating.values["lowest_ambient"] + rating.values["highest_altitude"]):
            yield "The log lacks the altitude or the weather, and may hide extended conditions, which lower the result."
    yield from rating.trip.notes
    yield (
        "The factors Ki and RF need the maker's figures and are not applied. RF lowers the result of a trip with over "
        "1.3 times the car's WLTP CO2. The payload, the roads and the instruments' calibration are not checked."
    )
