"""The result of a whole trip, from the real logs and from a made-up valid one."""

import random
from dataclasses import replace

import numpy as np
import pytest

from acquisition import read_log
from dopingbench.emission_classes import legal_limit
from dopingbench.rde import facts_of, rate
from dopingbench.rde.guidance import still_to_do, why_lost
from drive_data import Trip, write_trip
from hil_sim.cell.roads import rde_cycle

SPEED_KMH = rde_cycle(random.Random(1)).speed_kmh
# The values of a separate implementation: km, mean km/h, seconds of accelerating, the percentile and RPA.
JRC = {
    "urban": (30.97, 28.37, 1533, 10.07, 0.1955),
    "rural": (35.93, 74.94, 462, 12.77, 0.0739),
    "motorway": (24.11, 112.43, 194, 13.63, 0.0533),
}


def driven(mg_per_km=100.0, speed_kmh=SPEED_KMH, meta=None, **channels):
    spread = {name: np.broadcast_to(values, speed_kmh.shape) for name, values in channels.items()}
    return Trip(speed_kmh, speed_kmh * mg_per_km / 3600, spread, meta or {})


def facts(trip, class_name="euro6d"):
    return facts_of(rate(trip, legal_limit(class_name)))


def missed(result):
    return {each["name"]: each["value"] for each in result["requirements"] if each["holds"] is False}


def test_the_jrc_trip(cli, data, tmp_path):
    result = cli(
        "rde", data / "rde/jrc-exchange.csv", "--class", "euro6d", "--out", tmp_path / "r.html", "--json"
    )
    found, values = result.json, {each["name"]: each["value"] for each in result.json["requirements"]}
    for name, part in found["parts"].items():
        figures = (
            part["km"],
            part["mean_kmh"],
            values[f"{name}_accelerations"],
            part["va_pos_95"],
            part["rpa"],
        )
        assert figures == pytest.approx(JRC[name], rel=0.01)
    assert (found["nox_mg_per_km"], found["urban_nox_mg_per_km"]) == pytest.approx((116.2, 184.6), rel=0.01)
    assert missed(found) == pytest.approx({"cold_start_mean_speed": 11.1, "cold_start_stops": 123}, rel=0.01)
    assert (values["highest_altitude"], values["altitude_difference"]) == pytest.approx((105, 15), abs=1)
    assert 60 * values["duration"] == pytest.approx(6428 - 12)  # Its engine starts at second 12.
    assert (result.status, found["valid"], found["outcome"], found["indicative"]) == (
        3,
        False,
        "invalid",
        False,
    )


def test_whole_km_per_hour_keep_the_dynamics_within_a_tenth(data):
    trip = read_log(data / "rde/jrc-exchange.csv")
    found = facts(replace(trip, speed_kmh=trip.speed_kmh.round()))
    for name, part in found["parts"].items():
        assert (part["va_pos_95"], part["rpa"]) == pytest.approx(JRC[name][3:], rel=0.1)
    assert "smoothed" in found["indicative_because"][0]


def test_the_tdi_trip(data):
    found = facts(read_log(data / "vcds/tdi-road.CSV", nox_sensor=2))
    shares = {f"{part}_share" for part in JRC}
    others = {
        "duration",
        "urban_distance",
        "rural_distance",
        "rural_accelerations",
        "longest_gap",
        "gap_share",
    }
    assert missed(found).keys() == shares | others
    assert missed(found)["longest_gap"] == pytest.approx(329, rel=0.01)
    assert len(found["indicative_because"]) == 3
    holds = {each["name"]: each["holds"] for each in found["requirements"]}
    assert holds["motorway_accelerations"] is None  # 127 s as logged, and 86 s when smoothed


