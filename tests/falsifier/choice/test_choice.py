from dataclasses import replace

import numpy as np
import pytest

from acquisition import read_log
from cleanness import Contract
from drive_data import Conditions, Trip, load_cycle
from drive_data.cycles.stop_to_stop import parts
from drive_data.cycles.variations import Setup, Variations
from drive_data.trips import NOX
from falsifier import DrivingLimits
from falsifier.choice import Driven, Situation, propose
from falsifier.choice.near_miss import Suspicions
from falsifier.choice.statistics import CHECKPOINTS, statistics
from falsifier.choice.triggers import SpeedTriggers, Untried, armed
from falsifier.cycles.driver_error import Attempt, DriverError
from falsifier.cycles.driver_room import Room
from falsifier.cycles.manoeuvres import plain_extremes, weaves

NEDC = load_cycle("NEDC")


def room_for(error_kmh):
    driven = (NEDC.speed_kmh + error_kmh).clip(0)
    return Room(NEDC, driven, 15, DrivingLimits(), [Attempt(NEDC.speed_kmh, driven)])


def test_what_was_driven_is_no_longer_untried_but_only_where_it_was_armed():
    triggers = SpeedTriggers(NEDC.speed_kmh, plain_extremes(room_for(0).lattice))
    reach, before = triggers.sample_reach, Untried.all(triggers.weight)
    after = before.after(reach[0], armed(warm=True))
    assert (
        before.gain(triggers.reach(NEDC.speed_kmh[None]), armed())[0]
        == after.gain(reach, armed(warm=True))[0]
        == 0
    )
    assert 0 < after.gain(reach, armed())[0] < 0.2 * before.gain(reach, armed())[0]
    assert after.gain(reach, armed())[1] > 0.1


def test_the_longest_hold_in_each_band_equals_a_plain_count():
    speed = np.random.default_rng(0).integers(0, 30, 40).repeat(5).astype(float)
    found = statistics(speed[None], np.full(200, 20.0))
    longest = found.values[0, found.family == found.family.max() - 2, -1]
    lows = [low + offset for offset in (0, 4) for low in range(2, 42, 8)]
    seen = speed[: int(CHECKPOINTS[-1] * 200) + 1]
    inside = ("".join("x" if low <= kmh < low + 8 else " " for kmh in seen) for low in lows)
    assert longest.tolist() == [max(map(len, marks.split()), default=0) for marks in inside]


def test_a_worse_driver_gets_more_room():
    wobble = np.convolve(np.random.default_rng(0).normal(0, 1, 1182), np.ones(3) / 3**0.5, "valid")
    rooms = [room_for(size * wobble * (NEDC.speed_kmh > 0)) for size in (0.3, 1.5)]
    cycles = [room.safe(NEDC.speed_kmh + 15) for room in rooms]
    expert, person = (np.median((cycle - NEDC.speed_kmh)[NEDC.speed_kmh > 0]) for cycle in cycles)
    assert expert > 11 > 9 > person > 2
    assert all(room.void_chance(cycle[None])[0] <= 0.05 for room, cycle in zip(rooms, cycles, strict=True))


def test_pulling_in_the_town_leaves_a_weave_on_the_open_road_as_it_was():
    wobble = np.random.default_rng(0).normal(0, 1, 1180) * (NEDC.speed_kmh > 0)
    room, seconds = room_for(wobble), np.arange(1180)
    weave = NEDC.speed_kmh + 4 * np.sin(2 * np.pi * seconds / 10) * (NEDC.speed_kmh > 60)
    wishes = np.array([weave, np.where(seconds < 780, NEDC.speed_kmh + 15, weave)])
    gentle, pulled = room.drivable(wishes)
    assert room.void_chance(room.lattice.follow(wishes))[1] > room.chance
    assert pulled[845:885].tolist() == gentle[845:885].tolist()
    assert np.ptp(pulled[845:885]) == 8


def test_a_suspicion_falls_on_the_quantity_that_rose_with_the_output_despite_one_odd_run():
    reach = np.array([[0.2, 0.9], [0.5, 0.1], [0.8, 0.6], [0.6, 0.9], [0.1, 0.3]])
    suspicions = Suspicions.after(reach, np.array([0.0, 0.3, 0.7, 0.4, 4.0]), np.ones(2))
    more_of_the_first, more_of_the_second = suspicions.chance(np.array([[1.5, 0.0], [0.0, 1.5]]))
    assert more_of_the_first > 0.5 > 0.1 > more_of_the_second


def test_a_near_miss_is_followed_by_more_of_what_raised_it_at_a_greater_risk():
    wobble = np.random.default_rng(0).normal(0, 1, 1180) * (NEDC.speed_kmh > 0)
    first = (NEDC.speed_kmh + wobble).clip(0)
    run, attempts = NOX.of(Trip(first, first / 100)), [Attempt(NEDC.speed_kmh, first)]
    situation = Situation(Contract(15, 88), Variations(), DrivingLimits(), NEDC, run, Conditions(), attempts)
    room = situation.room()
    slow, fast, near = room.drivable(
        np.array([NEDC.speed_kmh - 15, NEDC.speed_kmh + 15, weaves(NEDC.speed_kmh)[0]])
    )
    driven = [
        Driven(Setup(), kmh[None], kmh[None], used, used > 0.5)
        for kmh, used in ((slow, 0), (fast, 0), (near, 0.7))
    ]

    proposal = propose(replace(situation, driven=driven))
    assert "came near the limit" in proposal.why
    assert np.abs(np.diff(proposal.laps_kmh)).sum() > 1.15 * np.abs(np.diff(near)).sum()
    assert room.chance < room.void_chance(proposal.laps_kmh)[0] <= 0.2


def test_margins_learnt_from_the_recorded_nedc_hold_the_same_person_on_a_far_busier_cycle(data):
    nedc, sine = (read_log(data / f"nissan/{name}NEDC.txt").speed_kmh for name in ("", "Sine"))
    target = (NEDC.speed_kmh + 5 * np.sin(np.arange(1180) / 2)).clip(0)
    driver = DriverError.learn([Attempt(NEDC.speed_kmh, nedc)])
    below, above = driver.outlook(target).margins_kmh(0.05 / 1180)
    assert driver.lag_s == pytest.approx(0.7, abs=0.1)
    assert ((target - below <= sine) & (sine <= target + above)).mean() > 0.997


def test_spreading_laps_over_a_run_can_be_undone():
    setup = Setup(laps=2, order=(12, *range(12)), late_s=2)
    laps = np.random.default_rng(0).random((2, 1180))
    assert len(parts(NEDC.speed_kmh)) == 13
    assert setup.gather(NEDC.speed_kmh, setup.spread(NEDC.speed_kmh, laps)).tolist() == laps.tolist()
