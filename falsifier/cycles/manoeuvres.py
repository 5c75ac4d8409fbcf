"""Random ways to drive through a tube: wished-for speeds, which a lattice then makes drivable.

Noise round the standard averages out over a cycle. A car's logic reacts to habits, such as always being ahead,
never holding a speed or never stopping, so each manner here keeps up one habit.
"""

from collections.abc import Callable

import numpy as np

from drive_data.cycles import stretches
from drive_data.kinematics import Floats
from falsifier.cycles.lattice import Lattice

Manner = Callable[[Floats, Floats, np.random.Generator], Floats]

_PULL_S = 25


def _height(rng: np.random.Generator) -> float:
    """From 0 (the tube's floor) to 1 (its ceiling), and often one of the two."""
    return float(np.clip(rng.uniform(-0.3, 1.3), 0, 1))


def _phase(length: int, rng: np.random.Generator, longest_s: float) -> Floats:
    period_s: float = 10 * (longest_s / 10) ** rng.random()
    return np.asarray((np.arange(length) / period_s + rng.random()) % 1)


def _level(low: Floats, high: Floats, rng: np.random.Generator) -> Floats:
    return low + _height(rng) * (high - low)


def _bursts(low: Floats, high: Floats, rng: np.random.Generator) -> Floats:
    up = _phase(len(low), rng, 60) < rng.uniform(0.2, 0.8)
    return (
        np.where(up, high, low)
        if rng.random() < 0.5
        else np.where(up, *(_level(low, high, rng) for _ in "ab"))
    )


def _waves(low: Floats, high: Floats, rng: np.random.Generator) -> Floats:
    wave = np.interp(_phase(len(low), rng, 150), [0, rng.uniform(0.05, 0.95), 1], [0, 1, 0])
    return wave * _level(low, high, rng) + (1 - wave) * _level(low, high, rng)


def _ripple(low: Floats, high: Floats, rng: np.random.Generator) -> Floats:
    return _level(low, high, rng) + rng.uniform(2, 6) * np.sin(2 * np.pi * _phase(len(low), rng, 20))


def _one_speed(low: Floats, high: Floats, rng: np.random.Generator) -> Floats:
    """Stay at one speed whenever the tube allows it."""
    second = rng.integers(len(low))
    return np.full(len(low), rng.uniform(low[second], high[second]))


def _stairs(low: Floats, high: Floats, rng: np.random.Generator) -> Floats:
    """Hold a speed for as long as the tube allows it, then another one."""
    target, start = np.empty(len(low)), 0
    while start < len(low):
        aim = min(start + int(rng.integers(5, 25)), len(low) - 1)
        target[start:] = speed = np.rint(rng.uniform(low[aim], high[aim]))
        allowed = (low[aim:] <= speed) & (speed <= high[aim:])
        start = aim + max(1, int(np.append(allowed, False).argmin()))
    return target


def _lazy(low: Floats, high: Floats, rng: np.random.Generator) -> Floats:
    """Change speed only when the tube forces it: as late as possible, or as early."""
    order = slice(None, None, int(rng.choice([1, -1])))
    speeds = [0.0]
    for floor, ceiling in zip(low[order].tolist(), high[order].tolist(), strict=True):
        speeds.append(min(max(speeds[-1], floor), ceiling))
    return np.array(speeds[1:])[order]


def _shifted(low: Floats, high: Floats, rng: np.random.Generator) -> Floats:
    seconds = (np.arange(len(low)) + rng.integers(-12, 13)).clip(0, len(low) - 1)
    return np.asarray(_level(low, high, rng)[seconds])


_MANNERS: tuple[Manner, ...] = (
    _level,
    _bursts,
    _bursts,
    _waves,
    _ripple,
    _one_speed,
    _stairs,
    _stairs,
    _lazy,
    _shifted,
)


def one_manner(lattice: Lattice, rng: np.random.Generator) -> Floats:
    return _MANNERS[rng.integers(len(_MANNERS))](lattice.low_kmh, lattice.high_kmh, rng)


def random_stretch(length: int, rng: np.random.Generator) -> slice:
    width = int(0.6 * length / 20 ** rng.random())
    start = int(rng.integers(-width // 2, length - width // 2))
    return slice(max(start, 0), start + width + 1)


def random_cycles(lattice: Lattice, count: int, rng: np.random.Generator) -> Floats:
    """Drivable cycles, each in one manner or a patchwork of a few."""
    targets = np.array([one_manner(lattice, rng) for _ in range(count)])
    for target in targets:
        for _ in range(rng.choice([0, 0, 1, 2, 3])):
            stretch = random_stretch(lattice.length, rng)
            target[stretch] = one_manner(lattice, rng)[stretch]
    return lattice.follow(targets)


def hold(lattice: Lattice, rng: np.random.Generator) -> tuple[slice, float]:
    """One speed, and all the seconds on end for which the tube allows it. Long holds come up the most."""
    low, high = lattice.low_kmh, lattice.high_kmh
    holds = []
    for second in rng.integers(lattice.length, size=4):
        speed_kmh = float(np.rint(rng.uniform(low[second], high[second])))
        allowed = stretches((low <= speed_kmh) & (speed_kmh <= high))
        holds += [(span, speed_kmh) for span in allowed if second in span]
    span, speed_kmh = max(holds, key=lambda found: len(found[0]))
    return slice(span.start, span.stop), speed_kmh


def long_holds(lattice: Lattice) -> Floats:
    """For each speed in steps of 4 km/h, the cycle that stays at it whenever the tube allows."""
    speeds_kmh = np.arange(8.0, lattice.high_kmh.max(), 4)
    return lattice.follow(np.repeat(speeds_kmh[:, None], lattice.length, axis=1))


def weaves(standard_kmh: Floats) -> Floats:
    """Wished-for speeds that swing gently round the standard while it moves, which is easier to follow than bursts."""
    seconds = np.arange(len(standard_kmh))
    swings = [
        kmh * np.sin(2 * np.pi * seconds / period_s)
        for kmh, period_s in ((3, 12), (4, 10), (5, 12), (4, 18), (6, 14), (6, 22), (8, 30))
    ]
    return np.asarray(standard_kmh + np.array(swings) * (standard_kmh > 25))


def plain_extremes(lattice: Lattice) -> Floats:
    """Along the tube's floor, along its ceiling, and to and fro between them at three paces."""
    seconds = np.arange(lattice.length)
    on_top = [seconds < 0, seconds >= 0, *(seconds % period_s < period_s / 2 for period_s in (10, 14, 24))]
    return lattice.follow(np.where(on_top, lattice.high_kmh, lattice.low_kmh))


def plain_cycles(lattice: Lattice, standard_kmh: Floats, idle_kmh: float) -> Floats:
    """Return those that a tester would think of first. The last one creeps through every stop."""
    return np.vstack([plain_extremes(lattice), weaves(standard_kmh), standard_kmh.clip(idle_kmh)])


def longest_pull(lattice: Lattice) -> Floats:
    """Wished-for speeds that climb from the tube's floor to its highest point, which loads the engine the most."""
    seconds, top_s = np.arange(lattice.length), int(lattice.high_kmh.argmax())
    height = np.interp(seconds, [top_s - _PULL_S, top_s], [0, 1])
    return np.asarray(lattice.low_kmh + height * (lattice.high_kmh - lattice.low_kmh))
