"""Choosing the test with the best chance of a finding for its cost in lab time.

The setup is improved one variation at a time, and the speeds one lap at a time.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drive_data.cycles import Setup
from drive_data.kinematics import Floats
from falsifier.choice import settings
from falsifier.choice.belief import Ints, share_index
from falsifier.choice.candidates import Pool
from falsifier.choice.situation import Proposal, Situation

_PARENTS, _NAMED = 4, 2


def propose(situation: Situation) -> Proposal:
    """Return the test that is most worth driving."""
    search = _Search(situation)
    # A device that needs two conditions shows no gain from either alone, so one search starts with all of them.
    starts = [search.with_better_laps(_Test(setup, (0,) * setup.laps)) for setup in (search.widest, Setup())]
    test = max(map(search.with_a_better_setup, starts), key=search.worth)
    for generation in range(settings.GENERATIONS if search.pool.varies else 0):
        search.pool.breed(search.best_rows(test), boldly=generation % 2 == 0)
        test = search.with_better_laps(test)
    test = search.with_better_laps(search.with_a_better_setup(test))
    return Proposal(search.pool.speed_kmh[list(test.rows)], search.worth(test), search.why(test), test.setup)


@dataclass(frozen=True)
class _Test:
    """``rows`` has the pool's row for each lap."""

    setup: Setup
    rows: tuple[int, ...]

    def with_setup(self, setup: Setup) -> "_Test":
        return _Test(setup, (self.rows * setup.laps)[: setup.laps])


class _Laps(NamedTuple):
    """The pool's laps in one order. ``shares`` and ``lasts`` are by row and trigger, and the others by row."""

    shares: Floats
    lasts: NDArray[np.bool_]
    whole: Floats
    keep_out: Floats


class _Prepared(NamedTuple):
    """What a setup decides: each device's share of each lap, each lap's needed rise, and 1 over its cost in minutes."""

    shares: Floats
    needed: list[float]
    worth_of_a_find: float


