import shlex
from pathlib import Path

import numpy as np
import pytest

from dopingbench.screening import advice, facts_of
from drive_data import Trip, write_trip
from learner.screening import screen
from learner.screening.quantities import AMBIENT, DISTANCE, SPEED
from learner.screening.steps import Step, Threshold
from learner.screening.stretches import Stage


def test_from_logs_to_the_campaign_worth_running(cli, road_trips, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    trips = road_trips(6, catalyst=lambda seen: 1 + 4 * (seen.time_s > 1500))
    logs = [f"day {number} & co.csv" for number in range(len(trips))]
    for trip, log in zip(trips, logs, strict=True):
        write_trip(trip, log)
    write_trip(Trip(np.ones(9), np.full(9, np.nan)), "speed only.csv")
    result = cli("screen", *logs, "speed only.csv", "--json")
    facts, page = result.json, (tmp_path / "screening.html").read_text(encoding="utf-8")
    (step,) = facts["steps"]
    assert (result.status, step["quantity"], step["variations"]) == (0, "time", ["length"])
    assert step["threshold"] == pytest.approx(1500, abs=10)
    assert "speed only.csv is left out" in result.err
    assert all(text in page for text in ("above 25.0 minutes", "day 0 &amp; co.csv", facts["command"]))
    assert page.count("<img") == 3
    assert cli(*shlex.split(facts["command"])[1:]).status == 0
    assert 'vary = ["length"]' in (tmp_path / "my-car/campaign.toml").read_text(encoding="utf-8")


def test_one_real_trip_is_said_to_show_little(cli, data, tmp_path):
    out = cli("screen", data / "vcds/tdi-road.CSV", "--nox-sensor", 2, "--out", tmp_path / "s.html").out
    assert all(text in out for text in ("One trip shows very little", "Ambient temperature: no log has it"))
    assert "Steps" not in out
    assert out.endswith("--vary all\n")


def test_short_logs_and_bad_ones(cli, tmp_path):
    log, page = tmp_path / "log.csv", tmp_path / "s.html"
    log.write_text("time_s,speed_kmh,nox_mg_s\n0,10,1\n1,12,1\n2,12,1\n")
    for _ in range(2):
        assert "past its warm-up" in cli("screen", log, "--out", page, "--json").json["summary"]
    cli("screen", log, "--out", log).assert_refused(2, "exists")
    cli("screen", log, tmp_path / "absent.csv", "--out", page).assert_refused(2, "absent.csv")
    log.write_text("time_s,speed_kmh\n0,10\n1,12\n")
    cli("screen", log, "--out", page).assert_refused(2, "log.csv", "NOx")


def test_a_loggers_folder_counts_each_drive_once(cli, tmp_path):
    folder, page = tmp_path / "logs", tmp_path / "logs/s.html"
    for seed in range(3):
        assert cli("sim", "--folder", folder, "--duration", 40, "--seed", seed).status == 0
    (folder / "drive-0002.csv").write_bytes(b"")  # as a power cut can leave it
    for given in ([folder], sorted(folder.glob("*.csv")), [folder, folder / "drive-0001.csv"]):
        result = cli("screen", *given, "--out", page, "--json")
        files = [Path(log["file"]).name for log in result.json["logs"]]
        assert (files, result.json["drives"]) == (
            ["drive-0001.csv", "drive-0002.raw.csv", "drive-0003.csv"],
            3,
        )
        assert "drive-0002.csv is left out" in result.err
    (tmp_path / "empty").mkdir()
    cli("screen", tmp_path / "empty", "--out", page).assert_refused(2, "holds no log")


def test_the_road_is_compared_with_the_limit_and_an_rde_trip_is_rated(cli, data, tmp_path):
    logs = (data / "rde/jrc-exchange.csv", data / "logs/control.csv")
    facts = cli("screen", logs[0], "--class", "euro6d", "--out", tmp_path / "s.html", "--json").json
    assert facts["road_nox"]["ratio"] == pytest.approx(116.2 / 114.4, rel=0.002)
    assert facts["road_nox"]["parts"]["urban"] == pytest.approx(184.6, rel=0.002)
    assert "--class euro6d --vary" in facts["command"]
    assert "Missed: Cold start" in (tmp_path / "s.html").read_text(encoding="utf-8")
    rated = cli("screen", *logs, "--out", tmp_path / "s.html", "--json").json["rde_trips"]
    assert [(each["file"], each["valid"]) for each in rated] == [(str(logs[0]), False)]


def test_the_engines_own_nox_is_not_compared_with_the_limit(cli, data, tmp_path):
    arguments = (
        data / "vcds/tdi-road.CSV",
        "--nox-sensor",
        1,
        "--class",
        "euro6b",
        "--out",
        tmp_path / "s.html",
    )
    assert cli("screen", *arguments, "--json").json["road_nox"]["ratio"] is None


def test_the_driving_that_is_lacking_is_named():
    weather = {"ambient_c": np.full(3600, 5.0), "coolant_c": np.full(3600, 5.0)}
    trips = [Trip(np.full(3600, kmh), np.ones(3600), weather) for kmh in (30.0, 40.0, 50.0, 70.0)]
    assert facts_of(screen(trips), list("abcd"), trips)["lacking"] == [
        "6.0 more hours, to reach 10",
        "2 more drives with 5 km at 60 to 90 km/h",
        "3 more drives with 5 km above 90 km/h",
        "3 more drives from a warm start",
        "3 more drives above 25 °C",
    ]


def test_a_log_that_begins_under_way_is_pointed_out():
    trips = [Trip(np.full(700, 50.0), np.ones(700))]
    assert "1 drive whose log begins under way" in " ".join(
        facts_of(screen(trips), ["a"], trips)["not_looked_at"]
    )


def step_at(quantity, value, direction="above"):
    threshold = Threshold(quantity, value, direction, (value - 1, value + 1))
    return Step(threshold, (), Stage.TAILPIPE, 3, 3, (1.0, 5.0), None)


def test_the_advice_reaches_past_each_threshold():
    steps = [step_at(DISTANCE, 40), step_at(AMBIENT, 8, "below"), step_at(SPEED, 138)]
    laps, weather = advice.settings(steps)
    assert ("max_laps = 5" in laps, "take in 4 °C" in weather) == (True, True)
    command = advice.command(steps, advice.variations(steps, []))
    assert command.endswith("--standard WLTC3b --vary speed,length,ambient")
    assert advice.settings([step_at(DISTANCE, 20), step_at(AMBIENT, 17, "below")]) == []
