"""A trip held against the RDE rules and against the limit on NOx."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from acquisition import channels
from acquisition.importers import has_slow_speed, is_engine_out
from acquisition.readings import Mask
from dopingbench.emission_classes import LegalLimit
from dopingbench.rde import measurement, rules
from dopingbench.rde.measurement import channel, filled
from dopingbench.rde.rules import Rule
from drive_data import Trip
from drive_data.kinematics import Floats, per_km

_WATCHED_SHARE = 0.8
"""A channel that has readings for less of the trip may have been past its limit in between."""
_OF_COLD_STARTS = ("cold_start_mean_speed", "cold_start_top_speed", "cold_start_stops", "soak")


class Outcome(StrEnum):
    WITHIN = "within the limit"
    ABOVE = "above the limit"
    NO_LIMIT = "no limit"
    IN_DOUBT = "in doubt"
    INVALID = "invalid"


@dataclass(frozen=True)
class Requirement:
    """A rule with a trip's value and the limits that apply to it. ``holds`` is None if the log cannot tell."""

    rule: Rule
    value: float
    low: float
    high: float
    holds: bool | None


@dataclass(frozen=True)
class Rating:
    """``trip`` is the log from the first ignition until the engine is off.

    ``nox_mg_s`` is its NOx as the regulation counts it. ``values`` are the measurements, by the names of their rules.
    """

    trip: Trip
    limit: LegalLimit | None
    nox_mg_s: Floats
    extended_s: int
    values: Mapping[str, float]
    requirements: tuple[Requirement, ...]

    @property
    def missed(self) -> list[Requirement]:
        return [each for each in self.requirements if each.holds is False]

    @property
    def valid(self) -> bool:
        """Whether the trip meets every requirement that its log can tell."""
        return not self.missed

    @property
    def road_limit(self) -> float | None:
        return self.limit.road_mg_per_km if self.limit else None

    @cached_property
    def nox_mg_per_km(self) -> tuple[float, float]:
        """The NOx of the whole trip and of its urban part, over the seconds that have a reading."""
        return self._per_km(self.nox_mg_s)

    @property
    def is_above(self) -> bool:
        return max(self.nox_mg_per_km) > (self.road_limit or math.inf)

    @property
    def doubt(self) -> str | None:
        """Why a valid trip's NOx would neither pass nor fail."""
        conditions, doubtful = self.trip.conditions, channel(self.trip, channels.NOX_DOUBTFUL) > 0
        if contradiction := self.trip.provenance.contradiction:
            return f"the log contradicts itself, as {contradiction}"
        if not self.is_above:
            if not (self.nox_mg_s > 0).any():
                return "the NOx reading never rises above 0, so its sensor may be switched off"
            if 100 * doubtful.mean() >= rules.GAPS_PCT:
                return f"the NOx or the flow is stuck or leaps for {doubtful.mean():.0%} of the time"
            return None
        if conditions.regeneration:
            return "the particle filter regenerated, so the trip has to be repeated once (5.5.2)"
        if conditions.reagent_empty or conditions.fault_lamp:
            return "the reagent tank was empty or the fault lamp was on"
        if is_engine_out(self.trip):
            return "the NOx is from sensor 1, or from another place that is usually before the catalyst"
        undoubted = self._per_km(np.where(doubtful, np.nan, self.nox_mg_s))
        if not any(each > (self.road_limit or 0) for each in undoubted):
            return "the excess rests on seconds in which the NOx or the flow is stuck or leaps"
        return None

    @property
    def outcome(self) -> Outcome:
        if not self.valid:
            return Outcome.INVALID
        if self.road_limit is None:
            return Outcome.NO_LIMIT
        if self.doubt:
            return Outcome.IN_DOUBT
        return Outcome.ABOVE if self.is_above else Outcome.WITHIN

    def _per_km(self, nox_mg_s: Floats) -> tuple[float, float]:
        """Negative readings are kept, but a negative result is 0 (Appendix 4, 8.3)."""
        speed_kmh = self.trip.speed_kmh
        urban_mg_s = np.where(measurement.part_masks(speed_kmh)["urban"], nox_mg_s, np.nan)
        whole, urban = per_km(speed_kmh, np.stack([nox_mg_s, urban_mg_s])).clip(0)
        return float(whole), float(urban)


def rate(log: Trip, limit: LegalLimit | None = None) -> Rating | None:
    """Hold a log against the rules for the limit's emission class. Return None if the engine never ran in it.

    A coarse speed is smoothed for the dynamics. A requirement that is met only with the smoothing, or only without it,
    is unknown. So are the dynamics of a speed that was logged seldom.
    """
    trip, shows_ignition = measurement.ignition_to_stop(log)
    if not len(trip):
        return None
    class_name = limit.emission_class.name if limit and limit.emission_class else None
    extended = _extended(trip, class_name)
    nox_mg_s = np.where(measurement.engine_off(trip), 0.0, trip.nox_mg_s)
    nox_mg_s /= np.where(extended, rules.EXTENDED_DIVISOR, 1.0)

    speed_kmh, parts = trip.speed_kmh, measurement.part_masks(trip.speed_kmh)
    common = defaultdict(lambda: math.nan, measurement.measure(trip, nox_mg_s, shows_ignition))
    values = as_logged = common | dict(measurement.dynamics(speed_kmh, parts))
    if has_slow_speed(trip):
        values = as_logged = common
    elif measurement.is_coarse(speed_kmh):
        values = common | dict(measurement.dynamics(measurement.smoothed(speed_kmh), parts))

    starts_hot = measurement.cold_start_s(trip) == 0
    applying = (r for r in rules.rules_for(class_name) if not (starts_hot and r.name in _OF_COLD_STARTS))
    requirements = tuple(_check(rule, trip, values, as_logged) for rule in applying)
    return Rating(trip, limit, nox_mg_s, int(extended.sum()), values, requirements)


def _check(
    rule: Rule, trip: Trip, values: Mapping[str, float], as_logged: Mapping[str, float]
) -> Requirement:
    low, high = (limit(values) if callable(limit) else limit for limit in (rule.low, rule.high))

    def within(value: float) -> bool:
        return bool(low <= value and (value < high if rule.below else value <= high))

    value = values[rule.name]
    holds = within(value)
    is_unwatched = rule.needs and np.isfinite(channel(trip, rule.needs)).mean() < _WATCHED_SHARE
    is_unknown = math.isnan(value) or holds != within(as_logged[rule.name]) or (holds and is_unwatched)
    return Requirement(rule, value, low, high, None if is_unknown else holds)


def _extended(trip: Trip, class_name: str | None) -> Mask:
    """The seconds in extended conditions (9.5). The coolant at the start stands in for the air of the soak (9.6)."""
    moderate_from_c, _ = rules.lowest_ambient_c(class_name)
    ambient_c, start_c = measurement.ambient_c(trip), trip.conditions.start_c
    extended = (ambient_c < moderate_from_c) | (ambient_c > rules.MODERATE_UP_TO_C)
    if start_c is not None and (
        start_c < moderate_from_c or rules.MODERATE_UP_TO_C < start_c <= rules.HIGHEST_C
    ):
        extended[: measurement.cold_start_s(trip)] = True
    return extended | (filled(channel(trip, channels.ALTITUDE)) > rules.MODERATE_UP_TO_M)
