"""Boosted trees as plain numbers: trained by scikit-learn, then stored and evaluated without it.

So a model file runs no code and outlives any version of scikit-learn. Evaluation looks each feature up in a
table of the leaves that its value allows, as bits; the one bit that all features allow is the row's leaf.
That does all trees at once, which the searches need.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drive_data import DopingbenchError, InputError
from drive_data.kinematics import Floats
from learner import features

LEAVES = 16
_BINS = 63
_CHUNK_ROWS = 1024
_MAX_TREES, _MAX_DEPTH = 5000, LEAVES

Node = float | list[Any]
"""A leaf's value, or ``[feature, threshold, node if ≤, node if >]``."""

_Box = dict[int, tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Trees:
    base: float
    trees: list[Node]

    def __post_init__(self) -> None:
        if not 0 < len(self.trees) <= _MAX_TREES or not math.isfinite(self.base):
            raise InputError("The model's trees are damaged. Learn it again.")
        self._tables  # noqa: B018 - a damaged file should fail on loading, not in a search

    @classmethod
    def fit(cls, rows: Floats, target: Floats, weight: Floats, seed: int, rounds: int = 40) -> "Trees":
        from sklearn.ensemble import HistGradientBoostingRegressor  # slow to import; only learning needs it

        fitted = HistGradientBoostingRegressor(
            max_iter=rounds,
            learning_rate=0.13,
            max_leaf_nodes=LEAVES,
            min_samples_leaf=5,
            max_features=0.2,
            max_bins=_BINS,
            early_stopping=False,
            random_state=seed,
        ).fit(_snapped(rows), target, sample_weight=weight)
        # scikit-learn offers no public view of these trees, so the copy is checked against the original.
        copy = cls(float(fitted._baseline_prediction.item()), [_copy(p[0].nodes) for p in fitted._predictors])
        if not np.allclose(copy.predict(rows[:200]), fitted.predict(rows[:200])):
            raise DopingbenchError(
                "This scikit-learn stores its trees in an unknown way. Upgrade dopingbench."
            )
        return copy

    def predict(self, rows: Floats) -> Floats:
        cuts, allowed, values = self._tables
        bins = {feature: np.searchsorted(at, rows[:, feature]) for feature, at in cuts.items()}
        first_leaf = np.arange(len(self.trees)) * LEAVES
        result = np.empty(len(rows))
        for start in range(0, len(rows), _CHUNK_ROWS):
            chunk = slice(start, start + _CHUNK_ROWS)
            bits = allowed[0].take(bins[0][chunk], axis=0)
            for feature in cuts.keys() - {0}:
                bits &= allowed[feature].take(bins[feature][chunk], axis=0)
            result[chunk] = values.take(np.bitwise_count(bits - 1) + first_leaf).sum(axis=1)
        return result + self.base

    @cached_property
    def _tables(self) -> tuple[dict[int, Floats], dict[int, NDArray[np.uint16]], Floats]:
        """By feature, its thresholds and ``[bin, tree]`` bits of leaves; then the leaves' values."""
        trees = [_leaves(tree, {}) for tree in self.trees]
        if max(map(len, trees)) > LEAVES:
            raise InputError("The model has a tree with too many leaves. Learn it again.")
        edges: dict[int, set[float]] = {0: set()}
        for feature, bounds in (item for leaves in trees for box, _ in leaves for item in box.items()):
            edges.setdefault(feature, set()).update(filter(math.isfinite, bounds))
        cuts = {feature: np.array(sorted(found)) for feature, found in edges.items()}
        place = {
            f: {-math.inf: 0, math.inf: len(at) + 1} | {c: i + 1 for i, c in enumerate(at.tolist())}
            for f, at in cuts.items()
        }
        every = np.array([(1 << len(leaves)) - 1 for leaves in trees], dtype=np.uint16)
        allowed = {feature: np.tile(every, (len(at) + 1, 1)) for feature, at in cuts.items()}
        values = np.zeros((len(trees), LEAVES))
        for tree, leaves in enumerate(trees):
            for leaf, (box, value) in enumerate(leaves):
                values[tree, leaf], others = value, 0xFFFF ^ (1 << leaf)
                for feature, (above, up_to) in box.items():
                    allowed[feature][: place[feature][above], tree] &= others
                    allowed[feature][place[feature][up_to] :, tree] &= others
        return cuts, allowed, values.ravel()


def _snapped(rows: Floats) -> Floats:
    """Each value moved to the nearest of its feature's quantiles. scikit-learn bins weighted rows slowly."""
    snapped = np.empty_like(rows)
    for feature, values in enumerate(rows.T):
        points = np.unique(np.quantile(values, np.linspace(0, 1, _BINS), method="nearest"))
        snapped[:, feature] = points[np.searchsorted((points[1:] + points[:-1]) / 2, values)]
    return snapped


def _copy(nodes: Any, index: int = 0) -> Node:
    node = nodes[index]
    if node["is_leaf"]:
        return float(node["value"])
    split = [int(node["feature_idx"]), float(node["num_threshold"])]
    return [*split, _copy(nodes, node["left"]), _copy(nodes, node["right"])]


def _leaves(node: Node, box: _Box, depth: int = 0) -> list[tuple[_Box, float]]:
    """Each leaf with the range (above, up to] of every feature on the way to it."""
    if not isinstance(node, list):
        return [(box, float(node))]
    feature, threshold, left, right = node
    if feature not in range(features.COUNT) or not math.isfinite(threshold) or depth > _MAX_DEPTH:
        raise InputError("The model's trees are damaged. Learn it again.")
    above, up_to = box.get(feature, (-math.inf, math.inf))
    below_box, above_box = (
        {feature: (above, min(up_to, threshold))},
        {feature: (max(above, threshold), up_to)},
    )
    return _leaves(left, box | below_box, depth + 1) + _leaves(right, box | above_box, depth + 1)
