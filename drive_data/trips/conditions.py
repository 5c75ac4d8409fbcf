"""The conditions that a run was driven in: all that may differ between two runs, other than their speeds."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Annotated, Any

import numpy as np

from drive_data.kinematics import Floats
from drive_data.trips.meta_spelling import NO_SWITCH, Spelt, between, one_of, yes_or_no

COOLANT, AMBIENT, EXHAUST_C = "coolant_c", "ambient_c", "exhaust_c"
REGENERATING, FAULT_LAMP, REAGENT = "regenerating", "fault_lamp", "reagent_pct"

COLD_UP_TO_C = 40.0
"""Coolant after a night's soak, even in a cell at 35 °C."""
REAGENT_EMPTY_PCT = 2.0
SWITCH_NAME = re.compile(r"[a-z][a-z0-9-]{0,39}")

_START_S = 30
# A flag that was read for less of the run than this may have been up in between.
_WATCHED_SHARE = 0.8
# Only burning soot keeps a diesel's exhaust this hot for this long at such speeds.
_BURNING_C, _BURNING_S, _BURNING_BELOW_KMH = 550.0, 60, 80.0


class Start(StrEnum):
    COLD = "cold"
    WARM = "warm"


class Instrument(StrEnum):
    """The car's own sensors are numbered from the engine to the tailpipe."""

    BAG = "bag"
    ANALYSER = "analyser"
    SENSOR_1 = "sensor 1"
    SENSOR_2 = "sensor 2"
    SENSOR_3 = "sensor 3"
    SENSOR_4 = "sensor 4"


def _switch_names(text: str) -> tuple[str, ...]:
    names = set(text.casefold().replace(",", " ").split())
    if not names or not all(map(SWITCH_NAME.fullmatch, names)) or (NO_SWITCH in names and len(names) > 1):
        raise ValueError(f"is no list of switches. Give names with commas between them, or {NO_SWITCH}")
    return tuple(sorted(names - {NO_SWITCH}))


@dataclass(frozen=True)
class Conditions(Spelt):
    """None is unknown. Road load is the test mass, and a force of F0 + F1·v + F2·v².

    ``switches`` names what the operator brought about by hand, such as ``steering``, in alphabetical order.
    """

    start: Annotated[Start | None, one_of(Start)] = None
    start_c: Annotated[float | None, between(-50, 130)] = None
    """Of the coolant."""
    ambient_c: Annotated[float | None, between(-50, 60)] = None
    mass_kg: Annotated[float | None, between(50, 60_000)] = None
    f0_n: Annotated[float | None, between(-1000, 10_000)] = None
    f1_n_per_kmh: Annotated[float | None, between(-50, 50)] = None
    f2_n_per_kmh2: Annotated[float | None, between(0, 1)] = None
    instrument: Annotated[Instrument | None, one_of(Instrument)] = None
    regeneration: Annotated[bool | None, yes_or_no] = None
    fault_lamp: Annotated[bool | None, yes_or_no] = None
    reagent_empty: Annotated[bool | None, yes_or_no] = None
    switches: Annotated[tuple[str, ...] | None, _switch_names] = None

    def force_n(self, speed_kmh: float) -> float | None:
        if self.f0_n is None or self.f1_n_per_kmh is None or self.f2_n_per_kmh2 is None:
            return None
        return self.f0_n + (self.f1_n_per_kmh + self.f2_n_per_kmh2 * speed_kmh) * speed_kmh

    def completed_by(self, stated: "Conditions") -> "Conditions":
        """What was measured outranks what a person stated, but trouble counts whoever reports it."""
        trouble: dict[str, Any] = {name: value for name, value in stated.known().items() if value is True}
        both = Conditions(**stated.known() | self.known() | trouble)
        if both.start_c is None:
            return both
        return replace(both, start=Start.COLD if both.start_c <= COLD_UP_TO_C else Start.WARM)


def measured_conditions(speed_kmh: Floats, channels: Mapping[str, Floats]) -> Conditions:
    """What a trip's channels show."""
    nothing = np.full(len(speed_kmh), np.nan)
    coolant_c, ambient_c, reagent_pct = (
        values[np.isfinite(values)]
        for values in (
            channels.get(COOLANT, nothing)[:_START_S],
            channels.get(AMBIENT, nothing),
            channels.get(REAGENT, nothing),
        )
    )
    regeneration = _was_ever_up(channels.get(REGENERATING, nothing))
    burning = (channels.get(EXHAUST_C, nothing) >= _BURNING_C) & (speed_kmh < _BURNING_BELOW_KMH)
    if regeneration is None and burning.sum() >= _BURNING_S:
        regeneration = True
    return Conditions(
        start_c=float(coolant_c[0]) if coolant_c.size else None,
        ambient_c=float(np.median(ambient_c)) if ambient_c.size else None,
        regeneration=regeneration,
        fault_lamp=_was_ever_up(channels.get(FAULT_LAMP, nothing)),
        # The median, as reagent sloshes.
        reagent_empty=bool(np.median(reagent_pct) <= REAGENT_EMPTY_PCT) if reagent_pct.size else None,
    )


def _was_ever_up(flag: Floats) -> bool | None:
    if (flag > 0).any():
        return True
    return False if flag.size and np.isfinite(flag).mean() >= _WATCHED_SHARE else None
