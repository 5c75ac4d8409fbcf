"""Evaluating a formula on traces. A formula with quantifiers ranges over the traces of the set."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cleanness.errors import CleannessError
from cleanness.stl import syntax
from cleanness.stl.explanation import Descent
from cleanness.stl.parser import parse_cached
from cleanness.stl.planner import Planner
from cleanness.stl.predicates import Plan
from cleanness.stl.scans import Values
from cleanness.stl.semantics import AS_RECORDED, BOOLEAN, QUANTITATIVE, THREE_VALUED, Semantics
from cleanness.stl.syntax import Formula
from cleanness.stl.traces import Source, Traces

TracesLike = Traces | Mapping[str, ArrayLike] | Sequence[Mapping[str, ArrayLike]]
_MAX_QUANTIFIERS = 16

# A search evaluates one formula on thousands of like traces, so recent plans are kept. They are found by the
# formula's identity, as hashing a tree takes longer than a short plan runs; holding the formula keeps that unique.
_plans: dict[tuple[object, ...], tuple[Formula, Plan]] = {}
_MAX_PLANS = 64


@dataclass(frozen=True)
class Result:
    """``satisfied`` is the Boolean semantics, which also decides where the robustness is exactly 0.

    The robustness is that of ``subformula`` (negated, under a ``not``) at ``time``, which is number ``sample``.
    ``traces`` gives the trace of each quantified variable there; for plain STL on a batch, ``trace`` is the least
    robust one. ``cut_short`` says that the verdict is open: it is unknown in three-valued logic, when bounded
    windows and ``next`` count the samples past the end of the trace as unknown.
    """

    satisfied: bool
    robustness: float
    time: float
    sample: int
    subformula: Formula
    traces: Mapping[str, int]
    trace: int | None
    cut_short: bool


def evaluate(formula: Formula | str, traces: TracesLike) -> Result:
    """The verdict at the first sample, and what decides it. A set satisfies plain STL if all its traces do."""
    formula, source = _prepare(formula, traces)
    if source.count is None or formula.quantifier_depth:
        return explain(formula, source)
    worst = int(np.lexsort((satisfied(formula, source), robustness(formula, source)))[0])
    result = explain(formula, source.pick(worst))
    # One trace that is violated for good settles the set, and one that is open leaves a satisfied set open.
    return replace(result, trace=worst, cut_short=formula.has_deadline and certain(formula, source) is None)


def robustness(formula: Formula | str, traces: TracesLike) -> Any:
    """The robustness at the first sample: a float, or for plain STL on a set an array with one for each."""
    return _at_start(*_prepare(formula, traces), QUANTITATIVE) + 0.0


def satisfied(formula: Formula | str, traces: TracesLike) -> Any:
    """The truth at the first sample: a bool, or for plain STL on a set an array with one for each."""
    return _at_start(*_prepare(formula, traces), BOOLEAN)


def robustness_signal(formula: Formula | str, traces: TracesLike) -> Any:
    """The robustness at every sample, of shape (samples,) or for plain STL on a batch (traces, samples).

    Plain STL on traces that differ in length or pace gives a list with an array for each.
    """
    return _signal(*_prepare(formula, traces), QUANTITATIVE)


def satisfaction_signal(formula: Formula | str, traces: TracesLike) -> Any:
    """The truth at every sample, shaped as ``robustness_signal``."""
    return _signal(*_prepare(formula, traces), BOOLEAN)


def certain(formula: Formula, traces: Traces) -> bool | None:
    """The verdict if it stands whatever the unknown samples are: those that are NaN, and those past the end."""
    source = traces.aligned if traces.apart and formula.quantifier_depth else traces
    value = np.min(_at_start(formula, source, THREE_VALUED))
    return bool(value > 0) if value else None


def as_recorded(formula: Formula, traces: Traces) -> Result | None:
    """As ``evaluate``, for signals with missing values. None unless the recorded values alone settle the verdict."""
    if formula.names_traces:
        _check_variables(formula, ())
    source = traces.aligned if traces.apart and formula.quantifier_depth else traces
    margins = np.atleast_1d(_at_start(formula, source, AS_RECORDED))
    if not (margin := float(margins.min())):
        return None
    worst = None if source.count is None or formula.quantifier_depth else int(margins.argmin())
    descent = Descent(source if worst is None else source.pick(worst), semantics=AS_RECORDED)
    subformula = descent.follow(formula)
    time, named = descent.source.timeline.time_at(descent.sample), descent.traces
    rounded = margin if abs(margin) > math.ulp(0.0) else 0.0
    return Result(
        margin > 0,
        rounded,
        time,
        descent.sample,
        subformula,
        {v: int(i) for v, i in named.items()},
        worst,
        False,
    )


def recorded_signal(formula: Formula, traces: Traces) -> Any:
    """As ``robustness_signal``, with 0 wherever the recorded values do not settle the truth."""
    return _signal(
        formula, traces.aligned if traces.apart and formula.quantifier_depth else traces, AS_RECORDED
    )


def explain(formula: Formula, source: Source) -> Result:
    descent = Descent(source)
    subformula = descent.follow(formula)
    return Result(
        _values(formula, source, BOOLEAN, 1).item(),
        _values(formula, source, QUANTITATIVE, 1).item() + 0.0,  # −0.0 would read as a violation
        source.timeline.time_at(descent.sample),
        descent.sample,
        subformula,
        {variable: int(index) for variable, index in descent.traces.items()},
        None,
        formula.has_deadline and not _values(formula, source, THREE_VALUED, 1).item(),
    )


def _at_start(formula: Formula, source: Traces, semantics: Semantics) -> Any:
    if source.apart:
        return np.array([_at_start(formula, member, semantics) for member in source.apart])
    values = _values(formula, source, semantics, 1)
    if source.count is None or formula.quantifier_depth:
        return values.item()
    return np.full(source.count, values[..., 0])


def _signal(formula: Formula, source: Traces, semantics: Semantics) -> Any:
    if source.apart:
        return [_signal(formula, member, semantics) for member in source.apart]
    values = _values(formula, source, semantics, source.length)
    if source.count is not None and not formula.quantifier_depth and values.ndim == 1:
        return np.tile(values, (source.count, 1))
    return values.copy() if source.holds(values) else values  # x > 0 is x itself


def _values(formula: Formula, source: Source, semantics: Semantics, count: int) -> Values:
    timeline, ragged = source.timeline, source.ends is not None
    key = id(formula), semantics, count, timeline.length, timeline.step, ragged
    if timeline.even and (kept := _plans.get(key)):
        return kept[1](source, {})
    plan = Planner(timeline, semantics, ragged).plan(formula, 0, count)
    if timeline.even:
        if len(_plans) >= _MAX_PLANS:
            _plans.clear()
        _plans[key] = formula, plan
    return plan(source, {})


def _prepare(formula: Formula | str, traces: TracesLike) -> tuple[Formula, Traces]:
    if isinstance(formula, str):
        formula = parse_cached(formula)
    if not isinstance(formula, Formula):
        raise CleannessError(f"{formula} is not a formula. Compare signals with <, >, .eq() or .ne().")
    source = traces if isinstance(traces, Traces) else Traces(traces)
    for signal in formula.signals:
        source.require(signal)
    if formula.names_traces:
        _check_variables(formula, ())
        return formula, source.aligned if source.apart else source
    return formula, source


def _check_variables(node: syntax.Node, bound: tuple[str, ...]) -> None:
    if isinstance(node, syntax.Quantifier):
        if node.variable in bound:
            raise CleannessError(
                f"The trace variable '{node.variable}' is bound twice. Rename the inner one."
            )
        if len(bound := (*bound, node.variable)) > _MAX_QUANTIFIERS:
            raise CleannessError(
                f"Quantifiers are nested past the depth limit of {_MAX_QUANTIFIERS}. Use fewer."
            )
    elif isinstance(node, syntax.Signal):
        place = f" at column {node.column}" if node.column else ""
        if not node.traces:
            raise CleannessError(
                f"The signal {node}{place} names no trace. In HyperSTL write {node}[a], under 'forall a.' "
                "or 'exists a.'."
            )
        if (variable := node.traces[0]) not in bound:
            raise CleannessError(
                f"No quantifier binds the trace of {node}{place}. Put 'forall {variable}.' or "
                f"'exists {variable}.' before it."
            )
    for child in node.children:
        _check_variables(child, bound)
