"""Signal temporal logic over sampled signals, and HyperSTL over finite sets of traces."""

from cleanness.stl.parser import parse
from cleanness.stl.results import (
    Result,
    evaluate,
    robustness,
    robustness_signal,
    satisfaction_signal,
    satisfied,
)
from cleanness.stl.syntax import (
    FALSE,
    TRUE,
    Expression,
    Formula,
    all_of,
    always,
    any_of,
    apply,
    eventually,
    exists,
    forall,
    signal,
)
from cleanness.stl.traces import Traces

__all__ = [
    "FALSE",
    "TRUE",
    "Expression",
    "Formula",
    "Result",
    "Traces",
    "all_of",
    "always",
    "any_of",
    "apply",
    "evaluate",
    "eventually",
    "exists",
    "forall",
    "parse",
    "robustness",
    "robustness_signal",
    "satisfaction_signal",
    "satisfied",
    "signal",
]
