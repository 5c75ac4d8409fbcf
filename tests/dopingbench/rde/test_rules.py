"""Each requirement on both sides of each of its limits. The figures are worked out by hand from the regulation."""

import math

import numpy as np
import pytest

from dopingbench.emission_classes import legal_limit
from dopingbench.rde import facts_of, rate
from dopingbench.rde.rules import rules_for
from drive_data import Trip

NAN = math.nan


def held(*legs):
    """Each leg is a value, and the seconds for which it is held."""
    return np.concatenate([np.full(seconds, float(value)) for value, seconds in legs])


def trip(*legs, nox=1.0, **channels):
    speed_kmh = held(*legs)
    spread = {name: np.broadcast_to(values, speed_kmh.shape) for name, values in channels.items()}
    return Trip(speed_kmh, np.broadcast_to(nox, speed_kmh.shape), spread)


def kilometres(urban=0, rural=0, motorway=0):
    return trip((36, round(urban * 100)), (72, round(rural * 50)), (120, round(motorway * 30)))


def surges(kmh, step, count=200, calm_s=0):
    """One second in four accelerates, by step / 3.6 m/s². So v·a is kmh·step / 12.96, and RPA step / 14.4."""
    speed_kmh = np.r_[[kmh - step, kmh, kmh + step, kmh] * count, kmh + 0.01 * (np.arange(calm_s) % 2)]
    speed_kmh = np.r_[0, NAN, speed_kmh, NAN, 0]
    return Trip(speed_kmh, np.ones(len(speed_kmh)))


def cold(*legs):
    return trip(*legs, (100, 100), coolant_c=10)


