"""Contracts and verdicts."""

from cleanness.contract import Contract
from cleanness.errors import CleannessError
from cleanness.piecewise import Piece, PiecewiseLinear
from cleanness.verdict import Judgement, Measurement, Verdict, judge

__all__ = [
    "CleannessError",
    "Contract",
    "Judgement",
    "Measurement",
    "Piece",
    "PiecewiseLinear",
    "Verdict",
    "judge",
]
