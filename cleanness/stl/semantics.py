"""The kinds of value that a formula can have. In each, minimum is "and" and maximum is "or"."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cleanness.stl.scans import Values
from cleanness.stl.timeline import Floats

_TINY = math.ulp(0.0)
RELATIONS: dict[str, np.ufunc] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}


@dataclass(frozen=True, eq=False)
class Semantics:
    """``unknown`` is the value of a sample past the end, if there is such a value."""

    compare: Callable[[Floats, str, Floats], Values]
    negate: np.ufunc
    top: Any
    bottom: Any
    unknown: Any = None

    def neutral(self, universal: bool) -> Any:
        """The value of "for all" or of "for some" over nothing."""
        return self.top if universal else self.bottom


def _truth(left: Floats, relation: str, right: Floats) -> Values:
    return np.asarray(RELATIONS[relation](left, right))


def _margin(left: Floats, relation: str, right: Floats) -> Values:
    margin = np.asarray(right - left if relation[0] == "<" else left - right)
    if relation in ("==", "!="):
        margin = np.asarray(np.abs(margin) if relation == "!=" else -np.abs(margin))
    if has_nan(margin):  # ∞ − ∞: no finite change would alter the comparison
        return np.where(np.isnan(margin), np.where(_truth(left, relation, right), np.inf, -np.inf), margin)
    return margin


def _ranked(left: Floats, relation: str, right: Floats) -> Values:
    margin = _margin(left, relation, right)
    return np.where(margin == 0, np.where(_truth(left, relation, right), _TINY, -_TINY), margin)


def _as_recorded(left: Floats, relation: str, right: Floats) -> Values:
    return np.where(np.isnan(left) | np.isnan(right), 0.0, _ranked(left, relation, right))


def _three_valued(left: Floats, relation: str, right: Floats) -> Values:
    known = ~(np.isnan(left) | np.isnan(right))
    return np.asarray((2 * _truth(left, relation, right).astype(np.int8) - np.int8(1)) * known)


def has_nan(values: Floats) -> bool:
    return math.isnan(values.flat[values.argmin()])  # argmin stops at a NaN, and is the quickest pass


BOOLEAN = Semantics(_truth, np.logical_not, True, False)
QUANTITATIVE = Semantics(_margin, np.negative, math.inf, -math.inf)
# Robustness whose zeros lean to the side of their truth value, so that an explanation follows the verdict.
RANKED = Semantics(_ranked, np.negative, math.inf, -math.inf)
# The same with 0 for what is unknown. Any other result holds whatever that is, and is a recorded sample's margin.
AS_RECORDED = Semantics(_as_recorded, np.negative, math.inf, -math.inf, 0.0)
# Kleene's logic: true is 1, unknown 0 and false −1.
THREE_VALUED = Semantics(_three_valued, np.negative, np.int8(1), np.int8(-1), np.int8(0))