class _Search:
    def __init__(self, situation: Situation) -> None:
        self._situation, self._scope, belief = situation, situation.scope, situation.belief()
        self._triggers = triggers = belief.triggers
        allowed = (each for each in triggers.variations if each.name in self._scope.variations)
        self._choices = [(each, values) for each in allowed if (values := each.values(self._scope))]
        self.widest = reduce(
            lambda setup, choice: choice[0].applied(setup, choice[1][0]), self._choices, Setup()
        )
        self.pool = Pool(situation, self.widest)
        self._by_speed = triggers.by_speed
        self._laps: dict[tuple[int, ...], _Laps] = {}
        self._worths: dict[_Test, float] = {}
        self._setups: dict[Setup, _Prepared] = {}

        # The pool will improve, so the threshold after one that it meets is in reach too.
        met = self._laps_in(Setup(), self._by_speed).shares.any(axis=0)
        is_allowed = np.isin(triggers.variation, self._scope.variations.allowed) | triggers.in_the_baseline
        in_reach = np.where(self._by_speed, met | np.roll(met, 1), is_allowed)
        likely = belief.chances.sum(axis=(0, 2)) * in_reach[belief.first] * in_reach[belief.second]
        devices = np.argsort(-likely, kind="stable")[: settings.DEVICES_SCORED]
        self._first = np.append(belief.first[devices], triggers.harder[belief.first[devices]])
        self._second = np.tile(belief.second[devices], 2)
        self._finds = np.tile(belief.chances_of_a_find(devices).astype(np.float32) / 2, (2, 1))
        self._watched = self._by_speed & np.isin(np.arange(len(triggers)), self._first)
        self._further_rise = self._rise_by_work()

    def with_a_better_setup(self, test: _Test) -> _Test:
        """Return the test after trying each value of each variation, until none is better."""
        while True:
            before = test
            for variation, values in self._choices:
                others = (test.with_setup(variation.applied(test.setup, value)) for value in (None, *values))
                test = max(test, *others, key=self.worth)
            if test == before:
                return test

    def with_better_laps(self, test: _Test) -> _Test:
        for lap in range(len(test.rows)):
            best = int(self._worth_of_each_row(test, lap).argmax())
            test = replace(test, rows=(*test.rows[:lap], best, *test.rows[lap + 1 :]))
        return test

    def best_rows(self, test: _Test) -> Ints:
        return np.concatenate(
            [np.argsort(-self._worth_of_each_row(test, lap))[:_PARENTS] for lap in range(len(test.rows))]
        )

    def worth(self, test: _Test) -> float:
        if test not in self._worths:
            self._worths[test] = float(self._worth(test.setup, np.array([test.rows]))[0])
        return self._worths[test]

    def why(self, test: _Test) -> str:
        """Return the reason for the test, which names what its likeliest finds react to."""
        chances: dict[str, float] = defaultdict(float)
        for trigger, chance in zip(
            self._first, self._chances(test.setup, np.array([test.rows]))[0], strict=True
        ):
            chances[self._triggers.quantities[self._triggers.quantity[trigger]].words] += float(chance)
        likeliest = sorted(chances.items(), key=lambda named: -named[1])[:_NAMED]
        named = [words for words, chance in likeliest if chance * _NAMED >= likeliest[0][1]]
        return (
            "it has the best chance of a finding for its time in the lab, above all if the car reacts to "
            + " or to ".join(named)
        )

    def _worth_of_each_row(self, test: _Test, lap: int) -> Floats:
        rows = np.tile(test.rows, (len(self.pool.speed_kmh), 1))
        rows[:, lap] = np.arange(len(rows))
        return self._worth(test.setup, rows)

    def _worth(self, setup: Setup, rows: Ints) -> Floats:
        """``rows`` is by test and lap. The baseline run itself is no test, however cheap it is."""
        chances, by_speed = self._chances(setup, rows), self._by_speed[self._first]
        valid = self.pool.valid_chance[rows].prod(axis=1)
        chance = chances @ by_speed * valid + chances @ ~by_speed * valid**settings.INVALID_SHARE
        keep_out = self._laps_in(setup, self._watched).keep_out[rows].prod(axis=1)
        worth = chance * keep_out * self._of_the_setup(setup).worth_of_a_find
        return np.where(rows.any(axis=1) | (setup != Setup()), worth, -1.0)

    def _chances(self, setup: Setup, rows: Ints) -> Floats:
        """Return, by test and device, the chance that the car has that device and that the test finds it."""
        laps, (armed, needed, _) = self._laps_in(setup, self._watched), self._of_the_setup(setup)
        was_met = ~self._by_speed[self._first]
        highest: Any = 0.0
        for lap, row in enumerate(rows.T):
            row = row[:1] if (row == row[0]).all() else row
            whole = laps.whole[row, None]
            share = np.minimum(
                np.where(was_met, whole, laps.shares[row].take(self._first, axis=1)), armed[lap] * whole
            )
            further = np.interp(whole, *self._further_rise)
            highest = np.maximum(highest, share / (needed[lap] + further).astype(np.float32))
            was_met = was_met | laps.lasts[row].take(self._first, axis=1)
        return np.asarray(self._finds[np.arange(len(self._first)), share_index(highest)])

    def _of_the_setup(self, setup: Setup) -> _Prepared:
        if setup not in self._setups:
            scope, drive = self._scope, self._scope.planned(setup)
            whole = drive.weights.sum(axis=1, keepdims=True).clip(1e-9)
            shares = np.where(self._by_speed, 1, self._triggers.shares(drive, ~self._by_speed) / whole)
            laps = range(1, setup.laps + 1)
            minutes = sum(each.price_minutes(scope, setup) for each in self._triggers.variations)
            self._setups[setup] = _Prepared(
                np.minimum(shares[:, self._first], shares[:, self._second]),
                [self._situation.needed_rise(setup, lap, scope.standard.speed_kmh) for lap in laps],
                float(scope.keeps_out(drive).prod()) / (settings.RUN_MINUTES + minutes),
            )
        return self._setups[setup]

    def _laps_in(self, setup: Setup, wanted: NDArray[np.bool_]) -> _Laps:
        """Return the pool's laps in the setup's order. Only the rows that are new are worked out."""
        known = self._laps.get(setup.order)
        if len(new_kmh := self.pool.speed_kmh[len(known.whole) if known else 0 :]):
            drive = self._scope.planned(Setup(order=setup.order), new_kmh)
            shares, lasts = self._triggers.lap_shares(drive, wanted)
            new = _Laps(shares, lasts, drive.weights.sum(axis=1), self._scope.keeps_out(drive))
            self._laps[setup.order] = (
                _Laps._make(map(np.concatenate, zip(known, new, strict=True))) if known else new
            )
        return self._laps[setup.order]

    def _rise_by_work(self) -> tuple[Floats, Floats]:
        """Return, for interpolation, how much more of a rise a lap needs as its work grows."""
        work = self._laps[()].whole
        harder = np.flatnonzero(work >= work[0])
        rows = harder[np.argsort(work[harder], kind="stable")][np.linspace(0, len(harder) - 1, 5).astype(int)]
        rises = np.array([self._situation.needed_rise(Setup(), 1, self.pool.speed_kmh[row]) for row in rows])
        return work[rows], rises - rises[0]
