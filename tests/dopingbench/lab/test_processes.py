"""A test cell as separate processes round a real Mosquitto, against the simulator."""

import json
import re
import time

import numpy as np
import pytest

from acquisition.obd.raw_log import unescape
from drive_data import read_trip

pytestmark = pytest.mark.mqtt

SPEEDS_KMH = [0, 0, 4, 8, 12, 14, 14, 9, 4, 0]
CAMPAIGN = """
[bench]
kind = "lab"
[contract]
standards = ["short.csv"]
kappa_out = 100000  # a figure for twenty metres is all chance
[search]
standard_runs = 1
max_runs = 1
[lab]
countdown_s = 0.5
link_timeout_s = 120
obd.port = "mqtt"
display.port = 0
mqtt = {{ host = "127.0.0.1", port = {broker} }}
[lab.dynamometer]
kind = "ak"
[lab.dynamometer.ak]
port = "socket://127.0.0.1:{ak}"
timeout_s = 10
engage = ["SREM K0", "ERLD K0 {{mass_kg}} {{f0_n}} {{f1_n_per_kmh}} {{f2_n_per_kmh2}}", "SRLD K0"]
speed = "AVEL K0"
engaged_state = "SRLD"
"""


def write_cycle(path, speeds_kmh):
    path.write_text("time_s,speed_kmh\n" + "".join(f"{t},{v}\n" for t, v in enumerate(speeds_kmh)))
    return path


def test_a_campaign_survives_the_broker(mosquitto, spawn, operate, wait_for, free_port, tmp_path):
    folder = tmp_path / "campaign"
    folder.mkdir()
    write_cycle(folder / "short.csv", SPEEDS_KMH)
    config = folder / "campaign.toml"
    config.write_text(CAMPAIGN.format(broker=mosquitto.port, ak=free_port()))
    simulator, display = (
        spawn("lab", "simulate", "--config", config),
        spawn("lab", "display", "--config", config),
    )
    adapter = simulator.after("OBD adapter")
    logger = spawn(
        "lab", "logger", "--config", config, "--port", adapter, "--raw-folder", tmp_path / "logger"
    )
    campaign = spawn("campaign", "run", folder, "--json")
    operator = operate(display.after("Operator's view"))

    def start():
        wait_for(lambda: operator.status.get("ready") and operator.status["phase"] == "ready")
        operator.send("start")
        wait_for(lambda: operator.status["phase"] == "running" and operator.time_s > 2)

    campaign.after("Operator's view")
    start()
    mosquitto.kill()
    time.sleep(4)  # longer than any gap that resampling would bridge
    mosquitto.start()
    start()
    facts = json.loads(campaign.popen.communicate(timeout=120)[0])
    assert (campaign.popen.returncode, facts["verdict"]) == (0, "not violated"), campaign.said
    assert "No readings from the car" in campaign.said
    assert "Connected again" in logger.said

    run = read_trip(sorted((folder / "runs").iterdir())[0])
    assert (run.meta["simulated"], run.meta["speed_source"], run.notes) == ("yes", "rollers", ())
    assert np.abs(run.speed_kmh - SPEEDS_KMH).max() < 5
    assert np.isfinite(run.nox_mg_s).all()
    assert (run.provenance.calibration_ids, run.provenance.vin) == ("7E8: SIM-DIESEL-1", None)

    # Sample by sample: what was stored is an unbroken stretch of what the adapter told the logger.
    logger.popen.terminate()
    assert logger.popen.wait(60) == 0
    told_ppm = []
    for line in (tmp_path / "logger" / "obd-1.raw.csv").read_text().splitlines():
        frames = re.findall("7E8(?:10..|[02].)([0-9A-F]+)", unescape(line.split(",")[-1]).replace(" ", ""))
        told_ppm += [int(ppm, 16) for ppm in re.findall("^41(?:..)*8303(....)....00000000", "".join(frames))]
    lines = sorted(folder.glob("raw/*/readings-1.jsonl"))[0].read_text().splitlines()
    rows = [row for row in map(json.loads, lines) if isinstance(row, list) and row[1] == "nox1_ppm"]
    stored_ppm = [int(row[2]) for row in rows]
    assert len(set(stored_ppm)) > 8
    assert any(told_ppm[at : at + len(rows)] == stored_ppm for at in range(len(told_ppm)))
    assert rows[0][0] < 1 < 8 < rows[-1][0]
    assert (np.diff([row[0] for row in rows]) > 0).all()


def test_rollers_and_analyser_over_mqtt(mosquitto, spawn, cli, operate, wait_for, tmp_path):
    config = tmp_path / "lab.toml"
    config.write_text(
        '[lab]\nstart = "auto"\ncountdown_s = 0.5\ndynamometer.kind = "mqtt"\nnox.source = "analyser"\n'
        f'display.port = 0\nmqtt = {{ host = "127.0.0.1", port = {mosquitto.port} }}\n'
    )
    states = [{}]
    mosquitto.connect().subscribe("dyno/state", states.append)
    spawn("lab", "simulate", "--config", config).after("OBD adapter")
    cycle = write_cycle(tmp_path / "long.csv", [0, 4, *[8] * 200, 0])
    drive = spawn("drive", cycle, "--config", config, "--out", tmp_path / "run.csv")
    operator = operate(drive.after("Operator's view"))
    wait_for(lambda: operator.time_s > 3 and operator.status["progress"]["nox_source"] == "analyser")
    assert states[-1]["mode"] == "road_load"

    # The bench's last will is all that the rollers get, and the readings on disk all that is left of the run.
    drive.close()
    wait_for(lambda: states[-1]["mode"] == "standby")
    recovered = cli(
        "lab", "recover", tmp_path / "run-raw" / "readings-1.jsonl", "--out", tmp_path / "run.csv"
    )
    assert recovered.status == 3
    run = read_trip(tmp_path / "run.csv")
    assert (run.nox_source, run.meta["simulated"], run.speed_kmh[2] > 3) == ("analyser", "yes", True)
    assert 0 < run.nox_mg_s[2] < 20
