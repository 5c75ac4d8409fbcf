"""The seam to a chassis dynamometer. It applies road load and reports speed; it never imposes one."""

from dataclasses import dataclass
from typing import Protocol, TypeVar

from drive_data.kinematics import Floats

_Speed = TypeVar("_Speed", float, Floats)


@dataclass(frozen=True)
class RoadLoad:
    """Force is F0 + F1·v + F2·v², plus the inertia of the test mass."""

    mass_kg: float = 1550.0
    f0_n: float = 130.0
    f1_n_per_kmh: float = 0.5
    f2_n_per_kmh2: float = 0.032

    def force_n(self, speed_kmh: _Speed) -> _Speed:
        return self.f0_n + (self.f1_n_per_kmh + self.f2_n_per_kmh2 * speed_kmh) * speed_kmh


class Dynamometer(Protocol):
    def engage(self, road_load: RoadLoad) -> None:
        """Set road load and inertia, and release the rollers."""

    def speed_kmh(self) -> float | None:
        """Roller speed now; None if this dynamometer does not report it."""

    def standby(self) -> None:
        """Make the rollers safe. May be called at any time, and more than once."""
