"""Which predicate, at which time and on which traces, gives a formula its value."""

import math
from dataclasses import dataclass, field

import numpy as np

from cleanness.stl import scans, syntax
from cleanness.stl.planner import Planner, by_trace, end_of
from cleanness.stl.semantics import RANKED, Semantics
from cleanness.stl.syntax import Formula, Temporal
from cleanness.stl.timeline import Indices
from cleanness.stl.traces import Source


@dataclass
class Descent:
    """Follows each minimum and maximum to the operand that attains it; among equals, the nearest in time."""

    source: Source
    sample: int = 0
    traces: dict[str, Indices] = field(default_factory=dict)
    semantics: Semantics = RANKED

    def follow(self, formula: Formula) -> Formula:
        """Returns a predicate, a constant, or a temporal formula whose window holds no sample."""
        while (part := self._step(formula)) is not None:
            formula = part
        return formula

    @property
    def _planner(self) -> Planner:
        return Planner(self.source.timeline, self.semantics, self.source.ends is not None)

    def _step(self, formula: Formula) -> Formula | None:
        match formula:
            case syntax.Not():
                return formula.operand
            case syntax.Junction():
                values = [self._now(part) for part in formula.operands]
                return formula.operands[_extreme(values, lowest=isinstance(formula, syntax.And))]
            case syntax.Implies():
                return formula.left if -self._now(formula.left) > self._now(formula.right) else formula.right
            case syntax.Iff():  # the side that is nearer to changing
                return min(formula.left, formula.right, key=lambda part: abs(self._now(part)))
            case syntax.Window() | syntax.Shift():
                return self._window(formula)
            case syntax.Until():
                return self._until(formula)
            case syntax.Quantifier():
                return self._quantifier(formula)
        return None

    def _quantifier(self, formula: syntax.Quantifier) -> Formula:
        operand = self._planner.plan(formula.operand, self.sample, 1)
        each = np.concatenate(
            [values for _, values in by_trace(formula, operand, self.source, self.traces, 1)]
        )
        domain = self.source.domain(formula.variable)
        if self.source.ends is not None:
            running = self.source.ends[domain] > self.sample
            domain, each = domain[running], each[running]
        self.traces[formula.variable] = np.asarray(domain[_extreme(each, lowest=formula.universal)])
        return formula.operand

    def _window(self, formula: syntax.Window | syntax.Shift) -> Formula | None:
        first, samples = self._reach(formula)
        if not (window := samples[first:]):
            return None
        self.sample = window[_extreme(self._along(formula.operand, window), lowest=formula.universal)]
        return formula.operand

    def _until(self, formula: syntax.Until) -> Formula | None:
        first, samples = self._reach(formula)
        hold, goal = self._along(formula.left, samples), self._along(formula.right, samples)
        ways = scans.until_by_time(hold, goal)[first:]
        if formula.weak and hold.min() >= ways.max(initial=-math.inf):
            self.sample = samples[hold.argmin()]
            return formula.left
        if not ways.size:
            return None
        reached = first + int(ways.argmax())
        if ways.max() < 0 and len(hold) > 1 and hold[:-1].min() == ways.max():
            reached = len(hold) - 1  # it is lost where the left side drops, as the goal could come until then
        elif goal[reached] == ways.max():
            self.sample = samples[reached]
            return formula.right
        self.sample = samples[hold[:reached].argmin()]
        return formula.left

    def _reach(self, formula: Temporal) -> tuple[int, range]:
        """The samples from now to the far end of the window, and the place among them where the window begins."""
        reach = self._planner.reach(formula, self.sample, 1)
        if formula.past:
            return int(reach.first), range(self.sample, self.sample - reach.length, -1)
        end = int(end_of(formula, self.source, self.traces))
        return int(reach.first), range(self.sample, min(self.sample + reach.length, end))

    def _along(self, formula: Formula, samples: range) -> scans.Values:
        plan = self._planner.plan(formula, min(samples[0], samples[-1]), len(samples))
        return plan(self.source, self.traces)[:: samples.step]

    def _now(self, formula: Formula) -> float:
        return float(self._along(formula, range(self.sample, self.sample + 1)).item())


def _extreme(values: list[float] | scans.Values, lowest: bool) -> int:
    return int(np.argmin(values) if lowest else np.argmax(values))