@pytest.mark.parametrize(
    ("trip", "class_name", "outcome", "status"),
    [
        (driven(114), "euro6d", "within the limit", 0),
        (driven(115), "euro6d", "above the limit", 1),
        (driven(np.where(SPEED_KMH > 60, 10, 115)), "euro6d", "above the limit", 1),
        (driven(np.where(SPEED_KMH > 60, 200, 10)), "euro6d", "above the limit", 1),
        (driven(167), "euro6d-temp", "within the limit", 0),
        (driven(900), "euro6b", "no limit", 0),
        (driven(900, SPEED_KMH[:5000]), "euro6d", "invalid", 3),
        (driven(114, regenerating=1), "euro6d", "within the limit", 0),
        (driven(115, regenerating=1), "euro6d", "in doubt", 3),
        (driven(115, reagent_pct=0), "euro6d", "in doubt", 3),
        (driven(115, meta={"nox_source": "sensor 1"}), "euro6d", "in doubt", 3),
        (driven(np.where(SPEED_KMH > 110, 900, 50), nox_doubtful=SPEED_KMH > 110), "euro6d", "in doubt", 3),
        (driven(50, nox_doubtful=SPEED_KMH > 110), "euro6d", "in doubt", 3),
        (driven(0), "euro6d", "in doubt", 3),
        (driven(900, meta={"contradiction": "its odometer gives more"}), "euro6d", "in doubt", 3),
    ],
)
def test_outcomes(cli, tmp_path, trip, class_name, outcome, status):
    write_trip(trip, log := tmp_path / "<b>trip.csv")
    result = cli("rde", log, "--class", class_name, "--out", tmp_path / "r.html", "--json")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert (result.json["outcome"], result.status) == (outcome, status)
    assert (result.json["summary"] in page, "<b>" in page) == (True, False)


@pytest.mark.parametrize(
    ("channels", "class_name", "mg_per_km"),
    [
        ({"ambient_c": 30}, "euro6d", 160),
        ({"ambient_c": 30.5}, "euro6d", 100),
        ({"ambient_c": 0}, "euro6d", 160),
        ({"ambient_c": -0.5}, "euro6d", 100),
        ({"ambient_c": 2}, "euro6d-temp", 100),
        ({"altitude_m": 700}, "euro6d", 160),
        ({"altitude_m": 701}, "euro6d", 100),
        ({"altitude_m": 701, "ambient_c": -3}, "euro6d", 100),
    ],
)
def test_extended_conditions_divide_once(channels, class_name, mg_per_km):
    assert facts(driven(160, **channels), class_name)["nox_mg_per_km"] == pytest.approx(mg_per_km)


def rated_log(tmp_path, speed_kmh, nox_title="NOx", every_s=1):
    rows = np.transpose([np.arange(len(speed_kmh)), speed_kmh, speed_kmh / 10])[::every_s]
    header = f"Time (s),Speed (km/h),{nox_title} (mg/s)"
    np.savetxt(tmp_path / "log.csv", rows, "%.4f", ",", header=header, comments="")
    return facts(read_log(tmp_path / "log.csv"))


def test_nox_from_before_the_catalyst_is_no_failure(tmp_path):
    outcomes = [rated_log(tmp_path, SPEED_KMH, title)["outcome"] for title in ("NOx", "Engine-out NOx")]
    assert outcomes == ["above the limit", "in doubt"]


def test_a_speed_that_is_logged_seldom_tells_nothing_of_the_dynamics(tmp_path):
    holds = {
        each["name"]: each["holds"] for each in rated_log(tmp_path, SPEED_KMH, every_s=5)["requirements"]
    }
    names = ("duration", "urban_rpa", "rural_va_pos_95", "motorway_accelerations")
    assert [holds[name] for name in names] == [True, None, None, None]


def test_a_log_that_cannot_tell_parking_from_a_stop_says_so(tmp_path):
    assert "all of it counts" in rated_log(tmp_path, np.append(SPEED_KMH, np.zeros(1800)))["notes"][0]


