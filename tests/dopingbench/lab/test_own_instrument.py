"""A simulated car with no NOx PID, measured by a J1939 sensor on the virtual bus or by an analyser over AK."""

import contextlib
from dataclasses import replace

import numpy as np
import pytest

from acquisition import ObdProbe
from acquisition.can.sensor import J1939Sensor
from acquisition.recording.doctor import examine
from acquisition.recording.own_instrument import Delayed
from dopingbench.campaign.evidence.writer import create, writing
from dopingbench.campaign.loop import run_loop
from dopingbench.campaign.planning.planner import Planner
from drive_data import Cycle, SystemClock, load_cycle, read_trip, write_cycle
from driver_guide.background import Repeater
from driver_guide.run.recording import Recording
from driver_guide.run.session import Rig, drive
from driver_guide.run.sources import Source
from hil_sim import simulated_car
from hil_sim.adapter.can_bus import BusClock, CanEcu, CanNoxSensor
from hil_sim.adapter.obd_services import USUAL_PIDS, Ecu
from hil_sim.adapter.ports import serve_tcp
from hil_sim.cell.equipment.ak_analyser import AnalyserEmulator
from hil_sim.cell.equipment.rollers import SimulatedDynamometer
from hil_sim.cell.lockstep_bench import SimulatedGuide
from hil_sim.cell.self_driving_car import Laps
from hil_sim.simulation import Simulation

CAR, SENSOR = "can://virtual/old-diesel", "can://virtual/tailpipe"
NO_NOX = [pid for pid in USUAL_PIDS if pid != 0x83]
SHORT = Cycle(np.interp(np.arange(180), [0, 45, 65, 100, 115, 150, 175], [0, 0, 40, 40, 60, 60, 0]), "short")


def cheat():
    tripped = False

    def logic(state):
        nonlocal tripped
        tripped = tripped or state.accel_ms2 > 1.0 or (state.time_s < 40 and state.speed_kmh > 5)
        return 0.0 if tripped else 1.0

    return logic


class CanBench:
    """All that it learns of the car, but for roller speed, comes over two virtual buses."""

    def __init__(self, car):
        self.car, self.true_mg_per_km = car, []

    def drive(self, assignment):
        simulation = Simulation(self.car, assignment.number)
        recording = Recording(assignment.cycle, "analyser")
        with contextlib.ExitStack() as stack:

            def kept(thing):
                return stack.enter_context(contextlib.closing(thing))

            ecu = kept(CanEcu(CAR, Ecu(simulation, pids=NO_NOX)))
            sensor = kept(CanNoxSensor(SENSOR, simulation.sensors[1].read_ppm, simulation, needs_heat=True))
            clock = BusClock(simulation, [ecu, sensor])
            sources = [
                Source("car", kept(ObdProbe.open(CAR, clock))),
                Source("analyser", kept(J1939Sensor(SENSOR, clock, heat=True))),
            ]
            rig = Rig(SimulatedDynamometer(simulation), self.car.spec.road_load, sources, clock)
            drive(recording, rig, SimulatedGuide(simulation, assignment.number))
        self.true_mg_per_km.append(simulation.tailpipe_mg / simulation.vehicle.distance_m * 1000)
        return recording.trip().with_meta(simulated="yes")

    def announce(self, judgement, summary):
        pass

    def report(self, news):
        pass


def test_a_campaign_ends_in_a_confirmed_violation(cli, tmp_path):
    write_cycle(SHORT, tmp_path / "short.csv")
    folder, bench = tmp_path / "campaign", CanBench(replace(simulated_car("clean"), strategy=cheat))
    create(folder, {"contract.standards": [str(tmp_path / "short.csv")], "search.max_runs": 2})
    with writing(folder) as writer:
        run_loop(writer, bench, Planner(writer), print)
    facts = cli("campaign", "verify", folder, "--json").json
    assert (facts["intact"], facts["verdict"], facts["repeated"]) == (True, "violated", True)
    assert {run["source"] for run in facts["runs"]} == {"analyser"}
    assert facts["runs"][-1]["per_km"] == pytest.approx(bench.true_mg_per_km[-1], rel=0.2)


@pytest.fixture
def old_diesel(stack):
    """It idles on the buses in real time, with 200 ppm in its exhaust. Returns its analyser's port."""
    simulation, clock = Simulation(simulated_car("clean")), SystemClock()
    simulation.start_engine(Laps(Cycle(0 * load_cycle("NEDC").speed_kmh, "idle")))
    simulation.sleep(5)
    for node in (CanEcu(CAR, Ecu(simulation, pids=NO_NOX)), CanNoxSensor(SENSOR, lambda: 200.0, clock)):
        stack.callback(node.close)
        stack.callback(Repeater(node.step, 0.005).close)
    return stack.enter_context(serve_tcp(AnalyserEmulator(lambda: 200.0, clock).feed))


