"""Contracts and verdicts."""

from cleanness.contract import Contract
from cleanness.errors import CleannessError
from cleanness.verdict import Judgement, Measurement, Verdict, judge

__all__ = ["CleannessError", "Contract", "Judgement", "Measurement", "Verdict", "judge"]
