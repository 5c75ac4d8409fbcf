"""A cycle's stop-to-stop parts, and driving them in another order.

An *arrangement* says, for each second of a run, which second of the standard it stands for.
"""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from drive_data.kinematics import Floats

Arrangement = NDArray[np.intp]

_STANDING_KMH = 1.0
# Two drives of one part differ by no more than this in their top speed, and by this share in their length.
_ALIKE_KMH, _ALIKE_SHARE = 6.0, 0.25


def stretches(flags: NDArray[np.bool_]) -> list[range]:
    """The seconds on end at which the flags are set."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return [range(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True)]


def _misfit(log_kmh: Floats, piece_kmh: Floats) -> Floats:
    """The summed squared error of a piece, at each second of a longer log where it could start."""
    running = np.concatenate([[0.0], np.cumsum(log_kmh**2)])
    squares = running[len(piece_kmh) :] - running[: -len(piece_kmh)]
    return np.asarray(squares - 2 * np.correlate(log_kmh, piece_kmh) + piece_kmh @ piece_kmh)


def lap_starts(standard_kmh: Floats, run_kmh: Floats) -> list[int] | None:
    """Where a run of several whole laps begins each, if the car only stands between and after them."""
    lap_s, starts = len(standard_kmh), [0]
    laps, spare_s = divmod(len(run_kmh), lap_s)
    stands = run_kmh <= _STANDING_KMH
    for _ in range(laps - 1):
        end_s = starts[-1] + lap_s
        stood_s = int(np.argmin([*stands[end_s : end_s + spare_s], False]))
        pause_s = int(_misfit(run_kmh[end_s : end_s + stood_s + lap_s], standard_kmh).argmin())
        starts.append(end_s + pause_s)
        spare_s -= pause_s
    return starts if laps > 1 and stands[starts[-1] + lap_s :].all() else None


def parts(speed_kmh: Floats) -> list[range]:
    """Cut in the middle of each stop. A cycle that does not start and end at rest is one part."""
    moving = stretches(speed_kmh > _STANDING_KMH)
    if max(speed_kmh[0], speed_kmh[-1]) > _STANDING_KMH:
        moving = []
    cuts = [(before.stop + after.start) // 2 for before, after in itertools.pairwise(moving)]
    return [range(*ends) for ends in itertools.pairwise([0, *cuts, len(speed_kmh)])]


def arrangement(speed_kmh: Floats, order: Sequence[int]) -> Arrangement:
    """With the parts in this order. An empty order leaves them as they are."""
    cut = parts(speed_kmh)
    return np.concatenate([cut[number] for number in order or range(len(cut))]).astype(np.intp)


def find_arrangement(standard_kmh: Floats, run_kmh: Floats) -> Arrangement | None:
    """How a run of the standard's length drove its parts; None if it kept their order.

    The longest part is placed first, where it fits best. Labs cut a stop in different places, so the standing
    seconds merely fill what is left.
    """
    moving = stretches(standard_kmh > _STANDING_KMH)
    found, starts = np.full(len(run_kmh), -1), {}
    for part in sorted(moving, key=lambda part: -standard_kmh[part].sum()):
        free = np.convolve(found >= 0, np.ones(len(part)), "valid") == 0
        if not free.any():
            return None
        # Wherever no part goes, the car is taken to stand. So the lap's error is least where this product is largest.
        fit = np.correlate(run_kmh, standard_kmh[part])
        starts[part] = start = int(np.where(free, fit, -np.inf).argmax())
        found[start : start + len(part)] = part
    as_driven = sorted(moving, key=starts.__getitem__)
    if all(_alike(standard_kmh[a], standard_kmh[b]) for a, b in zip(moving, as_driven, strict=True)):
        return None
    found[found < 0] = np.flatnonzero(~(standard_kmh > _STANDING_KMH))
    return found.astype(np.intp)


def _alike(one_kmh: Floats, other_kmh: Floats) -> bool:
    same_length = abs(len(one_kmh) - len(other_kmh)) <= _ALIKE_SHARE * max(len(one_kmh), len(other_kmh))
    return same_length and abs(one_kmh.max() - other_kmh.max()) <= _ALIKE_KMH
