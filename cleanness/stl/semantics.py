"""The Boolean and the quantitative semantics of STL and HyperSTL: one walk over two kinds of value."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from cleanness.errors import CleannessError
from cleanness.stl import scans, syntax
from cleanness.stl.scans import Values
from cleanness.stl.syntax import Bounds, Expression, Formula
from cleanness.stl.traces import STEP_TOLERANCE, Floats, Indices, Source

MAX_CELLS = 5_000_000_000  # combinations of traces × samples
_CELLS_AT_ONCE = 2_000_000
_TINY = math.ulp(0.0)
_RELATIONS: dict[str, np.ufunc] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}

# Each trace variable has an axis of its own, so all combinations of traces are evaluated by broadcasting.
Assignment = Mapping[str, Indices]


def _truth(left: Floats, relation: str, right: Floats) -> Values:
    return np.asarray(_RELATIONS[relation](left, right))


def _margin(left: Floats, relation: str, right: Floats) -> Values:
    margin = np.asarray(right - left if relation[0] == "<" else left - right)
    if relation in ("==", "!="):
        margin = np.asarray(np.abs(margin) if relation == "!=" else -np.abs(margin))
    if np.isnan(margin.min()):  # ∞ − ∞: no finite change would alter the comparison
        return np.where(np.isnan(margin), np.where(_truth(left, relation, right), np.inf, -np.inf), margin)
    return margin


def _ranked(left: Floats, relation: str, right: Floats) -> Values:
    margin = _margin(left, relation, right)
    return np.where(margin == 0, np.where(_truth(left, relation, right), _TINY, -_TINY), margin)


@dataclass(frozen=True)
class Semantics:
    compare: Callable[[Floats, str, Floats], Values]
    negate: np.ufunc
    top: float | bool
    bottom: float | bool


BOOLEAN = Semantics(_truth, np.logical_not, True, False)
QUANTITATIVE = Semantics(_margin, np.negative, math.inf, -math.inf)
# Robustness whose zeros lean to the side of their truth value, so that an explanation follows the verdict.
RANKED = Semantics(_ranked, np.negative, math.inf, -math.inf)


@dataclass(frozen=True)
class Evaluator:
    """Evaluates only the samples that are asked for, and those that they depend on."""

    source: Source
    semantics: Semantics

    def values(self, formula: Formula, traces: Assignment, start: int, count: int) -> Values:
        """The formula's value at ``count`` samples from ``start``, all of which exist."""
        match formula:
            case syntax.Truth():
                return np.full(count, self.semantics.top if formula.value else self.semantics.bottom)
            case syntax.Predicate():
                samples = slice(start, start + count)
                with np.errstate(all="ignore"):
                    left, right = (
                        self._side(side, traces, samples) for side in (formula.left, formula.right)
                    )
                    values = self.semantics.compare(left, formula.relation, right)
                return values if values.ndim else np.full(count, values)
            case syntax.Not():
                return np.asarray(self.semantics.negate(self.values(formula.operand, traces, start, count)))
            case syntax.Junction():
                pick = _pick(isinstance(formula, syntax.And))
                return reduce(pick, (self.values(part, traces, start, count) for part in formula.operands))
            case syntax.Implies():
                premise = self.semantics.negate(self.values(formula.left, traces, start, count))
                return np.asarray(np.maximum(premise, self.values(formula.right, traces, start, count)))
            case syntax.Window():
                return self._window(formula, traces, start, count)
            case syntax.Until():
                return self._until(formula, traces, start, count)
            case syntax.Quantifier():
                pick = _pick(formula.universal)
                return reduce(pick, map(pick.reduce, self.by_trace(formula, traces, start, count)))
        raise CleannessError(f"{formula!r} is not a formula. Build one with parse or the operators.")

    def by_trace(
        self, formula: syntax.Quantifier, traces: Assignment, start: int, count: int
    ) -> Iterator[Values]:
        """The quantified formula's values with each trace in turn on the first axis, a few traces at a time."""
        domain = self.source.domain(formula.variable)
        outer = np.broadcast_shapes(*(indices.shape for indices in traces.values()))
        cells = math.prod(outer) * self._combinations(formula) * self.source.length
        if cells > MAX_CELLS:
            raise CleannessError(
                f"The quantifiers range over more than the limit of {MAX_CELLS:.0e} samples in all combinations "
                "of traces. Use fewer or shorter traces, or fewer nested quantifiers."
            )
        size = max(1, len(domain) * _CELLS_AT_ONCE // cells)
        for first in range(0, len(domain), size):
            some = domain[first : first + size].reshape(-1, *[1] * len(outer))
            values = self.values(formula.operand, {**traces, formula.variable: some}, start, count)
            yield np.broadcast_to(values, (len(some), *outer, count))

    def samples(self, bounds: Bounds) -> tuple[int, int]:
        """The first and last sample within the bounds, counted from now and capped at the trace's length."""
        low, high = (min(bound / self.source.step, self.source.length) for bound in (bounds.low, bounds.high))
        first, last = math.ceil(low - STEP_TOLERANCE), math.floor(high + STEP_TOLERANCE)
        if first > last:
            raise CleannessError(
                f"The time bounds {bounds} hold no sample at a step of {self.source.step:g}. Widen them."
            )
        return first, last

    def _combinations(self, formula: Formula) -> int:
        if not formula.quantifier_depth:
            return 1
        inner = max(self._combinations(part) for part in formula.children if isinstance(part, Formula))
        return inner * (
            len(self.source.domain(formula.variable)) if isinstance(formula, syntax.Quantifier) else 1
        )

    def _window(self, formula: syntax.Window, traces: Assignment, start: int, count: int) -> Values:
        first, last = self.samples(formula.bounds)
        empty = self.semantics.top if formula.universal else self.semantics.bottom
        span = min(count + last, self.source.length - start) - first
        if span <= 0:
            return np.full(count, empty)
        values = self.values(formula.operand, traces, start + first, span)
        picked = scans.sliding(_pick(formula.universal), values, last - first + 1, min(count, span))
        return _padded(picked, count, empty)

    def _until(self, formula: syntax.Until, traces: Assignment, start: int, count: int) -> Values:
        first, last = self.samples(formula.bounds)
        hold, goal = self.operands(formula, traces, start, min(count + last, self.source.length - start))
        span = goal.shape[-1] - first
        if span <= 0:
            values = np.full(count, self.semantics.bottom)
        elif count == 1:
            values = scans.until_by_time(hold, goal)[..., first:].max(axis=-1, keepdims=True)
        else:
            # hold U[a,b] goal  =  always[0,a) hold, and from a on: (hold U goal) and eventually[0,b−a] goal
            kept = min(count, span)
            values = scans.until(hold[..., first:], goal[..., first:])[..., :kept]
            if last - first + 1 < span:
                values = np.minimum(
                    values, scans.sliding(np.maximum, goal[..., first:], last - first + 1, kept)
                )
            if first:
                values = np.minimum(values, scans.sliding(np.minimum, hold, first, kept))
            values = _padded(values, count, self.semantics.bottom)
        return (
            np.maximum(values, scans.sliding(np.minimum, hold, last + 1, count)) if formula.weak else values
        )

    def operands(
        self, formula: syntax.Until, traces: Assignment, start: int, count: int
    ) -> tuple[Values, ...]:
        return np.broadcast_arrays(
            *(self.values(part, traces, start, count) for part in (formula.left, formula.right))
        )

    def _side(self, expression: Expression, traces: Assignment, samples: slice) -> Floats:
        values = self.numbers(expression, traces, samples)
        if isinstance(expression, syntax.Call) and np.isnan(values.min()):
            sample = samples.start + np.argwhere(np.isnan(np.atleast_1d(values)))[0][-1]
            raise CleannessError(
                f"'{str(expression)[:80]}' is not a number at time {self.source.time_at(sample):.12g}, as with "
                "0/0 or the root of a negative. Rewrite it so that it has a value at every sample."
            )
        return values

    def numbers(self, expression: Expression, traces: Assignment, samples: slice) -> Floats:
        match expression:
            case syntax.Number():
                return np.asarray(expression.value)
            case syntax.Signal():
                return self.source.read(
                    expression.name, [traces[name] for name in expression.traces], samples
                )
            case syntax.Call():
                return _call(
                    expression, [self.numbers(part, traces, samples) for part in expression.arguments]
                )
        raise CleannessError(f"{expression!r} is not an expression. Build one with signal and the operators.")


def _call(call: syntax.Call, arguments: list[Floats]) -> Floats:
    if isinstance(call.function, np.ufunc):
        return np.asarray(call.function(*arguments), dtype=float)
    try:
        values = np.asarray(call.function(*arguments), dtype=float)
    except (TypeError, ValueError) as error:
        raise CleannessError(
            f"The function {call.name} failed on arrays ({error}). Write it with NumPy, or wrap it in np.vectorize."
        ) from error
    if values.shape != np.broadcast_shapes(*(argument.shape for argument in arguments)):
        raise CleannessError(f"The function {call.name} changes the shape. Give one value for each sample.")
    return values


def _pick(universal: bool) -> np.ufunc:
    return np.minimum if universal else np.maximum


def _padded(values: Values, count: int, filler: Any) -> Values:
    if lacking := count - values.shape[-1]:
        return np.concatenate([values, np.full((*values.shape[:-1], lacking), filler)], axis=-1)
    return values
