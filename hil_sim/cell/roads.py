"""Made-up everyday driving."""

import random
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from drive_data import Cycle
from drive_data.kinematics import KMH_PER_MS


@dataclass(frozen=True)
class _Road:
    """The driver keeps near one of the limits for a time within ``stay_s``, and may then stop."""

    limits_kmh: tuple[int, ...]
    stay_s: tuple[int, int]
    stop_chance: float
    power: float = 90.0
    """The highest product of speed in km/h and acceleration in m/s²."""


_TOWN = _Road((15, 30, 30, 40, 50, 50, 60), stay_s=(8, 40), stop_chance=0.5)
_COUNTRY = _Road((50, 60, 70, 80, 90, 100), stay_s=(20, 70), stop_chance=0.1)
_MOTORWAY = _Road((80, 100, 110, 120, 130, 140), stay_s=(20, 60), stop_chance=0.0)
# An RDE trip keeps to each part's speeds. The figures are the seconds at which the parts end.
_RDE_LEGS = (
    (_Road((30, 35, 45, 50, 50), stay_s=(8, 25), stop_chance=0.4), 3800),
    (_Road((68, 70, 75, 80, 82), stay_s=(15, 40), stop_chance=0.0, power=65), 5200),
    (_Road((100, 110, 120, 125), stay_s=(15, 40), stop_chance=0.0, power=65), 6100),
)
_ERRAND_S, _WAY_OUT_S = (600, 3900), (90, 600)


def road_cycle(rng: random.Random, duration_s: int = 1500) -> Cycle:
    """Town first, then country roads and motorway in either order, and a stop at the end."""
    standing_s = rng.randint(5, 15)
    roads = [_TOWN, *rng.sample([_COUNTRY, _MOTORWAY], 2)]
    ends_s = (share * duration_s for share in (0.45, 0.72, 0.97))
    return _along(zip(roads, ends_s, strict=True), standing_s, rng)


def errand_cycle(rng: random.Random) -> Cycle:
    """10 to 65 minutes on any mix of roads, so that over many trips time and distance do not go together."""
    duration_s, way_out_s = rng.uniform(*_ERRAND_S), rng.uniform(*_WAY_OUT_S)
    ends_s = [*sorted(rng.uniform(way_out_s, duration_s) for _ in range(2)), duration_s]
    roads = rng.choices([_TOWN, _COUNTRY, _MOTORWAY], k=len(ends_s))
    return _along([(_TOWN, way_out_s), *zip(roads, ends_s, strict=True)], rng.randint(5, 15), rng)


def rde_cycle(rng: random.Random) -> Cycle:
    """About 100 minutes through town, over country roads and on the motorway, a third of the distance each."""
    return _along(_RDE_LEGS, rng.randint(4, 8), rng)


def _along(legs: Iterable[tuple[_Road, float]], standing_s: int, rng: random.Random) -> Cycle:
    """Each leg is a road, and the second at which it ends."""
    speeds = [0.0] * standing_s

    def ramp(to_kmh: float, power: float = _Road.power) -> None:
        accel_ms2 = rng.uniform(0.4, 1.7) if to_kmh > speeds[-1] else rng.uniform(0.4, 2.1)
        while speeds[-1] != to_kmh:
            up_kmh = min(accel_ms2, power / max(speeds[-1], 1.0)) * KMH_PER_MS  # at speed, power is the limit
            down_kmh = accel_ms2 * KMH_PER_MS
            speeds.append(min(speeds[-1] + up_kmh, max(speeds[-1] - down_kmh, to_kmh)))

    for road, end_s in legs:
        while len(speeds) < end_s:
            limit = rng.choice(road.limits_kmh)
            leave_s = len(speeds) + rng.randint(*road.stay_s)
            while len(speeds) < leave_s:
                ramp(max(3.0, rng.gauss(limit, 4)), road.power)
                speeds.extend([speeds[-1]] * rng.randint(1, 12))
            if rng.random() < road.stop_chance:
                ramp(0.0)
                speeds.extend([0.0] * rng.randint(3, 30))
    ramp(0.0)
    return Cycle(np.array([*speeds, 0.0, 0.0]), "road")
