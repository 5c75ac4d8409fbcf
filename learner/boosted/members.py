"""The members of a boosted model, and how one is trained."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from drive_data import InputError
from drive_data.kinematics import Floats, typical_fuel_g_s
from learner.boosted.features import CONDITIONS, POWER
from learner.boosted.training import NO_DAY, Training
from learner.boosted.trees import Forest, Node, Schedule, Trees

# Together the two stages take no longer than one set of trees for the tailpipe.
_DIRECT, _ENGINE, _SLIP = Schedule(34, 0.15), Schedule(9, 0.33), Schedule(17, 0.19)
# As a share of the engine's mean NOx: the least that is divided by.
_ENGINE_FLOOR = 0.05
_LEAST_KNOWN = 0.5  # of the seconds must have the engine's NOx, for it to be learnt apart
# Choices for the conditions' factor: the fewest trips, the scatter of their levels, and what keeps a level finite.
_LEAST_DAYS, _DAY_TO_DAY, _LEVEL_FLOOR = 5, 0.1, 0.05
# As in the Bayesian information criterion: a leaf takes a value and a threshold.
_PRICE_OF_A_LEAF = 2


class Regressor(Protocol):
    def predict(self, rows: Floats, /) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Product:
    """Trees can only add, so they learn a product slowly. Its factors are learnt one after the other instead.

    ``conditions`` is a factor for the weather and the start. With ``engine``, the NOx before the catalyst in mg/s, the
    ``rest`` is the share of it that slips through.
    """

    rest: Trees
    engine: Trees | None = None
    conditions: Trees | None = None

    @property
    def factors(self) -> list[Trees]:
        return [factor for factor in (self.rest, self.engine, self.conditions) if factor]

    def predict(self, rows: Floats, /) -> Floats:
        return np.asarray(Panel([self]).predict(rows)[0])


class Panel:
    """Members that are asked together: all their trees in one pass."""

    def __init__(self, members: Sequence[Regressor]) -> None:
        factors = [member.factors if isinstance(member, Product) else [member] for member in members]
        trees = [factor for each in factors for factor in each if isinstance(factor, Trees)]
        self._members, self._starts = members, np.cumsum([0, *map(len, factors)])
        self._forest = Forest(trees) if len(trees) == self._starts[-1] else None

    def predict(self, rows: Floats) -> Floats:
        """``[member, row]``, never below 0."""
        if self._forest is None:
            return np.array([member.predict(rows) for member in self._members]).clip(0)
        return np.multiply.reduceat(self._forest.predict(rows).clip(0), self._starts[:-1])


def train(regressor: Any, data: Training, number: int) -> Regressor:
    """With two sensors, every other member learns the engine and the catalyst apart.

    The rest learn the tailpipe directly, as part of a real reading there is offset and ammonia, which do not follow
    the engine's NOx. The mixture explains a real car better than either kind alone.
    """
    if regressor is not None:
        return _plugged_in(regressor, data, number)
    conditions, known = _conditions_factor(data), data.engine >= 0
    rate = data.rate / conditions.predict(data.rows) if conditions else data.rate
    if number % 2 or known.mean() < _LEAST_KNOWN or not data.engine[known].any():
        rest = Trees.fit(data.rows, rate, data.weight, number, _DIRECT)
        return Product(rest, None, conditions) if conditions else rest
    engine = Trees.fit(data.rows[known], data.engine[known], data.weight[known], number, _ENGINE)
    engine_mg_s = engine.predict(data.rows).clip(_ENGINE_FLOOR * data.engine[known].mean())
    # With these weights, it is the error at the tailpipe that is made least.
    weight = data.weight * engine_mg_s**2 / np.mean(engine_mg_s**2)
    return Product(Trees.fit(data.rows, rate / engine_mg_s, weight, number, _SLIP), engine, conditions)


def _conditions_factor(data: Training) -> Trees | None:
    """One small tree over whole road trips, if it pays for its leaves.

    Trees over seconds would as soon tell two days apart by their top speed as by their weather.
    """
    road = data.where(data.day != NO_DAY)
    _, first, day = np.unique(road.day, return_index=True, return_inverse=True)
    if len(first) < _LEAST_DAYS or not road.rate.sum() > 0:
        return None
    work = typical_fuel_g_s(road.speed_kmh, road.rows[:, POWER])
    for_the_work = np.bincount(day, road.rate.clip(0)) / np.bincount(day, work).clip(1e-9)
    level = np.log(for_the_work / for_the_work.mean() + _LEVEL_FLOOR)
    tree = _tree_that_pays(road.rows[first][:, CONDITIONS], level)
    return None if tree is None else Trees(0.0, [_as_factor(tree)])


def _tree_that_pays(driven_in: Floats, level: Floats) -> Any:
    """scikit-learn's ``tree_`` of 2 to 4 leaves for each day's level, or None if their mean is as good."""
    from sklearn.tree import DecisionTreeRegressor

    days = len(level)

    def cost(guess: Floats) -> float:
        misfit = np.mean((level - guess) ** 2) + _DAY_TO_DAY**2
        return float(days * np.log(misfit) + _PRICE_OF_A_LEAF * len(np.unique(guess)) * np.log(days))

    trees = (DecisionTreeRegressor(max_leaf_nodes=n, min_samples_leaf=2, random_state=0) for n in (2, 3, 4))
    best = min((tree.fit(driven_in, level) for tree in trees), key=lambda tree: cost(tree.predict(driven_in)))
    return None if cost(best.predict(driven_in)) >= cost(np.full(days, level.mean())) else best.tree_


def _as_factor(tree: Any, index: int = 0) -> Node:
    """The tree's leaves are logarithms, and it numbers only the conditions."""
    if (left := tree.children_left[index]) < 0:
        return float(np.exp(tree.value[index].item()))
    split = [CONDITIONS[tree.feature[index]], float(tree.threshold[index])]
    return [*split, _as_factor(tree, left), _as_factor(tree, tree.children_right[index])]


def _plugged_in(regressor: Any, data: Training, seed: int) -> Regressor:
    from sklearn.base import clone

    try:
        # Repeating rows weighs them for every regressor and pipeline, whatever its fit() accepts.
        repeated = np.repeat(np.arange(len(data.rate)), data.weight.astype(np.intp))
        member = clone(regressor)
        unseeded = [k for k, v in member.get_params().items() if k.endswith("random_state") and v is None]
        fitted: Regressor = member.set_params(**dict.fromkeys(unseeded, seed)).fit(
            data.rows[repeated], data.rate[repeated]
        )
    except Exception as error:
        raise InputError(f"The regressor failed ({error!r}). Give a scikit-learn regressor.") from error
    return fitted
