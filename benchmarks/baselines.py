"""Other ways to choose a test run, with the same driver's margins and in the same loop."""

import numpy as np
from sklearn.dummy import DummyRegressor

from dopingbench.verdicts import VARIATIONS
from drive_data.cycles.stop_to_stop import parts
from drive_data.cycles.variations import Setup
from drive_data.kinematics import Floats
from drive_data.trips import Kind, Start
from falsifier import Annealing, Problem
from falsifier.choice import Proposal, Situation
from learner import WindowModel

NO_MODEL = DummyRegressor()
"""No baseline looks at the loop's own model, so none waits for it to be learnt."""


def _drivable(situation: Situation, laps_kmh: list[Floats], setup: Setup, why: str) -> Proposal:
    room = situation.room(setup)
    return Proposal(np.array([room.safe(lap_kmh) for lap_kmh in laps_kmh]), 0.0, why, setup)


def random_test(situation: Situation) -> Proposal:
    """A random height in the speed band every 10 s. Each other variation is left out or takes a random value."""
    rng, scope, setup = np.random.default_rng(situation.seed), situation.scope, Setup()
    for variation in (each for each in VARIATIONS if each.name in scope.variations):
        if (values := variation.values(scope)) and rng.random() < 0.5:
            setup = variation.applied(setup, values[rng.integers(len(values))])
    lattice = situation.room(setup).lattice
    knots = np.arange(0, lattice.length + 10, 10)
    heights = (np.interp(np.arange(lattice.length), knots, rng.random(len(knots))) for _ in range(setup.laps))
    laps_kmh = [lattice.low_kmh + height * (lattice.high_kmh - lattice.low_kmh) for height in heights]
    return _drivable(situation, laps_kmh, setup, "random")


def authorities_list(situation: Situation) -> Proposal:
    """One thing at a time: warm, 10 °C, double, 10 % faster, reversed, 10 % slower."""
    standard_kmh = situation.scope.standard.speed_kmh
    backwards = tuple(reversed(range(len(parts(standard_kmh)))))
    tests = [
        (Setup(start=Start.WARM), 1.0),
        (Setup(ambient_c=11.0), 1.0),
        (Setup(laps=2, start=Start.WARM), 1.0),
        (Setup(), 1.1),
        (Setup(start=Start.WARM, order=backwards), 1.0),
        (Setup(), 0.9),
    ]
    setup, factor = tests[
        (sum(trip.provenance.kind is Kind.RUN for trip in situation.trips) - 1) % len(tests)
    ]
    if factor == 1:
        return Proposal(np.tile(standard_kmh, (setup.laps, 1)), 0.0, "the list", setup)
    return _drivable(situation, [factor * standard_kmh], setup, "the list")


def papers_pipeline(situation: Situation) -> Proposal:
    """The window model, learnt again after each run, and 3,000 steps of Algorithm 1."""
    lattice = situation.room().lattice
    problem = Problem(
        situation.scope.standard,
        situation.contract,
        pointwise=WindowModel.fit(situation.trips).pointwise,
        limits=situation.limits,
        within_kmh=(lattice.low_kmh, lattice.high_kmh),
    )
    return _drivable(situation, [Annealing(seed=situation.seed)(problem).cycle.speed_kmh], Setup(), "paper")