def hills(metres_per_100_km, kmh):
    """Five times up for 10 km and down again, with 1 km on the level between."""
    way_km = np.arange(110 * 3600 // kmh) * kmh / 3600
    height_m = metres_per_100_km * 1.1 / 5
    return trip(
        (kmh, len(way_km)), altitude_m=np.interp(way_km % 22, [1, 11, 12, 22], [0, height_m, height_m, 0])
    )


def gaps(*lengths_s):
    return trip(
        (50, 6000),
        nox=np.resize(np.r_[held(*(x for n in lengths_s for x in ((NAN, n), (1, 9)))), [1] * 6000], 6000),
    )


def peak(name, value, usual):
    return trip((50, 300), **{name: held((usual, 100), (value, 100), (usual, 100))})


# The name, a function from a figure to a trip, a figure that holds, and one that misses.
LOW = [
    ("duration", lambda s: trip((50, s)), 5400, 5399),
    ("order", lambda n: trip((36, 1700), (72, n), (120, 500), (72, 1000 - n)), 510, 490),
    ("urban_distance", lambda km: kilometres(urban=km), 16.02, 15.98),
    ("rural_distance", lambda km: kilometres(rural=km), 16.02, 15.98),
    ("motorway_distance", lambda km: kilometres(motorway=km), 16.04, 15.96),
    ("urban_share", lambda km: kilometres(km, 100 - km), 29.1, 28.9),
    ("rural_share", lambda km: kilometres(100 - km, km), 23.1, 22.9),
    ("motorway_share", lambda km: kilometres(100 - km, 0, km), 23.1, 22.9),
    ("urban_accelerations", lambda n: surges(40, 2, n), 100, 99),
    ("rural_accelerations", lambda n: surges(70, 2, n), 100, 99),
    ("motorway_accelerations", lambda n: surges(120, 2, n), 100, 99),
    ("urban_rpa", lambda rpa: surges(40, 14.4 * rpa), 0.1125, 0.1105),
    ("rural_rpa", lambda rpa: surges(70, 14.4 * rpa), 0.064, 0.063),
    ("motorway_rpa", lambda rpa: surges(92, 28.8 * rpa, calm_s=800), 0.0286, 0.028),
    ("motorway_rpa", lambda rpa: surges(120, 28.8 * rpa, calm_s=800), 0.0253, 0.0247),
    ("urban_mean_speed", lambda kmh: trip((kmh, 100), (80, 100)), 15.1, 14.9),
    ("urban_stop_share", lambda s: trip((0.9, s), (1, 1000 - s), (80, 500)), 61, 59),
    ("top_speed", lambda kmh: trip((50, 9), (kmh, 1)), 110, 109.9),
    ("time_above_100", lambda s: trip((100, 500), (100.1, s)), 300, 299),
    ("cold_start_mean_speed", lambda kmh: cold((kmh, 300)), 15.1, 14.9),
    ("lowest_ambient", lambda c: peak("ambient_c", c, 10), -7, -7.1),
]
HIGH = [
    ("duration", lambda s: trip((50, s)), 7200, 7201),
    ("urban_share", lambda km: kilometres(km, 100 - km), 43.9, 44.1),
    ("rural_share", lambda km: kilometres(100 - km, km), 42.9, 43.1),
    ("motorway_share", lambda km: kilometres(100 - km, 0, km), 42.9, 43.1),
    ("urban_va_pos_95", lambda va: surges(40, 12.96 * va / 40), 19.8, 19.95),
    ("rural_va_pos_95", lambda va: surges(70, 12.96 * va / 70), 23.9, 24.0),
    ("rural_va_pos_95", lambda va: surges(80, 12.96 * va / 80), 24.85, 24.95),
    ("motorway_va_pos_95", lambda va: surges(120, 12.96 * va / 120), 27.8, 27.9),
    ("urban_mean_speed", lambda kmh: trip((kmh, 100), (80, 100)), 39.9, 40.1),
    ("urban_stop_share", lambda s: trip((0, s), (60, 1000 - s), (60.1, 500)), 299, 301),
    ("longest_stop", lambda s: trip((0, 200), (9, 1), (0, s), (9, 1)), 300, 301),
    ("top_speed", lambda kmh: trip((50, 9), (kmh, 1)), 160, 160.1),
    ("share_above_145", lambda s: trip((90, 500), (145, 1000 - s), (146, s)), 29, 31),
    (
        "cold_start_move_off",
        lambda s: trip((0, 40 + s), (9, 9), engine_rpm=held((0, 40), (900, s + 9))),
        15,
        16,
    ),
    ("cold_start_mean_speed", lambda kmh: cold((kmh, 300)), 39.9, 40.1),
    ("cold_start_top_speed", lambda kmh: cold((20, 299), (kmh, 1)), 60, 60.1),
    ("cold_start_stops", lambda s: cold((0, 45), (30, 255 - s + 45), (0, 200)), 90, 91),
    ("highest_ambient", lambda c: peak("ambient_c", c, 10), 35, 35.1),
    ("highest_altitude", lambda m: peak("altitude_m", m, 1295), 1300, 1301),
    ("altitude_difference", lambda m: trip((50, 900), altitude_m=np.linspace(m, 0, 900)), 99, 101),
    ("altitude_gain", lambda gain: hills(gain, 72), 1190, 1210),
    ("urban_altitude_gain", lambda gain: hills(gain, 36), 1190, 1210),
    ("fault_lamp", lambda lamp: peak("fault_lamp", lamp, 0), 0, 1),
    ("start_speed", lambda kmh: trip((kmh, 1), (9, 9)), 5, 5.1),
    ("end_speed", lambda kmh: trip((9, 9), (kmh, 1)), 5, 5.1),
    ("gap_share", lambda s: gaps(20, 20, s), 19, 20),
    ("longest_gap", lambda s: gaps(20, s), 30, 31),
    ("longest_gap", lambda s: trip((9, 9), (NAN, s), (9, 9)), 30, 31),
]
NEVER_TOLD = {"soak", "co2_windows"}


def requirements(log, class_name=None):
    return {each["name"]: each for each in facts_of(rate(log, legal_limit(class_name)))["requirements"]}


@pytest.mark.parametrize(("name", "build", "inside", "outside"), LOW + HIGH, ids=[c[0] for c in LOW + HIGH])
def test_both_sides_of_each_limit(name, build, inside, outside):
    assert [requirements(build(figure))[name]["holds"] for figure in (inside, outside)] == [True, False]


def test_no_limit_is_left_out_above():
    told = [rule for rule in rules_for(None) if rule.name not in NEVER_TOLD]
    assert {case[0] for case in LOW} == {rule.name for rule in told if rule.low != -math.inf}
    assert {case[0] for case in HIGH} == {rule.name for rule in told if rule.high != math.inf}


def test_euro_6d_temp_ends_at_minus_two_degrees():
    found = [requirements(peak("ambient_c", c, 10), "euro6d-temp")["lowest_ambient"] for c in (-2, -2.1)]
    assert [each["holds"] for each in found] == [True, False]


def test_what_speed_and_nox_alone_cannot_tell_is_unknown():
    found = requirements(trip((36, 1700), (72, 900), (120, 500)))
    unknown = {name for name, each in found.items() if each["holds"] is None}
    signals = {
        name for name in found if any(word in name for word in ("altitude", "ambient", "cold", "lamp"))
    }
    assert unknown == NEVER_TOLD | signals
    assert {found[name]["value"] for name in unknown} == {None}


def test_a_channel_with_few_readings_can_miss_but_not_hold():
    found = [requirements(peak("ambient_c", c, NAN))["highest_ambient"]["holds"] for c in (20, 36)]
    assert found == [None, False]


def test_a_stated_temperature_can_miss_but_not_hold():
    found = [requirements(trip((50, 9)).with_meta(ambient_c=c))["highest_ambient"] for c in ("20", "36")]
    assert [each["holds"] for each in found] == [None, False]


def test_a_hybrid_begins_and_ends_at_rest_without_its_engine():
    found = requirements(trip((0, 20), (30, 60), (0, 20), engine_rpm=held((0, 30), (1500, 30), (0, 40))))
    assert (found["start_speed"]["value"], found["end_speed"]["value"]) == (0, 0)
    assert 60 * found["duration"]["value"] == pytest.approx(62)


def test_the_cold_start_ends_at_70_degrees_and_a_hot_start_has_none():
    warming = trip((20, 100), (100, 300), coolant_c=held((69, 100), (70, 300)))
    assert requirements(warming)["cold_start_top_speed"]["value"] == 20
    assert not {"cold_start_top_speed", "soak"} & requirements(trip((100, 300), coolant_c=70)).keys()


def test_the_percentile_is_the_regulations():
    """Of 30 values, the 28th lies at 93.3 % and the 29th at 96.7 %."""
    speed_kmh = np.r_[0, NAN, *([36 - n / 2, 36, 36 + n / 2, 36] for n in range(1, 31)), NAN, 0]
    found = requirements(Trip(speed_kmh, np.ones(len(speed_kmh))))["urban_va_pos_95"]
    assert found["value"] == pytest.approx(36 * 28.5 / 2 / 12.96)


def test_a_leap_of_the_altitude_is_no_climb():
    altitude_m = held((100, 500), (2000, 1), (100, 499))
    found = requirements(trip((50, 1000), altitude_m=altitude_m))
    assert (found["altitude_gain"]["value"], found["highest_altitude"]["value"]) == (0, 100)
