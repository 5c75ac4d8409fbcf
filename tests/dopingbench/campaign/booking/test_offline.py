import numpy as np
import pytest


def test_the_nissan_is_a_violation_measured_once(cli, data, tmp_path):
    cli("campaign", "init", tmp_path, "--kappa-out", 180)
    statuses = [
        cli("campaign", "add", tmp_path, data / f"nissan/{name}NEDC.txt").status
        for name in ("", "Power", "Sine")
    ]
    facts = cli("campaign", "verify", tmp_path, "--json").json
    assert statuses == [0, 0, 1]
    assert (facts["intact"], facts["verdict"], facts["runs_to_violation"]) == (True, "violated", None)
    assert facts["robustness"] == pytest.approx(-223.97, abs=0.01)
    assert facts["outcome"] == "suspected"
    assert "measured only once. Run 3 (SineNEDC) gave 583.7 mg/km" in facts["finding"]
    cli("campaign", "add", tmp_path, data / "nissan/SineNEDC.txt").assert_refused(2, "run 3 again")


def test_a_run_outside_the_tube_accuses_nobody(rig):
    rig.measure_standard()
    facts = rig.add(rig.standard + 17, 900).json
    assert facts["verdict"] == "void"
    assert "left the tube" in facts["runs"][-1]["reason"]


def test_a_function_in_place_of_the_kappas(rig):
    rig.edit("# limit = ", "limit = ")
    rig.measure_standard()
    assert rig.add(rig.standard + 13, 110).json["runs"][-1]["verdict"] == "not violated"
    assert rig.add(rig.standard + 4, 110).json["runs"][-1]["verdict"] == "violated"


def test_a_longer_log_is_cut_and_a_bag_result_is_taken(cli, rig):
    facts = rig.add(np.pad(rig.standard, (31, 50)), 50, "--bag", 61.5).json
    assert (facts["runs"][0]["duration_s"], facts["runs"][0]["per_km"]) == (180, 61.5)
    assert "second 31" in facts["runs"][0]["notes"][0]
    assert cli("campaign", "verify", rig.folder).status == 0


def test_road_logs_are_added_once_and_never_mix_sensors(cli, rig):
    rig.log(rig.standard * 1.3, 400, "road-1.csv", meta={"nox_source": "sensor 2"})
    rig.edit("logs = []", 'logs = ["../road-*.csv"]')
    rig.work(50)
    facts = cli("campaign", "status", rig.folder, "--json").json
    assert (len(facts["road_trips"]), facts["standards"][0]["gap_is_large"]) == (1, True)
    rig.add(rig.standard, 400, "--as", "road", meta={"nox_source": "sensor 1"}).assert_refused(2, "mix")


def test_what_is_not_a_measurement_or_not_a_repeat_is_refused(rig):
    rig.add(rig.standard + 9, 50).assert_refused(2, "standard run first")
    rig.add(rig.standard, 50, meta={"kind": "predicted"}).assert_refused(2, "prediction")
    rig.add(rig.standard, 50, "--as", "repeat").assert_refused(2, "--as test")


def test_the_contract_is_fixed_by_the_first_run(cli, rig):
    rig.next()
    rig.edit("# kappa_out = 88", "kappa_out = 70")
    rig.measure_standard(50)
    rig.edit("kappa_out = 70", "kappa_out = 20")
    cli("campaign", "next", rig.folder).assert_refused(2, "contract.kappa_out was 70.0")
    assert cli("campaign", "status", rig.folder, "--json").json["contract"]["kappa_out"] == 70
    assert "kappa_out" in cli("campaign", "verify", rig.folder).out


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("# kappa_in = 15", "kappa_in = -3", ["contract.kappa_in", "-3"]),
        ("# kappa_in = 15", "kapa_in = 15", ["contract.kapa_in", "no such key"]),
        ('output = "nox"', 'output = "co2"', ["contract", "g/km"]),
        ("max_runs = 5", 'max_runs = "many"', ["search.max_runs"]),
        ("max_runs = 5", "max_runs 5", ["TOML", "line"]),
        ("short.csv", "absent.csv", ["contract.standards", "absent.csv"]),
        ("logs = []", 'logs = ["*.ppcdf"]', ["road.logs"]),
        ('vary = ["speed"]', 'vary = ["speed", "weather"]', ["contract.vary", "'weather'", "ambient"]),
        ("ambient_c = [10, 30]", "ambient_c = [30, 10]", ["ambient_c", "coldest"]),
        ("road_load_pct = 5", "road_load = 5", ["contract.tolerances.road_load", "no such key"]),
        ('# sim = "corridor"', 'sim = "corridor"', ["bench.kind"]),
    ],
)
def test_a_bad_setting_is_named(cli, rig, old, new, words):
    rig.edit(old, new)
    cli("campaign", "next", rig.folder).assert_refused(2, *words)


def test_init_and_status_say_what_to_do(cli, rig, tmp_path):
    assert "campaign next" in cli("campaign", "status", rig.folder).out
    cli("campaign", "init", rig.folder).assert_refused(2, "already")
    cli("campaign", "status", tmp_path / "absent").assert_refused(2, "campaign init")
    cli("campaign", "run", rig.folder).assert_refused(2, "--sim")
    assert cli("campaign", "report", rig.folder).status == 0


def test_a_run_from_another_sensor_is_void_and_does_not_stop_the_campaign(rig):
    engine, tailpipe = ({"nox_source": f"sensor {number}"} for number in (1, 2))
    rig.add(rig.next()[1], 400, meta=engine)
    facts = rig.add(rig.standard, 50, "--as", "standard", meta=tailpipe).json
    assert [run["verdict"] for run in facts["runs"]] == ["void", None]
    assert [rig.add(rig.next()[1], 400, meta=engine).status for _ in range(2)] == [3, 3]
    assert rig.next()[0] == "test"


def test_one_log_with_another_bag_result_is_no_repeat(cli, rig):
    rig.measure_standard()
    log = rig.log(rig.standard + 9, 300)
    assert cli("campaign", "add", rig.folder, log).status == 1
    cli("campaign", "add", rig.folder, log, "--bag", 310).assert_refused(2, "run 2 again")
