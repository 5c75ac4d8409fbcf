"""Evaluating a formula on traces. A formula with quantifiers ranges over the traces of the batch."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cleanness.errors import CleannessError
from cleanness.stl import syntax
from cleanness.stl.explanation import Descent
from cleanness.stl.parser import parse_cached
from cleanness.stl.scans import Values
from cleanness.stl.semantics import BOOLEAN, QUANTITATIVE, Evaluator, Semantics
from cleanness.stl.syntax import Formula
from cleanness.stl.traces import Floats, Source, Traces

TracesLike = Traces | Mapping[str, ArrayLike] | Sequence[Mapping[str, ArrayLike]]
_MAX_QUANTIFIERS = 16


@dataclass(frozen=True)
class Result:
    """``satisfied`` is the Boolean semantics, which also decides where the robustness is exactly 0.

    The robustness is that of ``subformula`` (negated, under a ``not``) at ``time``, which is number ``sample``.
    ``traces`` gives the trace of each quantified variable there; for plain STL on a batch, ``trace`` is the least
    robust one. ``cut_short`` says that a time bound on the way there reached past the end of the trace.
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
    """The verdict at the first sample, and what decides it. A batch satisfies plain STL if all its traces do."""
    formula, source = _prepare(formula, traces)
    if source.count is None or formula.quantifier_depth:
        return explain(formula, source)
    worst = int(np.lexsort((satisfied(formula, source), robustness(formula, source)))[0])
    return explain(formula, source.pick(worst), worst)


def robustness(formula: Formula | str, traces: TracesLike) -> Any:
    """The robustness at the first sample: a float, or for plain STL on a batch an array with one for each."""
    return _at_start(_values(formula, traces, QUANTITATIVE, whole=False) + 0.0)


def satisfied(formula: Formula | str, traces: TracesLike) -> Any:
    """The truth at the first sample: a bool, or for plain STL on a batch an array with one for each."""
    return _at_start(_values(formula, traces, BOOLEAN, whole=False))


def robustness_signal(formula: Formula | str, traces: TracesLike) -> Floats:
    """The robustness at every sample, of shape (samples,) or for plain STL on a batch (traces, samples)."""
    return _values(formula, traces, QUANTITATIVE, whole=True)


def satisfaction_signal(formula: Formula | str, traces: TracesLike) -> NDArray[np.bool_]:
    """The truth at every sample, shaped as ``robustness_signal``."""
    return _values(formula, traces, BOOLEAN, whole=True)


def explain(formula: Formula, source: Source, trace: int | None = None) -> Result:
    truth, margin = (
        Evaluator(source, kind).values(formula, {}, 0, 1).item() for kind in (BOOLEAN, QUANTITATIVE)
    )
    descent = Descent(source)
    subformula = descent.follow(formula)
    return Result(
        truth,
        margin + 0.0,  # −0.0 would read as a violation
        source.time_at(descent.sample),
        descent.sample,
        subformula,
        {variable: int(index) for variable, index in descent.traces.items()},
        trace,
        descent.cut_short,
    )


def _values(formula: Formula | str, traces: TracesLike, semantics: Semantics, whole: bool) -> Values:
    formula, source = _prepare(formula, traces)
    count = source.length if whole else 1
    values = Evaluator(source, semantics).values(formula, {}, 0, count)
    if source.count is None or formula.quantifier_depth or values.ndim == 2:
        return values
    return np.tile(values, (source.count, 1))


def _at_start(values: Values) -> Any:
    return values[:, 0] if values.ndim == 2 else values.item()


def _prepare(formula: Formula | str, traces: TracesLike) -> tuple[Formula, Traces]:
    if isinstance(formula, str):
        formula = parse_cached(formula)
    if not isinstance(formula, Formula):
        raise CleannessError(f"{formula} is not a formula. Compare signals with <, >, .eq() or .ne().")
    source = traces if isinstance(traces, Traces) else Traces(traces)
    for signal in formula.signals:
        source.require(signal)
    if formula.quantifier_depth or any(signal.traces for signal in formula.signals):
        _check_variables(formula, ())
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
