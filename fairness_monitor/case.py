"""One person under examination: what may still be spent on them, and the best witnesses so far."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drive_data import Clock
from drive_data.kinematics import Floats
from fairness_monitor.contract import FairnessContract, Scores, score_pairs
from fairness_monitor.scoring import Scorer


class Sighting(NamedTuple):
    """A synthetic input and its output. Lower ranks are better witnesses."""

    rank: tuple[float, ...]
    point: Floats
    output: float


@dataclass(eq=False)
class Case:
    """``main`` has the smallest score, but of violations it is one that changes the fewest attributes.

    ``tightest`` has the smallest normalised score. Both begin as the person compared with themselves.
    """

    contract: FairnessContract
    scorer: Scorer
    point: Floats
    output: float
    rng: np.random.Generator
    budget: float
    clock: Clock
    deadline_s: float
    spent: int = 0
    failures: int = 0
    first_failure: str | None = None
    main: Sighting = field(init=False)
    tightest: Sighting = field(init=False)

    def __post_init__(self) -> None:
        self.main = self.tightest = Sighting((math.inf,), self.point, self.output)
        self.record(self.point[None], np.array([self.output]))

    @property
    def violated(self) -> bool:
        return self.main.rank[0] == 0

    def timeout(self) -> bool:
        return self.clock.now() >= self.deadline_s

    def record(self, points: Floats, outputs: Floats, *, simplest: bool = True) -> Scores:
        """Without ``simplest``, the main witness is the one with the smallest score, as published."""
        scores = score_pairs(self.contract, self.point, self.output, points, outputs, self.scorer.precision)
        if len(points):
            changes, fair = (points != self.point).sum(axis=1), scores.score >= 0
            main = _first((fair, changes * (~fair & simplest), scores.score, changes), points, outputs)
            tightest = _first((scores.normalised, changes, scores.score), points, outputs)
            self.main = main if main.rank < self.main.rank else self.main
            self.tightest = tightest if tightest.rank < self.tightest.rank else self.tightest
        return scores

    def note_failures(self, causes: Iterable[str]) -> None:
        for cause in causes:
            self.failures += 1
            self.first_failure = self.first_failure or cause


def _first(keys: tuple[NDArray[Any], ...], points: Floats, outputs: Floats) -> Sighting:
    rows = np.arange(len(points))
    for key in keys:
        if len(rows := rows[key[rows] == key[rows].min()]) == 1:
            break
    return Sighting(tuple(float(key[rows[0]]) for key in keys), points[rows[0]], float(outputs[rows[0]]))
