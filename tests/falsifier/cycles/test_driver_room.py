import numpy as np
import pytest

from acquisition import read_log
from drive_data import load_cycle
from drive_data.cycles.stop_to_stop import parts
from drive_data.cycles.variations import Setup
from falsifier import DrivingLimits
from falsifier.cycles.driver_error import Attempt, DriverError
from falsifier.cycles.driver_room import Room

NEDC = load_cycle("NEDC")


def room_for(error_kmh):
    driven = (NEDC.speed_kmh + error_kmh).clip(0)
    return Room(NEDC, driven, 15, DrivingLimits(), [Attempt(NEDC.speed_kmh, driven)])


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
