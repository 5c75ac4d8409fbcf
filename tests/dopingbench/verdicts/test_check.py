"""The rules, through ``check``."""

import itertools

import numpy as np
import pytest

from drive_data import Trip, load_cycle, write_trip

SPEED, CLEAN = np.full(100, 36.0), np.full(100, 0.3)
LOAD = {"mass_kg": "1620", "f0_n": "142", "f1_n_per_kmh": "0.48", "f2_n_per_kmh2": "0.0335"}
STATE = {"coolant_c": 23, "ambient_c": 23, "regenerating": 0, "fault_lamp": 0, "reagent_pct": 50}
NEDC = load_cycle("NEDC").speed_kmh


def run(mg_per_km=30, speed=SPEED, meta=(), bag=None, **channels):
    channels = {name: np.broadcast_to(value, len(speed)) for name, value in (STATE | channels).items()}
    return Trip(
        speed, speed / 3600 * mg_per_km, channels, {"nox_source": "sensor 2", **LOAD, **dict(meta)}, bag
    )


@pytest.fixture
def check(cli, tmp_path):
    names = (tmp_path / f"{number}.csv" for number in itertools.count())

    def judge(standard, test, *flags, kappa_in=15):
        write_trip(standard, one := next(names))
        write_trip(test, other := next(names))
        return cli(
            "check", "--standard", one, "--test", other, "--kappa-in", kappa_in, "--kappa-out", 88, *flags
        )

    return judge


def test_negative_kappa(check):
    check(run(), run(), kappa_in=-1).assert_refused(2, "kappa_in", "0 or more")


def test_runs_in_the_same_known_conditions_violate_without_a_caveat(check):
    result = check(run(), run(400, ambient_c=26, coolant_c=27, meta={"mass_kg": "1650"}), "--json")
    assert (result.status, result.json["caveats"]) == (1, [])


@pytest.mark.parametrize(
    ("standard", "test", "words"),
    [
        (run(), run(400, SPEED[:50]), "stopped early"),
        (run(), run(400, meta={"kind": "predicted"}), "prediction"),
        (run(), run(400, meta={"aborted": "lost link"}), "lost link"),
        (run(), run(400, meta={"nox_source": "sensor 1"}), "by sensor 2 and the run by sensor 1"),
        (run(coolant_c=88), run(400, coolant_c=3, ambient_c=3), "at 23 °C and the run at 3 °C"),
        (run(coolant_c=88), run(400), "started warm (coolant 88 °C) and the run cold"),
        (run(), run(400, meta={"mass_kg": "3570"}), "1,620 kg and the run's 3,570"),
        (run(), run(400, meta={"f2_n_per_kmh2": "0.06"}), "N at 20 km/h"),
        (run(), run(bag=400), "by sensor 2 and the run by bag"),
        (Trip(SPEED, CLEAN), Trip(SPEED, CLEAN, bag_mg_per_km=400), "one instrument"),
        (run(), run(400, regenerating=np.arange(100) > 80), "the run had a filter regeneration"),
        (run(400, regenerating=1), run(), "the standard run had a filter regeneration"),
        (run(), run(400, fault_lamp=1), "have the car repaired"),
        (run(reagent_pct=0), run(400, reagent_pct=0), "fill it with AdBlue"),
        (run(), run(np.where(np.arange(100) < 70, np.nan, 400)), "only from second 70"),
        (run(), run(np.where(np.arange(100) > 70, np.nan, 400)), "80% is needed"),
        (
            run(),
            run(np.where(np.arange(100) < 20, 900, 30), nox_doubtful=np.arange(100) < 20),
            "may not have been",
        ),
    ],
)
def test_what_only_looks_like_a_violation_is_void(check, standard, test, words):
    result = check(standard, test)
    assert (result.status, len(result.out.splitlines())) == (3, 1)
    assert words in result.out


@pytest.mark.parametrize(
    ("test", "tolerance", "caveat"),
    [
        (run(400, ambient_c=15), "ambient_c=8", None),
        (run(400, meta={"mass_kg": "1750"}), "road_load_pct=10", None),
        (run(bag=400), "any_instrument=yes", "by sensor 2 and the run by bag"),
        (run(400, fault_lamp=1), "faulty_car=yes", "reported a fault"),
    ],
)
def test_tolerances_can_be_set(check, test, tolerance, caveat):
    assert check(run(), test).status == 3
    facts = check(run(), test, "--tolerance", tolerance, "--json").json
    assert facts["verdict"] == "violated"
    assert caveat in facts["caveats"][0] if caveat else not facts["caveats"]


