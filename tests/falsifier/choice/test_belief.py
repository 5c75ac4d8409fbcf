"""The belief over devices, and the tests that it leads to."""

from dataclasses import replace

import numpy as np
import pytest

from cleanness import Contract
from dopingbench.explanation.suspects import Suspects
from dopingbench.verdicts import SWITCH_NAMES, VARIATIONS
from dopingbench.verdicts.variations.speed_quantities import speed_quantities
from drive_data import Conditions, load_cycle
from drive_data.cycles import Drive, Motion, Scope, Setup, Variation, Variations
from drive_data.trips import Start
from falsifier import DrivingLimits
from falsifier.choice import Belief, Observation, Situation, Triggers, propose
from falsifier.cycles import Attempt
from falsifier.cycles.manoeuvres import weaves

NEDC = load_cycle("NEDC")


def prior(*allowed, cycle=NEDC):
    scope = Scope(cycle, Variations(allowed), Conditions(Start.COLD), np.ones(len(cycle), dtype=bool))
    return Belief.prior(Triggers(scope, VARIATIONS))


def seen(belief, setup, *rises, laps_kmh=None, onset_s=None):
    ones = np.ones(setup.laps)
    return Observation(
        belief.triggers.scope.planned(setup, laps_kmh), rises * ones, 0.15 * ones, ones, onset_s
    )


def proposed(belief):
    scope = belief.triggers.scope
    standard_kmh = scope.standard.speed_kmh
    driven_kmh = (
        standard_kmh + np.random.default_rng(0).normal(0, 1, len(standard_kmh)) * (standard_kmh > 0)
    ).clip(0)
    attempts = [Attempt(standard_kmh, driven_kmh)]
    return propose(
        Situation(
            Contract(15, 88), scope, DrivingLimits(), driven_kmh, attempts, lambda: belief, lambda *_: 1.0
        )
    )


def chance_of(belief, words):
    """Of the devices that need only this, and are strong enough to be found."""
    triggers = belief.triggers
    named = np.array([quantity.words == words for quantity in triggers.quantities])[triggers.quantity]
    return belief.chances[:, named[belief.first] & (belief.first == belief.second), 4:].sum()


def test_the_baseline_run_sets_no_device_off():
    belief = prior()
    assert belief.shares(belief.triggers.scope.planned(Setup())).max() < 1e-6
    assert belief.chances.sum() == pytest.approx(1)


def test_the_longest_hold_in_each_band_equals_a_plain_count():
    speed_kmh = np.random.default_rng(0).integers(0, 30, 48).repeat(5).astype(float)
    drive = Drive(Setup(), Motion(speed_kmh[None]), Motion(np.zeros((1, 240))), np.ones((1, 240)))
    holds = [each.of(drive)[0, -1] for each in speed_quantities(20) if each.words.startswith("how long")]
    inside = ("".join("x" if low <= kmh < low + 8 else " " for kmh in speed_kmh) for low in range(2, 30, 4))
    assert holds == [max(map(len, marks.split()), default=0) for marks in inside]


def test_a_run_without_a_rise_speaks_against_what_it_met_and_nothing_else():
    before = prior()
    after = before.after([seen(before, Setup(start=Start.WARM), 0)])
    assert chance_of(after, "a warm start") < 0.1 * chance_of(before, "a warm start")
    assert chance_of(after, "cool air") > chance_of(before, "cool air")


def test_a_trigger_that_is_met_at_the_end_of_a_lap_shows_in_the_next():
    belief = prior()
    triggers, faster_kmh = belief.triggers, np.where(NEDC.speed_kmh == 120, 126, NEDC.speed_kmh)
    shares = triggers.shares(triggers.scope.planned(Setup(2), np.array([faster_kmh, NEDC.speed_kmh])))
    top = [quantity.words for quantity in triggers.quantities].index("the top speed")
    first_lap, second_lap = shares[:, (triggers.quantity == top) & (triggers.threshold == 124)].ravel()
    assert (first_lap < 0.1, second_lap) == (True, pytest.approx(1))