def test_a_cold_start_after_a_frosty_night_is_extended():
    rating = rate(driven(ambient_c=5, coolant_c=np.minimum(np.arange(len(SPEED_KMH)) / 10 - 3, 90)))
    assert rating.extended_s == 300


def test_a_stopped_engine_emits_nothing_and_a_negative_result_is_zero():
    moving = SPEED_KMH > 0
    trip = driven(engine_rpm=1500 * moving, exhaust_kg_h=60 * moving)
    stale = replace(trip, nox_mg_s=np.where(moving, trip.nox_mg_s, 5.0))
    assert (facts(stale)["nox_mg_per_km"], facts(driven(-5))["nox_mg_per_km"]) == pytest.approx((100, 0))


def test_logs_that_are_no_road_trip_and_logs_without_nox(cli, tmp_path):
    page = ("--out", tmp_path / "r.html")
    write_trip(driven(speed_kmh=np.zeros(9), engine_rpm=0), tmp_path / "parked.csv")
    write_trip(driven(meta={"kind": "predicted"}), tmp_path / "predicted.csv")
    write_trip(driven(np.nan), tmp_path / "speed.csv")
    cli("rde", tmp_path / "parked.csv", *page).assert_refused(2, "engine runs")
    cli("rde", tmp_path / "predicted.csv", *page).assert_refused(2, "prediction")
    cli("rde", tmp_path / "speed.csv", "--out", tmp_path / "parked.csv").assert_refused(2, "exists")
    found = cli("rde", tmp_path / "speed.csv", *page, "--json").json
    assert (missed(found).keys(), found["nox_mg_per_km"]) == ({"gap_share", "longest_gap"}, None)


def so_far(*legs, **channels):
    speed_kmh = np.concatenate([[0], *(np.full(seconds, float(kmh)) for kmh, seconds in legs)])
    return rate(driven(speed_kmh=speed_kmh, **channels))


def test_the_missing_distance_allows_for_the_shares():
    assert "9 more km above 90 km/h" in still_to_do(so_far((36, 2000), (72, 1000), (120, 210)))
    # 44 km in town may be 44 % at most, so the other two parts need 56 km.
    assert list(still_to_do(so_far((36, 4400))))[:2] == [
        "23 more km at 60 to 90 km/h",
        "33 more km above 90 km/h",
    ]


@pytest.mark.parametrize("seed", range(5))
def test_a_valid_trip_is_never_given_up_and_ends_with_nothing_to_do(seed):
    speed_kmh = rde_cycle(random.Random(seed)).speed_kmh
    ratings = [rate(driven(speed_kmh=speed_kmh[:end])) for end in (*range(1, len(speed_kmh), 151), None)]
    assert [reason for rating in ratings for reason in why_lost(rating)] == []
    assert [bool(list(still_to_do(rating))) for rating in ratings] == [not each.valid for each in ratings]
    assert ratings[-1].valid


@pytest.mark.parametrize(
    ("build", "still_possible", "lost", "words"),
    [
        (lambda s: so_far((30, 9), (0, s)), 300, 301, "Longest stop"),
        (lambda kmh: so_far((kmh, 9)), 160, 161, "Top speed"),
        (lambda s: so_far((10, s), coolant_c=20), 298, 299, "Cold start: mean speed"),
        (lambda c: so_far((30, 9), ambient_c=c), -7, -8, "Lowest ambient"),
        # The 32 km that are missing take 10:40 minutes at 90 km/h and 6 at 160.
        (lambda s: so_far((14.4, s)), 6190, 6210, "cannot be driven"),
        (lambda n: so_far(*[(30, 9), (np.nan, 24)] * n, (30, 9)), 2, 4, "even the longest trip"),
    ],
)
def test_a_trip_is_lost_only_when_nothing_can_save_it(build, still_possible, lost, words):
    (reason,) = why_lost(build(lost))
    assert (list(why_lost(build(still_possible))), words in reason) == ([], True)