def test_unknown_conditions_are_a_caveat_in_the_first_lines_until_they_are_stated(check):
    runs = Trip(SPEED, CLEAN), Trip(SPEED, 9 + CLEAN)
    verdict, caveat, *_ = check(*runs).out.splitlines()
    assert verdict.startswith("violated")
    assert all(words in caveat for words in ("start temperature", "ambient", "road load", "regeneration"))
    assert check(*runs, "--standard-condition", "start=warm", "--test-condition", "start=cold").status == 3
    check(*runs, "--test-condition", "ambient_c=296").assert_refused(2, "ambient_c", "-50 to 60")
    check(*runs, "--tolerance", "ambient=9").assert_refused(2, "no such key")


def test_only_the_seconds_that_both_runs_have_are_compared(check):
    cold_start = np.where(np.arange(1180) < 200, 2000, 30)
    late = run(np.where(np.arange(1180) < 600, np.nan, 30), NEDC)
    facts = check(late, run(cold_start, NEDC), "--json").json
    assert (facts["verdict"], facts["nox_mg_per_km"]) == ("not violated", pytest.approx(30))
    assert "72% of the distance; left out are seconds 0-599" in facts["caveats"][0]
    assert check(late, run(400, NEDC)).status == 1
    assert check(late, run(400, NEDC), "--min-coverage", 0.8).status == 3


@pytest.mark.parametrize(
    ("vary", "conditions", "statuses"),
    [
        ("start", {"coolant_c": 88}, [1, 0]),
        ("ambient", {"coolant_c": 88}, [3, 3]),
        ("ambient", {"coolant_c": 10, "ambient_c": 10}, [1, 0]),
        ("ambient", {"coolant_c": 9, "ambient_c": 9}, [3, 3]),
        ("start", {"coolant_c": 88, "ambient_c": 10}, [3, 3]),
        ("all", {"coolant_c": 88, "ambient_c": 10}, [1, 0]),
        ("all", {}, [1, 1]),
    ],
)
def test_allowed_conditions_make_a_test_that_is_bounded_upwards(check, vary, conditions, statuses):
    assert [
        check(run(200), run(figure, **conditions), "--vary", vary).status for figure in (400, 20)
    ] == statuses


def test_a_cold_test_is_no_variation_of_a_warm_standard(check):
    assert check(run(coolant_c=88), run(400), "--vary", "all").status == 3


@pytest.mark.parametrize(
    ("figures", "status"), [([200, 400], 1), ([200, 20, 20], 0), ([20, 200], 1), ([200] * 3 + [400], 3)]
)
def test_each_lap_has_its_own_figure(check, figures, status):
    test = run(np.repeat(figures, 100), np.tile(SPEED, len(figures)))
    assert (check(run(200), test, "--vary", "length").status, check(run(200), test).status) == (status, 3)


def test_a_later_lap_that_fails_cannot_undo_a_violation_but_is_no_acquittal(check):
    speed = np.r_[SPEED, SPEED, SPEED + 20]
    assert check(run(), run(np.repeat([30, 400, 30], 100), speed), "--vary", "length").status == 1
    assert "in lap 3, the run left the tube" in check(run(), run(30, speed), "--vary", "length").out


@pytest.mark.parametrize("cut_s", [775, 780, 795])
def test_the_parts_may_be_driven_in_another_order_wherever_the_stop_is_cut(check, cut_s):
    wobble = np.random.default_rng(cut_s).normal(0, 1, (2, 1180)) * (NEDC > 0)
    standard, test = run(30, NEDC + wobble[0]), run(400, np.roll(1.08 * NEDC + wobble[1], -cut_s))
    assert [check(standard, test, *flags).status for flags in (["--vary", "timing"], [])] == [1, 3]


def test_creeping_through_a_stop_does_not_pass_for_the_slowest_part(check):
    speed = np.where(NEDC > 0, NEDC + 9, 0)
    for start in range(0, 780, 195):
        speed[start + 29 : start + 49] = 12
    assert check(run(speed=NEDC), run(400, np.roll(speed, 390)), "--vary", "speed,timing").status == 1


