"""Choosing a run's length, start, ambient and timing, as a group test.

One run can try them all at once, and a find can be taken apart afterwards. So each setup is worth the untried triggers
that it would set off, less what it costs a lab.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from drive_data.cycles import Setup, Variation, arrangement, parts
from drive_data.kinematics import Floats
from drive_data.trips import Start
from falsifier.choice.situation import Situation
from falsifier.choice.triggers import Armed, Untried, armed

# What reported devices reacted to. Most excess in the European tests of 2016 was put down to the first three.
PRIORS = {
    "colder": 0.24,
    "warm": 0.15,
    "longer": 0.2,
    "hotter": 0.04,
    "reordered": 0.05,
    "late": 0.01,
    "early": 0.01,
}
_SPEED_PRIOR = 0.3
# A lap sets off about this share of the speed triggers that are left.
_LAP_REACH = 0.4
# In the chance of a find. A cold start takes a night, so it costs as much as four hours on the rollers.
_PRICE_OF_A_COLD_START, _PRICE_OF_A_MINUTE, _PRICE_OF_OTHER_WEATHER = 0.024, 0.0001, 0.001
_USUAL_C = 23.0
# The cell does not hold its temperature exactly, and a run outside the range is void.
_INSIDE_THE_RANGE_C = 1.0
_SHARE_TO_SPARE = 0.15


def lap_kinds(setup: Setup, lap: int = 0) -> Armed:
    return armed(warm=setup.start is Start.WARM, like_the_test=lap == 0 and not setup.order)


def best_setup(situation: Situation) -> tuple[Setup, float]:
    """And the chance that it shows a trigger other than of speed."""
    weights = [prior * situation.hints.get(name, 1.0) for name, prior in PRIORS.items()]
    untried, speed = Untried.all(np.array(weights), situation.hints), _SpeedLeft()
    for driven in (driven for driven in situation.driven if not driven.suspect):
        untried = untried.after(_reach(situation, driven.setup), armed(warm=driven.setup.start is Start.WARM))
        speed = speed.after(driven.setup)

    def gain(setup: Setup) -> float:
        return float(untried.gain(_reach(situation, setup), armed(warm=setup.start is Start.WARM)))

    def worth(setup: Setup) -> float:
        by_speed = speed.left - speed.after(setup).left if Variation.SPEED in situation.variations else 0.0
        return (
            gain(setup)
            + _SPEED_PRIOR * situation.hints.get("speed", 1.0) * by_speed
            - _price(situation, setup)
        )

    setups = list(_setups(situation))
    # The cheapest run would be the standard again, so one that tries nothing comes last whatever it saves.
    best = max(setups, key=lambda s: (gain(s) > 0 or Variation.SPEED in situation.variations, worth(s)))
    return best, gain(best)


class _SpeedLeft:
    """A rough account of the speed triggers, before any cycle is chosen."""

    def __init__(self, untried: Untried | None = None) -> None:
        self._untried = untried or Untried.all(np.ones(1))
        self.left = self._untried.left

    def after(self, setup: Setup) -> "_SpeedLeft":
        tried = self._untried.tried
        for lap in range(setup.laps):
            tried = tried + _LAP_REACH * (1 - tried) * lap_kinds(setup, lap)[:, None]
        return _SpeedLeft(replace(self._untried, tried=tried))


def _setups(situation: Situation) -> Iterator[Setup]:
    allowed, speed_kmh = situation.variations, situation.standard.speed_kmh
    starts: list[Start | None] = [None]
    if Variation.START in allowed and situation.conditions.start is not Start.WARM:
        starts.append(Start.WARM)
    weather: list[float | None] = [None, *(_extremes_c(situation) if Variation.AMBIENT in allowed else ())]
    orders: list[tuple[int, ...]] = [()]
    shifts = [0]
    if Variation.TIMING in allowed:
        orders += filter(None, [_other_order(situation)])
        tau_s = int(situation.contract.tau_s)
        ends = {tau_s: speed_kmh[-tau_s - 1 :], -tau_s: speed_kmh[: tau_s + 1]}
        shifts += [late_s for late_s, end_kmh in ends.items() if late_s and not end_kmh.any()]
    laps = range(1, allowed.most_laps + 1)
    setups = itertools.starmap(Setup, itertools.product(laps, starts, weather, orders, shifts))
    # A run that is early or late has little slack in time left for the driver, so it is kept to one lap.
    return (setup for setup in setups if setup.laps == 1 or not setup.late_s)


def _usual_c(situation: Situation) -> float:
    return _USUAL_C if situation.conditions.ambient_c is None else situation.conditions.ambient_c


def _extremes_c(situation: Situation) -> tuple[float, float]:
    low_c, high_c = situation.variations.ambient_c
    inside_c = min(_INSIDE_THE_RANGE_C, (high_c - low_c) / 2)
    return low_c + inside_c, high_c - inside_c


def _reach(situation: Situation, setup: Setup) -> Floats:
    usual_c = _usual_c(situation)
    (low_c, high_c), away_c = (
        _extremes_c(situation),
        0.0 if setup.ambient_c is None else setup.ambient_c - usual_c,
    )
    reach = {
        "colder": -away_c / (usual_c - low_c) if low_c < usual_c else 0.0,
        "warm": setup.start is Start.WARM,
        "longer": (setup.laps - 1) / max(situation.variations.most_laps - 1, 1),
        "hotter": away_c / (high_c - usual_c) if high_c > usual_c else 0.0,
        "reordered": bool(setup.order),
        "late": setup.late_s > 0,
        "early": setup.late_s < 0,
    }
    return np.array([reach[name] for name in PRIORS], dtype=np.float64).clip(0, 1)


def _price(situation: Situation, setup: Setup) -> float:
    is_cold = setup.start is None and situation.conditions.start is not Start.WARM
    minutes = setup.laps * len(situation.standard) / 60
    weather = setup.ambient_c is not None
    return _PRICE_OF_A_COLD_START * is_cold + _PRICE_OF_A_MINUTE * minutes + _PRICE_OF_OTHER_WEATHER * weather


def _other_order(situation: Situation) -> tuple[int, ...]:
    """The last parts moved forward, so that distance against time is as unlike the standard's as it can be.

    A late sensor misses the first minutes of both runs, so the parts that are driven then must not be the long ones.
    """
    speed_kmh, measured = situation.standard.speed_kmh, situation.standard_run.measured
    numbers = list(range(len(parts(speed_kmh))))
    best: tuple[int, ...] = ()
    best_km = 0.0
    for first, moved in itertools.combinations(numbers, 2):
        order = (*numbers[:first], *numbers[moved:], *numbers[first:moved])
        seconds = arrangement(speed_kmh, order)
        share = speed_kmh[seconds][measured & measured[seconds]].sum() / speed_kmh.sum()
        apart_km = float(np.abs(np.cumsum(speed_kmh[seconds] - speed_kmh)).mean())
        if share >= situation.least_share + _SHARE_TO_SPARE and apart_km > best_km:
            best_km, best = apart_km, order
    return best