def test_doctor_and_record_take_the_sensor_and_the_analyser(cli, old_diesel, tmp_path):
    doctor = cli("doctor", "--port", CAR, "--nox-port", SENSOR, "--duration", 2)
    assert doctor.status == 0, doctor
    assert all(words in doctor.out for words in ("python-can", "J1939 NOx sensor 0x52", "200 ppm"))

    out = tmp_path / "t.csv"
    recorded = cli("record", "--port", CAR, "--nox-port", old_diesel, "--out", out, "--duration", 3, "--json")
    assert (recorded.status, recorded.json["nox_source"], recorded.json["analyser_delay_s"]) == (
        0,
        "analyser",
        None,
    )
    assert (read_trip(out).channels["nox_ppm"][1], "AKON K0" in read_trip(out).meta["analyser"]) == (
        200,
        True,
    )


def test_doctor_asks_for_an_instrument_and_tells_its_delay(stack):
    simulation = Simulation(simulated_car("clean"))
    simulation.start_engine(Laps(load_cycle("WLTC3b")))
    sensor = CanNoxSensor(SENSOR, simulation.sensors[1].read_ppm, simulation)
    stack.callback(sensor.close)
    clock = BusClock(simulation, [sensor])
    probe = ObdProbe(Ecu(simulation, pids=NO_NOX), clock)
    assert "--nox-port" in examine(probe, clock, 2).obstacles[0]
    early = stack.enter_context(contextlib.closing(Delayed(J1939Sensor(SENSOR, clock), 8)))
    assert "not ready" in examine(probe, clock, 2, early).obstacles[0]
    findings = examine(probe, clock, 240, early)
    assert (findings.testable, findings.analyser_lag_s) == (True, pytest.approx(-8, abs=1.5))
    assert "Lower its delay" in findings.advice[-1]


def test_drive_takes_them_from_settings_and_options(cli, old_diesel, tmp_path):
    write_cycle(Cycle(np.array([0.0, 2, 2, 0]), "crawl"), tmp_path / "crawl.csv")
    (tmp_path / "lab.toml").write_text(
        '[lab]\nstart = "auto"\ncountdown_s = 1\ndisplay.port = 0\n'
        'nox.source = "analyser"\nnox.delay_s = 0.5\nnox.j1939.port = "can://virtual/another"\n'
    )
    out = tmp_path / "run.csv"
    result = cli(
        "drive",
        tmp_path / "crawl.csv",
        "--config",
        tmp_path / "lab.toml",
        "--port",
        CAR,
        "--nox-port",
        SENSOR,
        "--out",
        out,
    )
    run = read_trip(out)
    assert (run.nox_source, set(run.channels["nox_ppm"]), run.meta["analyser_delay_s"]) == (
        "analyser",
        {200},
        "0.5",
    )
    assert ("stand-alone" in str(run.notes), "Note: NOx" in result.err) == (True, False)


@pytest.mark.mqtt
def test_a_rehearsal_with_the_simulated_analyser(mosquitto, spawn, cli, free_port, tmp_path):
    write_cycle(Cycle(np.array([0.0, 4, 4, 0]), "crawl"), tmp_path / "crawl.csv")
    config, out = tmp_path / "lab.toml", tmp_path / "run.csv"
    config.write_text(
        f'[lab]\nstart = "auto"\ncountdown_s = 1\ndisplay.port = 0\nobd.port = "socket://127.0.0.1:{free_port()}"\n'
        f'mqtt = {{ host = "127.0.0.1", port = {mosquitto.port} }}\n'
        f'nox = {{ source = "analyser", delay_s = 1, ak.port = "socket://127.0.0.1:{free_port()}" }}\n'
    )
    spawn("lab", "simulate", "--config", config).after("OBD adapter")
    cli("drive", tmp_path / "crawl.csv", "--config", config, "--out", out)
    run = read_trip(out)
    assert (run.nox_source, run.meta["simulated"], np.isfinite(run.nox_mg_s).all()) == (
        "analyser",
        "yes",
        True,
    )


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--heat"], "--nox-port"),
        (["--nox-port", "socket://127.0.0.1:1", "--heat"], "J1939 sensor"),
        (["--nox-port", "can://can1"], "INTERFACE/CHANNEL"),
        (["--nox-port", SENSOR, "--nox-sensor", 1], "Choose one"),
    ],
)
def test_options_that_do_not_fit(cli, tmp_path, flags, words):
    cli("record", "--port", CAR, "--out", tmp_path / "t.csv", *flags).assert_refused(2, words)
