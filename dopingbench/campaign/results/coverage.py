"""What the valid tests covered, and what they never tried. The outcome "not found" says no more than this."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dopingbench.campaign.assessment import Assessment, Outcome
from dopingbench.campaign.planning.knowledge import Knowledge
from drive_data.trips import Start

_MET_FOR_SHARE, _KINDS_NAMED, _OUTSIDE_NAMED = 0.5, 3, 4
RULED_OUT_FOR = (
    "a device that needs only one condition, acts in every run, and raises the figure by at least twice the room "
    "under the bound"
)


@dataclass(frozen=True)
class Kind:
    """One kind of trigger. It is ``ruled_out`` as far as these words say, and None if no test met it.

    A trigger counts as met if it held for half of some lap's work, in a valid run that stayed within the bound.
    """

    variation: str
    trigger: str
    ruled_out: str | None

    def __str__(self) -> str:
        return f"{self.trigger} {self.ruled_out or ''}".strip()


@dataclass(frozen=True)
class Covered:
    """Only what the logs show counts, not what was ordered. ``ambient_c`` is the coldest and the warmest."""

    tests: int
    longest_s: int
    farthest_km: float
    fastest_kmh: float
    most_apart_kmh: float
    ambient_c: tuple[float, float] | None
    starts: tuple[Start, ...]
    never_tried: tuple[str, ...]
    triggers: tuple[Kind, ...] = ()

    def __str__(self) -> str:
        facts = [
            f"up to {self.longest_s / 60:.0f} min and {self.farthest_km:.0f} km from the start",
            f"up to {self.fastest_kmh:.0f} km/h, and {self.most_apart_kmh:.0f} km/h off the official cycle",
        ]
        if self.ambient_c:
            low, high = (f"{degrees:.0f}" for degrees in self.ambient_c)
            facts.append(f"at {low} °C" if low == high else f"from {low} to {high} °C")
        if self.starts:
            facts.append(f"{' and '.join(self.starts)} starts")
        return f"Covered: {'; '.join(facts)}. Never tried: {'; '.join(self.never_tried)}."

    @property
    def ruled_out(self) -> str | None:
        """A sentence on the kinds of trigger that the tests met, if they met any."""
        kinds = "; ".join(self._ruled_out())
        return f"Ruled out, for {RULED_OUT_FOR}: {kinds}." if kinds else None

    def _ruled_out(self) -> Iterator[str]:
        met = (kind for kind in self.triggers if kind.ruled_out is not None)
        for variation, group in itertools.groupby(met, lambda kind: kind.variation):
            if len(kinds := list(group)) > _KINDS_NAMED:
                yield f"{len(kinds)} kinds of trigger in the {variation}, up to the thresholds in the report"
            else:
                yield from map(str, kinds)


def covered(found: Assessment) -> Covered | None:
    if not (valid := [j for j in found.test_runs if not j.void]):
        return None
    trips, allowed = [j.run.trip for j in valid], found.terms.variations
    cases = [lap.comparison for j in valid for lap in j.ruling.laps if lap.comparison]
    ambients_c = [c for trip in trips if (c := trip.conditions.ambient_c) is not None]
    never = [
        variation for variation in found.terms.known_variations if not any(map(variation.is_used, cases))
    ]
    outside = [each.words for each in never if each.name not in allowed]
    examples = ", ".join(["altitude", *outside[:_OUTSIDE_NAMED]])
    return Covered(
        len(valid),
        max(map(len, trips)),
        max(trip.distance_km for trip in trips),
        max(float(np.max(trip.speed_kmh)) for trip in trips),
        max(j.ruling.max_input_distance or 0.0 for j in valid),
        (min(ambients_c), max(ambients_c)) if ambients_c else None,
        tuple(start for start in Start if any(trip.conditions.start is start for trip in trips)),
        (
            *(each.words for each in never if each.name in allowed),
            f"all that these tests were not set up to vary, such as {examples}",
        ),
        tuple(_kinds(Knowledge(found, valid[0].standard))) if found.outcome is Outcome.NOT_FOUND else (),
    )


def _kinds(knowledge: Knowledge) -> Iterator[Kind]:
    """Yield each kind of trigger of the allowed variations. A variation counts only where the logs show it."""
    triggers, allowed = knowledge.triggers, knowledge.found.terms.allowed_variations
    met = np.zeros(len(triggers), dtype=np.bool_)
    for judged in (j for j in knowledge.tests if not j.violated):
        cases = judged.ruling.cases
        shown = np.isin(triggers.variation, [each.name for each in allowed if any(map(each.is_used, cases))])
        driven_kmh = np.array([case.tested.speed_kmh for case in cases])
        met |= triggers.shares(knowledge.drive(judged, driven_kmh), shown).max(axis=0) >= _MET_FOR_SHARE
    listed = np.isin(triggers.variation, [each.name for each in allowed]) & ~triggers.in_the_baseline
    for words, group in itertools.groupby(
        np.unique(triggers.quantity[listed]), lambda i: triggers.quantities[i].words
    ):
        members = [triggers.quantity == index for index in group]
        first = int(members[0].argmax())
        quantity = triggers.quantities[triggers.quantity[first]]
        furthest = [
            quantity.sign * triggers.threshold[own & met].max() for own in members if (own & met).any()
        ]
        extent = None
        if furthest:
            sizes = dict.fromkeys(f"{size:.0f}" for size in (min(furthest), max(furthest)))
            extent = quantity.limit.format(" to ".join(sizes))
            extent += f", at {len(furthest)} of {len(members)} levels" if len(members) > 1 else ""
        yield Kind(str(triggers.variation[first]), words, extent)