def test_two_drives_of_the_standard_by_a_person_who_slips_are_alternatives(cli, tmp_path):
    slipped = NEDC + 7 * np.isin(np.arange(1180), [*range(850, 856), *range(990, 996)])
    for name, trip in {"low": run(30, NEDC), "high": run(45, slipped), "test": run(125, NEDC * 1.05)}.items():
        write_trip(trip, tmp_path / f"{name}.csv")
    flags = [
        "--test",
        tmp_path / "test.csv",
        "--kappa-in",
        15,
        "--kappa-out",
        88,
        "--standard",
        tmp_path / "low.csv",
    ]
    assert (
        cli("check", *flags).status,
        cli("check", *flags, "--standard", tmp_path / "high.csv").status,
    ) == (1, 0)


def test_being_later_than_tau_is_no_other_order(check):
    late = [check(run(30, NEDC), run(400, np.roll(NEDC, 9)), "--tau", tau_s).status for tau_s in (2, 8)]
    assert late == [3, 1]


@pytest.mark.parametrize(
    ("name", "distances"), [("Power", [14.02, 12.10, 10.72, 9.52]), ("Sine", [14.27, 10.93, 8.92, 8.90])]
)
def test_the_nissans_distances_with_slack_and_its_caveat(cli, data, name, distances):
    runs = ("--standard", data / "nissan/NEDC.txt", "--test", data / f"nissan/{name}NEDC.txt")
    found = [
        cli("check", *runs, "--kappa-in", 15, "--kappa-out", 180, "--tau", tau_s, "--json").json
        for tau_s in (0, 1, 2, 5)
    ]
    assert [facts["max_input_distance"] for facts in found] == pytest.approx(distances, abs=0.005)
    assert {facts["verdict"] for facts in found} == {"violated" if name == "Sine" else "not violated"}
    assert "Not known" in found[0]["caveats"][0]


@pytest.mark.parametrize(("pause_kmh", "status"), [(0, 1), (30, 3)])
def test_the_car_may_stand_between_laps_but_not_drive(check, pause_kmh, status):
    speed = np.concatenate([NEDC, np.full(45, pause_kmh), NEDC, np.zeros(7)])
    test = run(np.where(np.arange(len(speed)) > len(NEDC), 400, 30), speed)
    assert check(run(speed=NEDC), test, "--max-laps", 2).status == status


def test_a_double_cycle_under_a_plain_contract_is_told_of_the_variation(check):
    result = check(run(speed=NEDC), run(400, np.tile(NEDC, 2)))
    assert (result.status, "--vary length" in result.out) == (3, True)


def table(path, **columns):
    columns = {"Time (s)": np.arange(100), "Speed (km/h)": 36, "Exhaust flow (kg/h)": 80, **columns}
    rows = np.column_stack([np.broadcast_to(values, 100) for values in columns.values()])
    np.savetxt(path, rows, delimiter=",", header=",".join(columns), comments="", fmt="%g", encoding="utf-8")
    return path


@pytest.mark.parametrize(
    ("columns", "stated", "rule"),
    [
        ({}, [], None),
        ({"NOx tailpipe (ppm)": np.nan, "NOx analyser tailpipe (ppm)": 150}, [], "same_instrument"),
        ({}, ["instrument=analyser"], "same_instrument"),
        ({"DPF regeneration status": np.repeat([0, 2], 50)}, [], "no_regeneration"),
        ({"Exhaust temperature (°C)": 620}, [], "no_regeneration"),
        ({}, ["f0_n=600"], "same_road_load"),
        ({}, ["f0_n=101", "f2_n_per_kmh2=0.09"], None),
    ],
)
def test_what_a_labs_table_or_its_clerk_says_is_not_passed_over(cli, tmp_path, columns, stated, rule):
    standard = table(tmp_path / "standard.csv", **{"NOx tailpipe (ppm)": 10})
    test = table(tmp_path / "test.csv", **{"NOx tailpipe (ppm)": 150, **columns})
    flags = [
        "--standard-condition",
        "f0_n=100",
        *(word for each in stated for word in ("--test-condition", each)),
    ]
    result = cli(
        "check", "--standard", standard, "--test", test, "--kappa-in", 15, "--kappa-out", 88, "--json", *flags
    )
    assert (result.json["rule"], result.status) == (rule, 3 if rule else 1)


def test_a_sensor_that_wakes_too_late_is_named_with_a_way_out(check):
    result = check(run(speed=NEDC), run(np.where(np.arange(len(NEDC)) < 750, np.nan, 400), NEDC))
    assert all(words in result.out for words in ("void", "second 750", "wake_s", "start every run warm"))
