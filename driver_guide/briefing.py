"""All that is known of a run before it starts."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from drive_data import Cycle, Trip
from drive_data.kinematics import Floats
from driver_guide.cues import cues
from driver_guide.messages import Message, number, numbers
from driver_guide.tolerance import RATE_HZ, Rules


@dataclass(frozen=True, eq=False)
class Tube:
    """The speeds between which the run counts, at each second."""

    low_kmh: Floats
    high_kmh: Floats

    @classmethod
    def within_all(cls, centres_kmh: Sequence[Floats], half_width_kmh: float) -> "Tube":
        return cls(np.fmax.reduce(centres_kmh) - half_width_kmh, np.fmin.reduce(centres_kmh) + half_width_kmh)

    @classmethod
    def within_any(cls, centres_kmh: Sequence[Floats], half_width_kmh: float) -> "Tube":
        return cls(np.fmin.reduce(centres_kmh) - half_width_kmh, np.fmax.reduce(centres_kmh) + half_width_kmh)


@dataclass(frozen=True, eq=False)
class Briefing:
    """``tube`` and ``expected``, which is a model's prediction, are as long as the cycle."""

    title: str
    cycle: Cycle
    rules: Rules
    tube: Tube | None = None
    min_coverage: float = 0.8
    expected: Trip | None = None

    def plan(self, *, with_band: bool) -> Message:
        low, high = self.rules.band_kmh(self.cycle)
        tube, expected = self.tube, self.expected
        return {
            "title": self.title,
            "cycle": self.cycle.name,
            "distance_km": number(self.cycle.distance_km),
            "target_kmh": numbers(self.cycle.speed_kmh),
            "rules": self.rules.name,
            "band": {"rate_hz": RATE_HZ, "low": numbers(low), "high": numbers(high)} if with_band else None,
            "tube": tube and {"rate_hz": 1, "low": numbers(tube.low_kmh), "high": numbers(tube.high_kmh)},
            "cues": [asdict(cue) for cue in cues(self.cycle)],
            "predicted_mg_per_km": None if expected is None else number(expected.nox_mg_per_km),
        }
