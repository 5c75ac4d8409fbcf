"""Which predicate, at which time and on which traces, gives a formula its value."""

import math
from dataclasses import dataclass, field

import numpy as np

from cleanness.stl import scans, syntax
from cleanness.stl.semantics import RANKED, Evaluator
from cleanness.stl.syntax import Bounds, Formula
from cleanness.stl.traces import Indices, Source


@dataclass
class Descent:
    """Follows each minimum and maximum to the operand that attains it; among equals, the earliest."""

    source: Source
    sample: int = 0
    traces: dict[str, Indices] = field(default_factory=dict)
    cut_short: bool = False

    def follow(self, formula: Formula) -> Formula:
        """Returns a predicate, a constant, or a temporal formula whose window holds no sample."""
        while (part := self._step(formula)) is not None:
            formula = part
        return formula

    @property
    def _evaluator(self) -> Evaluator:
        return Evaluator(self.source, RANKED)

    def _step(self, formula: Formula) -> Formula | None:
        match formula:
            case syntax.Not():
                return formula.operand
            case syntax.Junction():
                values = [self._now(part) for part in formula.operands]
                return formula.operands[_extreme(values, lowest=isinstance(formula, syntax.And))]
            case syntax.Implies():
                return formula.left if -self._now(formula.left) > self._now(formula.right) else formula.right
            case syntax.Window():
                return self._window(formula)
            case syntax.Until():
                return self._until(formula)
            case syntax.Quantifier():
                each = np.concatenate(list(self._evaluator.by_trace(formula, self.traces, self.sample, 1)))
                chosen = self.source.domain(formula.variable)[_extreme(each, lowest=formula.universal)]
                self.traces[formula.variable] = np.asarray(chosen)
                return formula.operand
        return None

    def _window(self, formula: syntax.Window) -> Formula | None:
        first, span = self._reach(formula.bounds)
        if first >= span:
            return None
        values = self._evaluator.values(formula.operand, self.traces, self.sample + first, span - first)
        self.sample += first + _extreme(values, lowest=formula.universal)
        return formula.operand

    def _until(self, formula: syntax.Until) -> Formula | None:
        first, span = self._reach(formula.bounds)
        hold, goal = self._evaluator.operands(formula, self.traces, self.sample, span)
        ways = scans.until_by_time(hold, goal)[first:]
        if formula.weak and hold.min() >= ways.max(initial=-math.inf):
            self.sample += int(hold.argmin())
            return formula.left
        if not ways.size:
            return None
        reached = first + int(ways.argmax())
        if goal[reached] == ways.max():
            self.sample += reached
            return formula.right
        self.sample += int(hold[:reached].argmin())
        return formula.left

    def _reach(self, bounds: Bounds) -> tuple[int, int]:
        first, last = self._evaluator.samples(bounds)
        left = self.source.length - self.sample
        self.cut_short |= first >= left or (bounds.high < math.inf and last >= left)
        return first, min(last + 1, left)

    def _now(self, formula: Formula) -> float:
        return float(self._evaluator.values(formula, self.traces, self.sample, 1).item())


def _extreme(values: list[float] | scans.Values, lowest: bool) -> int:
    return int(np.argmin(values) if lowest else np.argmax(values))
