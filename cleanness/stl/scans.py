"""The temporal operators as scans along the last axis, for robustness values and for truth values alike.

With False < True, minimum is "and" and maximum is "or". A window that runs past the end is cut there.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Values = NDArray[Any]

_SHORT = 80  # samples, below which a plain loop beats further rounds of array calls


def sliding(pick: np.ufunc, values: Values, width: int, count: int) -> Values:
    """``pick`` over ``values[t : t + width]``, for the first ``count`` values of t. O(n log width)."""
    length = values.shape[-1]
    if count == 1:
        return np.asarray(pick.reduce(values[..., :width], axis=-1, keepdims=True))
    if width >= length:
        return pick.accumulate(values[..., ::-1], axis=-1)[..., ::-1][..., :count]
    # Two overlapping windows make one twice as wide. Two buffers take turns, as fresh memory is slow.
    buffers = [np.empty(values.shape, values.dtype) for _ in range(2)]
    covered = 1
    while covered < width:
        shift, wider = min(covered, width - covered), buffers[0]
        pick(values[..., :-shift], values[..., shift:], out=wider[..., :-shift])
        wider[..., -shift:] = values[..., -shift:]
        values, covered, buffers = wider, covered + shift, buffers[::-1]
    return values[..., :count]


def until(hold: Values, goal: Values) -> Values:
    """Solves u[t] = max(goal[t], min(hold[t], u[t + 1])) in O(n).

    Two steps of this recurrence make one step of the same form, so the even places are a problem half the size.
    """
    length = goal.shape[-1]
    if length == 1:
        return goal
    if goal.ndim == 1 and length <= _SHORT:
        holds, solution = hold.tolist(), goal.tolist()
        for t in range(length - 2, -1, -1):
            later = solution[t + 1] if solution[t + 1] < holds[t] else holds[t]
            if later > solution[t]:
                solution[t] = later
        return np.array(solution, goal.dtype)
    pairs = length // 2
    hold_even, goal_even = hold[..., ::2].copy(), goal[..., ::2].copy()
    hold_odd, goal_odd = hold[..., 1::2], goal[..., 1::2]
    paired_hold, paired_goal = hold_even[..., :pairs], goal_even[..., :pairs]
    np.maximum(paired_goal, np.minimum(paired_hold, goal_odd), out=paired_goal)
    np.minimum(paired_hold, hold_odd, out=paired_hold)
    even = until(hold_even, goal_even)

    solved = np.empty(goal.shape, goal.dtype)
    solved[..., ::2], solved[..., -1] = even, goal[..., -1]
    inner = even.shape[-1] - 1
    np.maximum(
        goal_odd[..., :inner], np.minimum(hold_odd[..., :inner], even[..., 1:]), out=solved[..., 1:-1:2]
    )
    return solved


def until_by_time(hold: Values, goal: Values) -> Values:
    """For each t, how well ``goal`` holds at t with ``hold`` holding from 0 to just before t."""
    ways = goal.copy()
    np.minimum(ways[..., 1:], np.minimum.accumulate(hold[..., :-1], axis=-1), out=ways[..., 1:])
    return ways
