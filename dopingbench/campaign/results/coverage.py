"""What the valid tests covered, and what they never tried. The outcome "not found" says no more than this."""

from dataclasses import dataclass

import numpy as np

from dopingbench.campaign.assessment import Assessment
from dopingbench.verdicts import VARIATIONS
from drive_data.trips import Start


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

    def __str__(self) -> str:
        facts = [
            f"up to {self.longest_s / 60:.0f} min and {self.farthest_km:.0f} km from the start",
            f"up to {self.fastest_kmh:.0f} km/h, and {self.most_apart_kmh:.0f} km/h from the standard",
        ]
        if self.ambient_c:
            low, high = (f"{degrees:.0f}" for degrees in self.ambient_c)
            facts.append(f"at {low} °C" if low == high else f"from {low} to {high} °C")
        if self.starts:
            facts.append(f"{' and '.join(self.starts)} starts")
        return f"Covered: {'; '.join(facts)}. Never tried: {'; '.join(self.never_tried)}."


def covered(found: Assessment) -> Covered | None:
    if not (valid := [j for j in found.test_runs if not j.void]):
        return None
    trips, allowed = [j.run.trip for j in valid], found.terms.variations
    cases = [lap.comparison for j in valid for lap in j.ruling.laps if lap.comparison]
    ambients_c = [c for trip in trips if (c := trip.conditions.ambient_c) is not None]
    never = [
        variation.words + ("" if variation.name in allowed else " (outside this contract)")
        for variation in VARIATIONS
        if not any(map(variation.is_used, cases))
    ]
    return Covered(
        len(valid),
        max(map(len, trips)),
        max(trip.distance_km for trip in trips),
        max(float(np.max(trip.speed_kmh)) for trip in trips),
        max(j.ruling.max_input_distance or 0.0 for j in valid),
        (min(ambients_c), max(ambients_c)) if ambients_c else None,
        tuple(start for start in Start if any(trip.conditions.start is start for trip in trips)),
        (*never, "anything that no contract here varies, such as steering and altitude"),
    )
