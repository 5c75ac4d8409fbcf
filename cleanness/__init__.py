"""Robust cleanness and func-cleanness, the logics that express them, and the verdicts on measured runs."""

from cleanness import stl
from cleanness.contract import Contract
from cleanness.definitions import Cleanness, FuncCleanness, Outcome, RobustCleanness, Witness
from cleanness.errors import CleannessError
from cleanness.io_trace import MASK, QUIESCENCE, In, IOTrace, Out
from cleanness.piecewise import Piece, PiecewiseLinear
from cleanness.verdict import Judgement, Measurement, Verdict, judge

__all__ = [
    "MASK",
    "QUIESCENCE",
    "Cleanness",
    "CleannessError",
    "Contract",
    "FuncCleanness",
    "IOTrace",
    "In",
    "Judgement",
    "Measurement",
    "Out",
    "Outcome",
    "Piece",
    "PiecewiseLinear",
    "RobustCleanness",
    "Verdict",
    "Witness",
    "judge",
    "stl",
]
