"""Every expected figure here is worked out from the rule, not taken from the code."""

import numpy as np
import pytest

from drive_data import Cycle, load_cycle
from driver_guide import RULES, Excursion, RoadLoad, rules_for, trace_quality

CRUISE = Cycle(np.full(61, 50.0))
TENTHS_S = np.arange(601) / 10
# At rest until 10 s, then 3 km/h more each second up to 30 km/h at 20 s.
RAMP = Cycle(np.interp(np.arange(61), [10, 20], [0, 30]))


def rated(cycle, speed_kmh, rules):
    return trace_quality(cycle, speed_kmh, RoadLoad(), RULES[rules], time_s=TENTHS_S)


def cruise_with(*blips):
    speed_kmh = np.full(601, 50.0)
    for start_s, duration_s, kmh in blips:
        speed_kmh[round(start_s * 10) : round((start_s + duration_s) * 10)] = kmh
    return speed_kmh


@pytest.mark.parametrize(
    ("time_s", "low", "high"),
    [(0, -2, 2), (9, -2, 2), (9.5, -2, 3.5), (15, 10, 20), (20.5, 26.5, 32), (60, 28, 32)],
)
def test_the_band_lies_round_the_extremes_within_a_second(time_s, low, high):
    assert [edge[round(time_s * 10)] for edge in RULES["WLTP"].band_kmh(RAMP)] == pytest.approx([low, high])


def test_the_edge_itself_is_inside():
    assert rated(CRUISE, cruise_with((5, 9, 52), (20, 9, 48)), "NEDC").excursions == ()


def test_two_miles_an_hour_are_wider_than_two_kilometres():
    assert rated(CRUISE, cruise_with((5, 9, 53.2)), "EPA").excursions == ()
    assert rated(CRUISE, cruise_with((5, 9, 53.3)), "EPA").excursions[0].peak_kmh == pytest.approx(0.081312)


def test_an_excursion_has_its_start_length_and_side():
    found = rated(CRUISE, cruise_with((0, 0.3, 55), (30, 1.2, 47), (59.9, 1, 53)), "WLTP").excursions
    assert found == (Excursion(0, 0.3, 3), Excursion(30, 1.2, -1), Excursion(59.9, 0.2, 1))


def test_a_late_driver_leaves_the_band_where_the_sums_say():
    # 2 s late is 1 s behind the band's corner: 3(t − 11) − 2 > 0 from 11.67 s, and 28 > 3(t − 12) until 21.33 s.
    late = rated(RAMP, np.interp(TENTHS_S, [12, 22], [0, 30]), "WLTP")
    assert late.excursions == (Excursion(11.7, 9.7, pytest.approx(-1)),)
    assert rated(RAMP, np.interp(TENTHS_S, [11.6, 21.6], [0, 30]), "WLTP").excursions == ()


@pytest.mark.parametrize(("rules", "longest_s"), [("NEDC", 0.5), ("WLTP", 1.0), ("EPA", 2.0)])
def test_how_long_an_excursion_may_last(rules, longest_s):
    assert rated(CRUISE, cruise_with((5, longest_s, 60)), rules).within_rules is True
    assert rated(CRUISE, cruise_with((5, longest_s + 0.1, 60)), rules).within_rules is False


@pytest.mark.parametrize(
    ("rules", "count", "allowed"), [("WLTP", 10, True), ("WLTP", 11, False), ("EPA", 25, True)]
)
def test_how_many_there_may_be(rules, count, allowed):
    quality = rated(CRUISE, cruise_with(*((2 * n, 0.2, 60) for n in range(count))), rules)
    assert (len(quality.excursions), quality.within_rules) == (count, allowed)


def test_one_speed_a_second_is_joined_by_lines():
    # 50 → 55 → 50 is above 52 from 0.4 s after the one second until 0.4 s before the third.
    speed_kmh = np.full(61, 50.0)
    speed_kmh[20] = 55
    assert trace_quality(CRUISE, speed_kmh, RoadLoad()).excursions == (Excursion(19.5, 1.1, 3),)


@pytest.mark.parametrize(
    ("name", "rules"),
    [
        ("NEDC", "NEDC"),
        ("SineNedc", "NEDC"),
        ("WLTC3b", "WLTP"),
        ("FTP-75", "EPA"),
        ("HWFET", "EPA"),
        ("x", "WLTP"),
    ],
)
def test_rules_follow_the_name(name, rules):
    assert rules_for(name) is RULES[rules]


@pytest.mark.parametrize(("standard", "rules"), [("NEDC", "NEDC"), ("UDDS", "EPA"), ("WLTC3b", "WLTP")])
def test_a_cycle_under_another_name_gets_the_rules_of_the_standard_it_was_made_from(standard, rules):
    speed_kmh = load_cycle(standard).speed_kmh
    for made_kmh in (speed_kmh, np.r_[0, speed_kmh], np.tile(speed_kmh + 6, 2), speed_kmh[::-1]):
        assert rules_for("next-cycle", Cycle(made_kmh)) is RULES[rules]
    assert rules_for("next-cycle", Cycle(np.full(len(speed_kmh), 90))) is RULES["WLTP"]
