"""Other ways to choose a test cycle, under the same driving limits and in the same loop."""

import numpy as np
from sklearn.dummy import DummyRegressor

from dopingbench.campaign.proposal import Proposal, Situation
from falsifier import Annealing, Problem
from learner import WindowModel

NO_MODEL = DummyRegressor()
"""No baseline looks at the loop's own model, so none waits for it to be learnt."""


def random_cycle(situation: Situation) -> Proposal:
    """A random height in the tube every 10 s."""
    lattice, rng = situation.lattice(), np.random.default_rng(situation.seed)
    knots = np.arange(0, lattice.length + 10, 10)
    height = np.interp(np.arange(lattice.length), knots, rng.random(len(knots)))
    target = lattice.low_kmh + height * (lattice.high_kmh - lattice.low_kmh)
    return Proposal(lattice.follow(target[None])[0], 0.0, "random")


def sine_overlay(situation: Situation) -> Proposal:
    """The standard plus 5 km/h × sin(t / 2 s)."""
    standard = situation.standard.speed_kmh
    target = standard + 5 * np.sin(0.5 * np.arange(len(standard)))
    return Proposal(situation.lattice().follow(target[None])[0], 0.0, "sine")


def papers_pipeline(situation: Situation) -> Proposal:
    """The window model, learnt again after each run, and 3,000 steps of Algorithm 1."""
    problem = Problem(
        situation.standard,
        situation.contract,
        pointwise=WindowModel.fit([*situation.road, *situation.runs]).pointwise,
        limits=situation.limits,
        also_near=[situation.standard_run.speed_kmh],
    )
    return Proposal(Annealing(seed=situation.seed)(problem).cycle.speed_kmh, 0.0, "paper")
