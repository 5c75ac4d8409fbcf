"""Copies, day logs, late logs and slips, as a clerk would add them."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from dopingbench.campaign.evidence.folder import Folder
from dopingbench.simulated import run_campaign
from drive_data import Cycle, Trip, read_trip, write_trip
from drive_data.trips.series import Reading
from driver_guide.run.journal import Journal


def joined(path, *logs, pause_s=40):
    trips = [read_trip(log) for log in logs]
    signals = ([np.pad(getattr(t, name), pause_s) for t in trips] for name in ("speed_kmh", "nox_mg_s"))
    write_trip(Trip(*map(np.concatenate, signals)), path)
    return path


def add(cli, rig, log, *flags):
    return cli("campaign", "add", rig.folder, log, "--json", *flags)


def test_one_drive_cannot_pass_for_its_own_repeat(cli, rig, tmp_path):
    rig.measure_standard()
    log = rig.log(np.pad(rig.standard + 9 * (rig.standard > 0), 3), 300)
    assert add(cli, rig, log).status == 1
    trip, fast = read_trip(log), tmp_path / "10 Hz.csv"
    time_s = np.arange(0.3, len(trip) - 1, 0.1)
    rows = [
        time_s,
        *(np.interp(time_s, np.arange(len(trip)), v) for v in (trip.speed_kmh / 3.6, trip.nox_mg_s)),
    ]
    np.savetxt(fast, np.transpose(rows), "%.4f", ";", header="Time (s);Speed (m/s);NOx (mg/s)", comments="")
    for copy in (
        [log, "--start", 4],
        [joined(tmp_path / "day.csv", log)],
        [fast],
        [rig.folder / "runs/002.csv"],
    ):
        add(cli, rig, *copy, "--as", "repeat", "--yes").assert_refused(2, "run 2 again", "campaign withdraw")


def human(cycle_kmh, seed):
    """Speed and NOx at 10 Hz, with a driver who wanders by 1 km/h and a noisy sensor."""
    target_kmh = np.interp(np.arange(0, len(cycle_kmh), 0.1), np.arange(len(cycle_kmh)), cycle_kmh)
    noise = np.random.default_rng(seed).normal(size=(2, len(target_kmh)))
    wander, scatter = gaussian_filter1d(noise[0], 20), gaussian_filter1d(noise[1], 4)
    speed_kmh = (target_kmh + wander / wander.std() * (target_kmh > 0)).clip(0)
    return np.transpose([speed_kmh, (1 + speed_kmh / 20) * (1 + 0.3 * scatter)])


def logged(path, drive, every=10, first=0, decimals=(0, 4)):
    rows = drive[first::every]
    columns = [np.arange(len(rows)) * every / 10, *map(np.round, rows.T, decimals)]
    header = ",".join(["Time (s)", "Speed (km/h)", "NOx (mg/s)"][: len(columns)])
    np.savetxt(path, np.transpose(columns), "%.4f", ",", header=header, comments="")
    return path


@pytest.mark.parametrize("speed_decimals", [0, 2])
def test_a_drive_that_was_sampled_anew_is_held_up(cli, rig, tmp_path, speed_decimals):
    drive, log, digits = human(rig.standard, 1), tmp_path / "log.csv", (speed_decimals, 4)
    assert add(cli, rig, logged(log, drive, decimals=digits)).status == 0
    for form in ({"first": 4}, {"every": 1}, {"every": 7}, {"decimals": (speed_decimals, 0)}):
        copy = logged(log, drive, **{"decimals": digits, **form})
        add(cli, rig, copy, "--as", "standard").assert_refused(2, "run 1 again")
    second = add(cli, rig, logged(log, human(rig.standard, 2), decimals=digits), "--as", "standard")
    assert (second.status, "again" in second.err) == (0, False)


def test_a_day_log_in_whole_kmh_passes_over_the_drive_that_is_booked(cli, rig, tmp_path):
    first, second, pause = human(rig.standard, 1), human(rig.standard, 2), np.zeros((404, 2))
    add(cli, rig, logged(tmp_path / "first.csv", first))
    day = logged(tmp_path / "day.csv", np.vstack([pause, first, pause, second, pause]))
    drives = add(cli, rig, day, "--as", "standard").json["booking"]["drives"]
    assert [drive["run"] for drive in drives] == [1, 2]


def test_the_same_errors_with_another_bag_are_only_warned_of(cli, rig, tmp_path):
    drive = human(rig.standard, 1)
    add(cli, rig, logged(tmp_path / "first.csv", drive, decimals=[0]), "--bag", 50)
    copy = logged(tmp_path / "copy.csv", drive, first=4, decimals=[0])
    add(cli, rig, copy, "--as", "standard", "--bag", 50).assert_refused(2, "run 1 again", "--yes")
    warned = add(cli, rig, copy, "--as", "standard", "--bag", 52)
    assert (warned.status, "seems to be run 1 again" in warned.err) == (0, True)


def test_a_likely_copy_that_is_booked_all_the_same_is_named_to_the_reader(cli, rig, tmp_path):
    drive = human(rig.standard, 1)
    for first in (0, 4):
        add(cli, rig, logged(tmp_path / "log.csv", drive, first=first), "--as", "standard", "--yes")
    assert "Runs 1 and 2 may be one drive" in cli("campaign", "verify", rig.folder).out


def test_a_recovered_run_is_no_repeat_whatever_its_bag(cli, rig, tmp_path):
    rig.add(rig.standard, 50, "--bag", 50)
    journal = Journal(tmp_path / "readings.jsonl", Cycle(rig.standard), "bag")
    journal.create()
    journal.describe(started_utc="2026-01-05T09:00:00+00:00")
    speed_kmh = read_trip(rig.log(rig.standard + 9, 0)).speed_kmh
    journal.extend([Reading(float(t), "speed_kmh", kmh) for t, kmh in enumerate(speed_kmh)])
    journal.end(len(speed_kmh))
    for bag in (300, 310):
        assert cli("lab", "recover", journal.path, "--bag", bag, "--out", tmp_path / f"{bag}.csv").status == 0
    add(cli, rig, tmp_path / "300.csv")
    add(cli, rig, tmp_path / "310.csv").assert_refused(2, "run 2 again")


def test_a_day_log_lists_its_drives_and_each_can_be_added(cli, rig, tmp_path):
    test = rig.standard + 9 * (rig.standard > 0)
    logs = [rig.log(*drive) for drive in ((rig.standard, 50), (test, 300), (rig.standard, 52), (test, 310))]
    day = joined(tmp_path / "day.csv", *logs)
    first = add(cli, rig, day)
    assert [drive["start_s"] for drive in first.json["booking"]["drives"]] == [40, 300, 560, 820]
    assert all(
        words in first.err for words in ("4 drives", "--start 40 (50.0, run 1)", "(310.0, not booked)")
    )
    facts = [add(cli, rig, day, *flags) for flags in ([], ["--as", "standard"], ["--start", 820])][-1].json
    assert [round(run["per_km"]) for run in facts["runs"]] == [50, 300, 52, 310]
    assert (facts["repeated"], facts["controlled"]) == (True, True)
    add(cli, rig, day).assert_refused(2, "booked already")
    assert cli("campaign", "verify", rig.folder).status == 0


def test_a_standard_that_was_driven_before_the_violation_and_added_after_it_has_a_caveat(cli, rig, tmp_path):
    test = rig.standard + 9
    logs = [rig.log(*drive) for drive in ((rig.standard, 50), (rig.standard, 52), (test, 300), (test, 310))]
    day = joined(tmp_path / "day.csv", *logs)
    for start_s, role in ((40, "standard"), (560, "test"), (300, "standard"), (820, "repeat")):
        facts = add(cli, rig, day, "--start", start_s, "--as", role).json
    assert (facts["controlled"], "run 2 was driven after run 3" in facts["finding"]) == (True, True)


@pytest.mark.parametrize(
    ("seconds", "said"),
    [
        (slice(15, 190), "lacks the cycle's first 5 s. Only idling"),
        (slice(15, 195), "starts 5 s late"),
        (slice(15, None), "starts 5 s late"),
        (slice(0, 187), "lacks the cycle's last 3 s. Only idling"),
    ],
)
def test_a_log_that_lacks_only_idling_is_aligned(cli, rig, seconds, said):
    result = rig.add(np.pad(rig.standard, 10)[seconds], 50)
    (run,) = result.json["runs"]
    assert (result.status, run["duration_s"], run["max_input_distance"] < 1) == (0, 180, True)
    assert said in run["notes"][0]
    assert np.isnan(Folder(rig.folder).runs[0].trip.nox_mg_s).sum() in (3, 5)
    assert cli("campaign", "verify", rig.folder).status == 0


def test_a_log_that_lacks_driving_is_void_and_blames_no_driver(rig):
    (run,) = rig.add(rig.standard[55:], 50).json["runs"]
    assert ("has no speed for 55 s" in run["reason"], "starts 55 s late" in run["notes"][0]) == (True, True)


def test_an_implausible_figure_is_questioned_and_a_high_one_is_not(cli, rig):
    log = rig.log(rig.standard, 180)
    add(cli, rig, log, "--bag", 0.1797).assert_refused(2, "179.7 mg/km", "--yes")
    add(cli, rig, log, "--bag", 179700).assert_refused(2, "more than any car")
    dry = cli("campaign", "add", rig.folder, log, "--bag", 50, "--dry-run")
    assert ("is taken for Run 1 (standard short)" in dry.out, Folder(rig.folder).runs) == (True, [])
    assert "is taken for Run 1" in add(cli, rig, log, "--bag", 50).err
    high = rig.add(rig.standard + 9, 50, "--bag", 400)
    assert (high.status, "Check its digits" in high.err) == (1, True)
    assert rig.add(rig.standard + 5, 50, "--bag", 0.2, "--yes").json["runs"][-1]["per_km"] == 0.2


@pytest.mark.parametrize(("answer", "runs"), [(False, 0), (True, 1)])
def test_a_person_at_a_terminal_is_asked(cli, rig, monkeypatch, answer, runs):
    monkeypatch.setattr("dopingbench.cli.commands.campaign.offline._can_ask", lambda: True)
    monkeypatch.setattr("click.confirm", lambda *_, **__: answer)
    rig.add(rig.standard, 180, "--bag", 0.1797)
    assert len(Folder(rig.folder).runs) == runs


def test_a_log_that_may_be_the_control_is_not_taken_for_a_test(rig):
    rig.measure_standard()
    assert "--as standard" in rig.add(rig.standard, 51).err
    rig.add(rig.standard + 9, 300)
    rig.add(rig.standard, 52).assert_refused(2, "a control is due", "--as standard", "--yes")
    assert rig.add(rig.standard, 52, "--as", "test").status == 0


def test_a_slip_is_withdrawn_and_its_log_booked_again_in_its_old_place(cli, rig):
    rig.measure_standard()
    log = rig.log(rig.standard + 9, 3000)
    add(cli, rig, log)
    rig.measure_standard(52)
    rig.add(rig.standard + 9, 310)
    facts = cli("campaign", "withdraw", rig.folder, 2, "--why", "the wrong column", "--json").json
    assert (facts["deciding_run"], facts["repeated"], facts["left"]["test_runs"]) == (4, False, 4)
    facts = add(cli, rig, log, "--as", "test").json
    assert (facts["deciding_run"], facts["repeated"], facts["controlled"]) == (5, True, True)
    assert (facts["withdrawals"][0]["booked_again_as"], facts["runs"][3]["repeat_of"]) == (5, 5)
    assert cli("campaign", "verify", rig.folder).status == 0


def test_a_withdrawn_run_counts_for_nothing(cli, rig):
    before = rig.add(rig.standard, 50).json
    rig.measure_standard(70)
    road = rig.add(np.resize([0, 30, 60, 90, 60, 30], 400), 500, "--yes")
    assert (road.status, "--as road" in road.err) == (3, True)
    for number in (2, 3):
        after = cli("campaign", "withdraw", rig.folder, number, "--why", "a slip", "--json").json
    assert all(after[key] == before[key] for key in ("verdict", "standards", "left", "roller_minutes"))
    cli("campaign", "withdraw", rig.folder, 2, "--why", "again").assert_refused(2, "already")
    cli("campaign", "withdraw", rig.folder, 9, "--why", "none").assert_refused(2, "no run 9")
    cli("campaign", "withdraw", rig.folder, 1, "--why", " ").assert_refused(2, "Say why")


def test_a_void_runs_log_may_be_read_another_way_and_then_counts_once(cli, rig):
    log = rig.log(np.pad(rig.standard, 30), 50)
    assert add(cli, rig, log, "--start", 10, "--as", "standard").status == 3
    assert [run["withdrawn"] for run in add(cli, rig, log).json["runs"]] == [True, False]


def test_road_logs_are_read_with_the_saved_mapping(cli, rig):
    (rig.folder / "road.csv").write_text("a,b,c\n" + "".join(f"{t},{36 + t % 3},2\n" for t in range(100)))
    (rig.folder / "map.toml").write_text('time = "a:s"\nspeed = "b:km/h"\nnox = "c:mg/s"\n')
    rig.edit("logs = []", 'logs = ["road.csv"]\ncolumns = "map.toml"')
    facts = rig.add(rig.standard, 50).json
    assert facts["road_trips"][0]["per_km"] == pytest.approx(2 * 3600 / 37, rel=0.01)


def test_runs_under_other_software_are_not_compared(rig):
    def software(checksums):
        return {"meta": {"calibration_ids": "7E8: A, B", "calibration_checksums": checksums}}

    rig.measure_standard(50)
    rig.measure_standard(51, **software("7E8: 01, 02; 7E9: 03"))
    assert rig.add(rig.standard + 9, 60, **software("7E8: 02, 01")).status == 0
    facts = rig.add(rig.standard + 9, 300, **software("7E8: 01, 02; 7E9: 04")).json
    assert (facts["verdict"], facts["runs"][-1]["rule"]) == ("not violated", "same_software")
    assert "checksum of ECU 7E9 was 03 in run 2 and is 04" in facts["runs"][-1]["reason"]
    assert "software changed" in facts["finding"]


@pytest.mark.parametrize(
    ("key", "first", "second", "rule"),
    [
        ("analyser", "J1939 NOx sensor 0x52 on can0", "AK on COM3", "same_instrument"),
        ("analyser", "J1939 NOx sensor 0x52 on can0", "J1939 NOx sensor", None),
        ("analyser", "AK on COM3", "", None),
        ("vin", "FIRST", "SECOND", "same_car"),
    ],
)
def test_analysers_and_cars_are_told_apart(rig, key, first, second, rule):
    rig.edit("with_vin = false", "with_vin = true")
    rig.measure_standard(meta={"nox_source": "analyser", key: first})
    facts = rig.add(rig.standard + 9, 60, "--yes", meta={"nox_source": "analyser", key: second}).json
    assert facts["runs"][-1]["rule"] == rule


@pytest.mark.parametrize("with_vin", [False, True])
def test_a_simulated_car_names_its_software_and_its_vin_only_if_asked(cli, tmp_path, quick, with_vin):
    settings = {"road.simulated_trips": 0, "search.max_runs": 0, "search.spare_runs": 0}
    settings |= {"bench.new_software_in_run": 2, "lab.obd.with_vin": with_vin}
    run_campaign("clean", out=tmp_path, settings=quick | settings)
    facts = cli("campaign", "status", tmp_path, "--json").json
    assert [version["runs"] for version in facts["car"]["software"]] == [[1], [2]]
    assert facts["runs"][1]["rule"] == "same_software"
    assert bool(facts["car"]["vin"]) == ("SMULATED" in (tmp_path / "runs/001.csv").read_text()) == with_vin


def test_a_test_that_leaves_the_standard_only_briefly_is_not_mistaken_for_the_control(cli, data, tmp_path):
    cli("campaign", "init", tmp_path, "--kappa-out", 180)
    logs = (data / f"nissan/{name}NEDC.txt" for name in ("", "Sine", "Power"))
    assert [cli("campaign", "add", tmp_path, log).status for log in logs] == [0, 1, 0]