@pytest.mark.parametrize("cycle", ["NEDC", "WLTC3b"])
def test_a_rise_under_the_bound_is_followed_by_more_of_what_raised_it(cycle):
    belief = prior("speed", cycle=load_cycle(cycle))
    standard_kmh = belief.triggers.scope.standard.speed_kmh
    tried = {
        0: standard_kmh + 8 * (standard_kmh > 25),
        0.05: (standard_kmh - 8).clip(0),
        0.7: weaves(standard_kmh)[0],
    }
    belief = belief.after(seen(belief, Setup(), rise, laps_kmh=kmh[None]) for rise, kmh in tried.items())
    assert np.abs(np.diff(proposed(belief).laps_kmh)).sum() > 1.1 * np.abs(np.diff(tried[0.7])).sum()


def test_once_the_ends_of_the_range_show_nothing_it_tries_inside():
    belief, tried_c = prior("ambient"), []
    for _ in range(3):
        setup = proposed(belief).setup
        belief = belief.after([seen(belief, setup, 0)])
        tried_c.append(setup.ambient_c)
    assert (tried_c[0], 29 in tried_c, any(11 < c < 23 for c in tried_c)) == (11, True, True)


def test_a_range_that_reaches_into_the_frost_is_tried_to_its_end():
    scope = replace(prior().triggers.scope, variations=Variations(("ambient",), ambient_c=(-7, 30)))
    belief = Belief.prior(Triggers(scope, VARIATIONS))
    assert (
        proposed(belief.after([seen(belief, Setup(ambient_c=c), 0) for c in (3, 3, 29)])).setup.ambient_c
        == -6
    )


def test_cheap_switches_come_at_once_and_a_track_only_later():
    belief, switches = prior("length", "start", "ambient", *SWITCH_NAMES), []
    for _ in range(4):
        setup = proposed(belief).setup
        belief = belief.after([seen(belief, setup, 0)])
        switches.append(set(setup.switches))
    assert switches[0] >= {"steering", "preconditioning", "bonnet"}
    assert ("track" in switches[0], "track" in set.union(*switches)) == (False, True)


def test_road_logs_shift_the_chances_but_rule_nothing_out():
    before = prior()
    road = [seen(before, Setup(ambient_c=c), 4 * (c > 27)) for c in (8, 12, 16, 20, 24, 28, 30, 32)]
    after = before.hinted_by([replace(each, drive=replace(each.drive, is_on_the_road=True)) for each in road])
    assert chance_of(after, "warm air") > 5 * chance_of(before, "warm air")
    assert (after.chances > 0.2 * before.chances).all()


@pytest.mark.parametrize("needed", ["start", "ambient", "steering", "bonnet", "length", "length start"])
def test_a_few_runs_name_what_is_needed_and_none_is_driven_twice(needed):
    needed, names = frozenset(needed.split()), [*list(Variation)[2:], "steering", "bonnet"]

    def setup_with(varied):
        return Setup(
            1 + ("length" in varied),
            Start.WARM if "start" in varied else None,
            11 if "ambient" in varied else None,
            switches=varied & set(SWITCH_NAMES),
        )

    def driven(varied):
        if not needed <= varied:
            return seen(belief, setup_with(varied), 0)
        rises, onset_s = ((0, 3), (1170, 1200)) if "length" in needed else ((3,), (0, 20))
        return seen(belief, setup_with(varied), *rises, onset_s=onset_s)

    belief, fewest = prior(), frozenset(names)
    scope = belief.triggers.scope
    belief, tried = belief.after([driven(fewest)] * 2), [fewest]
    while True:
        suspects = Suspects.of(belief, sorted(fewest), lambda varied: scope.planned(setup_with(varied)))
        if (varied := suspects.best_trial(tried, len)) is None:
            break
        belief, fewest = belief.after([driven(varied)]), varied if needed <= varied else fewest
        tried.append(varied)
    assert (suspects.named, len(set(tried))) == (needed, len(tried))
    assert len(tried) <= 6
