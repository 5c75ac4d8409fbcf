"""What a command-line monitor needs of STL beyond ``cleanness.stl``. Unlike that, it may change."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cleanness.stl import syntax
from cleanness.stl.alignment import align
from cleanness.stl.parser import RESULT_NAME, Specification, parse_specification
from cleanness.stl.results import (
    as_recorded,
    certain,
    recorded_signal,
    robustness_signal,
    satisfaction_signal,
)
from cleanness.stl.syntax import Bounds, Formula, Signal
from cleanness.stl.timeline import Indices
from cleanness.stl.traces import Traces, unknown_signal

__all__ = [
    "RESULT_NAME",
    "Indices",
    "Signal",
    "Specification",
    "as_recorded",
    "certain",
    "compared_signals",
    "holds_throughout",
    "least_robust_signal",
    "parse_specification",
    "reads_only_the_start",
    "time_bounds",
    "unknown_signal",
]


def reads_only_the_start(formula: Formula) -> bool:
    """Whether some comparison has no operator over it that looks ahead, as when 'always' was forgotten."""
    if isinstance(formula, syntax.Temporal) and not formula.past:
        return False
    parts = (part for part in formula.children if isinstance(part, Formula))
    return isinstance(formula, syntax.Predicate) or any(map(reads_only_the_start, parts))


def holds_throughout(formula: Formula, traces: Traces) -> bool:
    truths = satisfaction_signal(formula, traces)
    return all(each.all() for each in (truths if isinstance(truths, list) else [truths]))


def compared_signals(formula: Formula) -> set[str]:
    """The names that stand by themselves on one side of ``==`` or ``!=``."""
    equations = (part for part in formula.walk() if getattr(part, "relation", None) in ("==", "!="))
    return {side.name for equation in equations for side in equation.children if isinstance(side, Signal)}


def reads_other_samples(formula: Formula) -> bool:
    """Return whether the formula has an operator over time or over traces."""
    kinds = (syntax.Window, syntax.Shift, syntax.Until, syntax.Quantifier)
    return any(isinstance(node, kinds) for node in formula.walk())


def time_bounds(formula: Formula) -> list[Bounds]:
    """Of the operators that have any."""
    return [bounds for part in formula.walk() if (bounds := getattr(part, "bounds", Bounds())) != Bounds()]


def least_robust_signal(
    formula: Formula, traces: Traces, *, with_gaps: bool = False
) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """Times, robustness and truth. Of several traces, each time shows the least robust that still runs.

    ``with_gaps``, the signals may lack values, and the times at which those leave the truth open are left out.
    """
    timeline, held, ends = align([member.timeline for member in traces.apart or [traces]])

    def least(signals: Any) -> Any:
        if not isinstance(signals, list):
            return np.atleast_2d(signals).min(axis=0)
        values = np.array([signal[samples] for signal, samples in zip(signals, held, strict=True)])
        return values.min(axis=0, where=np.arange(timeline.length) < ends[:, None], initial=values.max())

    if with_gaps:
        margins = least(recorded_signal(formula, traces))
        known = margins != 0
        return (
            timeline.times[known],
            np.where(abs(margins) > math.ulp(0.0), margins, 0.0)[known],
            margins[known] > 0,
        )
    margins = least(robustness_signal(formula, traces)) + 0.0  # which turns -0.0 into 0.0
    return timeline.times, margins, least(satisfaction_signal(formula, traces))
