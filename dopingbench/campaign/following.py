"""How closely a drive follows a cycle."""

import numpy as np

from drive_data import Cycle
from drive_data.kinematics import Floats

DRIVERS_LAG_S = 2
"""A driver may be this late or early, so a log of just the cycle's length is not moved by less."""
FOLLOWS_KMH = 3.0
"""A drive within this of a cycle, as a root mean square, is a drive of that cycle."""
MUCH_NEARER = 0.75

# A person strays further from a busy test cycle. Up to here, a drive counts if it is much nearer to that cycle than to
# the standard one.
_FOLLOWS_LOOSELY_KMH = 6.0


def _errors_kmh(speed_kmh: Floats, cycle: Cycle) -> list[Floats]:
    """At each lag that a driver may have, for the seconds that have a speed."""
    speed_kmh = speed_kmh[: len(cycle)]
    errors = (speed_kmh - np.roll(cycle.speed_kmh, s)[: len(speed_kmh)] for s in range(DRIVERS_LAG_S + 1))
    return [error[np.isfinite(error)] for error in errors] if np.isfinite(speed_kmh).any() else []


def miss_kmh(speed_kmh: Floats, cycle: Cycle) -> float:
    """Return the root mean square error, at the lag that suits the driver best."""
    return min((float(np.sqrt(np.mean(e**2))) for e in _errors_kmh(speed_kmh, cycle)), default=np.inf)


def worst_miss_kmh(speed_kmh: Floats, cycle: Cycle, window_s: int = 1) -> float:
    """Return the largest mean error over ``window_s``, at the lag that suits the driver best."""
    means = (np.convolve(e, np.ones(window_s) / window_s, "valid") for e in _errors_kmh(speed_kmh, cycle))
    return min((float(np.abs(mean).max()) for mean in means), default=np.inf)


def follows(cycle_miss_kmh: float, standard_miss_kmh: float) -> bool:
    """Return whether a drive that misses a test cycle and the standard cycle by so much is one of that test cycle."""
    return cycle_miss_kmh <= max(FOLLOWS_KMH, min(_FOLLOWS_LOOSELY_KMH, MUCH_NEARER * standard_miss_kmh))


def laps_of(standard: Cycle, laps: int) -> Cycle:
    return Cycle(np.tile(standard.speed_kmh, laps), standard.name)
