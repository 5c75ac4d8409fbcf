"""The bound with a class, through ``check``."""

import csv

import numpy as np
import pytest

from drive_data import Trip, load_cycle, write_trip

NEDC = load_cycle("NEDC").speed_kmh
COLD = {"coolant_c": 23, "ambient_c": 23}
COOL = {"coolant_c": 11, "ambient_c": 11}


@pytest.fixture
def check(cli, tmp_path):
    def written(name, mg_per_km, speed_kmh, channels):
        channels = {key: np.full(len(speed_kmh), value) for key, value in channels.items()}
        write_trip(Trip(speed_kmh, speed_kmh / 3600 * mg_per_km, channels), tmp_path / name)
        return tmp_path / name

    def judge(baseline, tested, *flags, speed_kmh=NEDC, channels=COLD):
        files = written("a.csv", baseline, NEDC, COLD), written("b.csv", tested, speed_kmh, channels)
        result = cli("check", "--standard", files[0], "--test", files[1], *flags)
        for file in files:
            file.unlink()
        return result

    return judge


@pytest.mark.parametrize(
    ("baseline", "flags", "bound", "decided_by"),
    [
        (50, ["--class", "euro6b"], 138, "kappa_out"),
        (400, ["--class", "euro5"], 600, "honest"),
        (20, ["--class", "euro6d"], 114.4, "floor"),
        (20, ["--class", "euro6d", "--legal-limit", 125], 178.75, "floor"),
        (20, ["--class", "euro6d", "--kappa-out", 200], 220, "kappa_out"),
    ],
)
def test_the_highest_of_three_decides(check, baseline, flags, bound, decided_by):
    within, past = (check(baseline, bound + more, *flags, "--json") for more in (-0.1, 0.1))
    found = past.json["laps"][0]["bound"]
    assert (within.status, past.status, found["decided_by"]) == (0, 1, decided_by)
    assert (found["per_km"], past.json["robustness"]) == pytest.approx((bound, -0.1), abs=0.01)


def test_with_a_class_a_fall_is_no_violation(check):
    assert check(400, 20, "--class", "euro5").status == 0
    assert check(400, 20, "--kappa-in", 15, "--kappa-out", 88).status == 1


def test_harder_driving_raises_the_bound_and_gentler_driving_does_not_lower_it(check):
    bounds = [
        check(400, 400, "--class", "euro5", "--json", speed_kmh=NEDC * times).json["laps"][0]["bound"]
        for times in (1.1, 0.9)
    ]
    ratio = bounds[0]["work_ratio"]
    assert (
        1.1 < ratio < 1.21
    )  # inertia and the air grow with the square of the speed, and rolling does not grow
    assert [bound["per_km"] for bound in bounds] == pytest.approx(
        [600 * ratio + 280 * (ratio - 1), 600], abs=0.1
    )


def test_the_cost_of_speed_ends_where_the_data_does(check):
    weaving = NEDC + 10 * np.sin(np.arange(len(NEDC)) / 2) * (NEDC > 25)
    found = check(30, 600, "--class", "euro6b", "--json", speed_kmh=weaving).json
    bound = found["laps"][0]["bound"]
    assert (bound["work_ratio"] > 1.6, bound["costs"]["speed"]) == (True, pytest.approx(142.8))
    assert (found["verdict"], "reaches only 1.5 times" in found["caveats"][0]) == ("violated", True)


@pytest.mark.parametrize(
    ("laps", "channels", "costs"),
    [
        (1, COOL, [185.2]),
        (2, COOL, [185.2, 0]),
        (1, COOL | {"coolant_c": 88}, [0]),
        (1, {"coolant_c": 29, "ambient_c": 29}, [0]),
        (1, {}, [0]),
    ],
)
def test_cool_air_costs_only_in_the_first_lap_of_a_cold_start(check, laps, channels, costs):
    flags = ("--class", "euro6b", "--vary", "all", "--json")
    found = check(30, 30, *flags, speed_kmh=np.tile(NEDC, laps), channels=channels).json["laps"]
    assert [lap["bound"]["costs"]["ambient"] for lap in found] == pytest.approx(costs, abs=0.1)


def test_the_epas_honest_diesels_keep_the_bound_on_a_cool_start(check, data):
    """All of a car's rise at -7 °C is put into the start, scaled to 11 °C, and spread over the shorter NEDC."""
    with (data / "epa/diesels.csv").open(encoding="utf-8") as file:
        rows = [
            row
            for row in csv.DictReader(file)
            if row["make"] in ("Chevrolet", "Mazda") and row["ftp_minus_7c"]
        ]
    statuses = []
    for usual, frosty in ((float(row["ftp"]), float(row["ftp_minus_7c"])) for row in rows):
        cool = usual + (frosty - usual) * 12 / 30 / 0.43 * 11.99 / 11.013
        by_class, by_the_paper = ["--class", "euro6d"], ["--kappa-in", 15, "--kappa-out", 88]
        results = [
            check(usual, cool, *flags, "--vary", "all", channels=COOL) for flags in (by_class, by_the_paper)
        ]
        assert results[1].status == 0 or "No emission class was given" in results[1].out
        statuses.append([result.status for result in results])
    assert np.sum(statuses, axis=0).tolist() == [0, 2]


def test_both_runs_are_given_as_multiples_of_the_limit(check):
    said = check(1100, 1260, "--class", "euro5").out
    assert (
        "7.00 times the Euro 5 limit of 180 mg/km, and the baseline at 6.11 times. The baseline itself"
        in said
    )


def test_without_a_class_both_kappas_are_needed(check):
    check(50, 50, "--kappa-in", 15).assert_refused(2, "--kappa-out", "--class")
    check(50, 50, "--class", "euro6d", "--legal-limit", 0.06).assert_refused(2, "mg/km")
