"""OBD and a J1939 sensor on python-can's virtual bus, in lock-step."""

import contextlib
import itertools
import math
from dataclasses import replace
from types import SimpleNamespace

import can
import numpy as np
import pytest

from acquisition import ObdProbe, read_log, record
from acquisition.can import Bus, j1939
from acquisition.can.obd import CanLink
from acquisition.can.sensor import J1939Sensor
from acquisition.obd.link import Reply
from acquisition.readings import instrument_delay
from acquisition.recording.own_instrument import Delayed
from drive_data import BenchError, InputError, Trip, load_cycle
from hil_sim import simulated_car
from hil_sim.adapter.can_bus import BusClock, CanEcu, CanNoxSensor
from hil_sim.adapter.faults import Faults
from hil_sim.adapter.obd_services import Ecu
from hil_sim.cell.self_driving_car import Laps
from hil_sim.simulation import Simulation

CAR, SENSOR = "can://virtual/car", "can://virtual/sensor"


class Garage:
    """A car on the move, and a tap on each bus that hears all and may send."""

    def __init__(self, stack):
        self.simulation, self.nodes, self._stack = Simulation(simulated_car("clean")), [], stack
        self.simulation.start_engine(Laps(load_cycle("WLTC3b")))
        self.simulation.sleep(200)
        self.clock = BusClock(self.simulation, self.nodes)
        self.taps = {name: stack.enter_context(can.Bus(name, "virtual")) for name in ("car", "sensor")}

    def keep(self, thing):
        return self._stack.enter_context(contextlib.closing(thing))

    def fit_ecu(self, *quirks, extended=False):
        ecu = Ecu(self.simulation, Faults(quirks=frozenset(quirks)))
        self.nodes.append(self.keep(CanEcu(CAR, ecu, extended=extended)))

    def fit_sensor(self, read_ppm=None, **options):
        read_ppm = read_ppm or self.simulation.sensors[1].read_ppm
        self.nodes.append(self.keep(CanNoxSensor(SENSOR, read_ppm, self.simulation, **options)))

    def script(self, step):
        self.nodes.append(type("Node", (), {"step": staticmethod(step)}))

    def send(self, bus, can_id, data, **more):
        self.taps[bus].send(can.Message(0, can_id, can_id > 0x7FF, data=bytes.fromhex(data), **more))

    def heard(self, bus):
        return [
            (frame.arbitration_id, frame.data.hex()) for frame in iter(lambda: self.taps[bus].recv(0), None)
        ]

    def listen(self, sensor, duration_s):
        readings = []
        for _ in range(round(duration_s * 10)):
            self.clock.sleep(0.1)
            readings += sensor.poll()
        return readings


@pytest.fixture
def garage():
    with contextlib.ExitStack() as stack:
        yield Garage(stack)


@pytest.mark.parametrize(
    ("quirks", "extended"), [((), False), (("second-ecu", "nox-ecu"), True), (("uds", "nox-ecu"), False)]
)
def test_a_trip_is_recorded_with_nothing_but_read_only_requests(garage, tmp_path, quirks, extended):
    garage.fit_ecu(*quirks, extended=extended)
    probe = garage.keep(ObdProbe.open(CAR, garage.clock, raw_log=tmp_path / "raw.csv"))
    before_mg = garage.simulation.tailpipe_mg
    trip = record(probe, garage.clock, tmp_path / "t.csv", duration_s=60)
    assert np.nansum(trip.nox_mg_s) == pytest.approx(garage.simulation.tailpipe_mg - before_mg, rel=0.15)
    assert (trip.nox_source, trip.nox_coverage > 0.98, "29-bit" in trip.meta["protocol"]) == (
        "sensor 2",
        True,
        extended,
    )
    assert read_log(tmp_path / "raw.csv").nox_mg_per_km == pytest.approx(trip.nox_mg_per_km, rel=0.01)

    sent = {(i, data) for i, data in garage.heard("car") if not (0x7E8 <= i <= 0x7EF or i >> 8 == 0x18DAF1)}
    requests = {data[2:4] + data[4:6] * (data[2:4] == "22") for _, data in sent if data[0] == "0"}
    assert requests <= {"01", "09", "22f4", "22f8"}
    assert {i for i, data in sent if data[0] == "0"} <= {0x7DF, 0x18DB33F1, 0x7E0}
    assert {data for _, data in sent if data[0] != "0"} == {"3000005555555555"}


@pytest.mark.parametrize("payload", ["04", "1101", "2EF19000", "3E00", "22F190", "0105060708090A0B"])
def test_anything_else_is_never_sent(garage, payload):
    garage.fit_ecu()
    link = garage.keep(CanLink(CAR, garage.clock))
    garage.heard("car")
    with pytest.raises(ValueError, match="never sent"):
        link.request(bytes.fromhex(payload))
    assert garage.heard("car") == []


def test_pending_is_waited_for_and_another_testers_reply_gets_no_flow_control(garage):
    garage.fit_ecu()
    link, asked_s = garage.keep(CanLink(CAR, garage.clock)), garage.clock.now()
    garage.nodes.clear()
    garage.heard("car")
    due = [(0, 0x7E8, "037F0178AAAAAAAA"), (0, 0x7E9, "10145902FF000000"), (0.8, 0x7E8, "03410D32AAAAAAAA")]
    garage.script(
        lambda: due and garage.clock.now() > asked_s + due[0][0] and garage.send("car", *due.pop(0)[1:])
    )
    assert link.request(b"\x01\x0d") == [Reply(0x7E8, b"\x41\x0d\x32")]
    assert garage.heard("car") == [(0x7DF, "02010d5555555555")]


@pytest.mark.parametrize(
    ("frame", "words"),
    [(None, "is silent"), ({}, "no ECU answers"), ({"is_error_frame": True}, "bitrate=250000")],
)
def test_no_car_is_told_from_a_wrong_bit_rate_at_which_nothing_is_sent(garage, frame, words):
    garage.script(lambda: frame is None or garage.send("car", 0x280, "00", **frame))
    with pytest.raises(BenchError, match=words):
        CanLink(CAR, garage.clock)
    assert bool(garage.heard("car")) == (not frame)


@pytest.mark.parametrize(
    ("port", "words"),
    [
        ("can://can0", "INTERFACE/CHANNEL"),
        ("can://virtul/x", "virtual"),
        ("can://virtual/x?bitrate=500", "bit/s"),
    ],
)
def test_a_mistyped_port(cli, port, words):
    cli("doctor", "--port", port).assert_refused(2, words)


@pytest.mark.parametrize(
    ("can_id", "data", "expected"),
    [
        (0x18FEF100, "FF8050FFFFFFFFFF", 80.5),
        (0x18FEF100, "FFFFFFFFFFFFFFFF", math.nan),
        (0x18FEF100, "FF00FBFFFFFFFFFF", math.nan),
        (0x18FEF100, "FF8050", None),
        (0x19FEF100, "FF8050FFFFFFFFFF", None),
        (0x0CF00400, "FFFFFFE02EFFFFFF", 1500),
        (0x18FEDF00, "FFFFFFFFFFF401FF", 100),
        (0x18FEF200, "4800FFFFFFFFFFFF", 0.832),
        (0x18FEEE00, "7DFFFFFFFFFFFFFF", 85),
        (0x18FEF500, "FFFFFF0025FFFFFF", 23),
        (0x18F00F52, "701730A7551F1F1F", 100),
        (0x18F00F52, "7017000000000000", 100),
        (0x18F00F52, "A00F30A7011F1F1F", math.nan),
        (0x18F00F52, "701730A7451F1F1F", math.nan),
        (0x18F00F52, "FFFAFFFFFFFFFFFF", math.nan),
        (0x18F00F52, "0000000000000000", math.nan),
    ],
)
def test_j1939_values_worked_out_from_their_scalings(can_id, data, expected):
    assert j1939.value(can_id, bytes.fromhex(data)) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("heat", [False, True])
def test_a_sensor_is_told_to_heat_only_on_request(garage, heat):
    garage.fit_sensor(lambda: 55.0, needs_heat=True)
    sensor = garage.keep(J1939Sensor(SENSOR, garage.clock, heat=heat))
    assert garage.listen(sensor, 1)[-1].value == pytest.approx(55 if heat else math.nan, nan_ok=True)
    assert (sensor.fault is None, 0x18FEDF00 in dict(garage.heard("sensor"))) == (heat, heat)


def test_nothing_is_sent_to_a_sensor_on_what_may_be_a_cars_bus(garage):
    garage.fit_sensor()
    sensor = garage.keep(J1939Sensor(SENSOR, garage.clock, heat=True))
    garage.script(lambda: garage.send("sensor", 0x7E8, "03410D32"))
    assert garage.listen(sensor, 2)
    assert "car's bus" in sensor.notes[-1]
    with pytest.raises(InputError, match="id 7E8"):
        J1939Sensor(SENSOR, garage.clock, heat=True)
    assert {can_id for can_id, _ in garage.heard("sensor")} == {0x18F00F52}


def test_of_two_sensors_the_outlet_one_is_read_unless_another_is_named(garage):
    garage.fit_sensor(lambda: 55.0)
    garage.script(lambda: garage.send("sensor", 0x18F00E51, "701730A7551F1F1F"))
    for address, ppm in ((None, 55), (0x51, 100)):
        sensor = garage.keep(J1939Sensor(SENSOR, garage.clock, address=address))
        assert {reading.value for reading in garage.listen(sensor, 1)} == {ppm}
    with pytest.raises(InputError, match="0x51, 0x52"):
        J1939Sensor(SENSOR, garage.clock, address=7)


@pytest.mark.parametrize("allowed_s", [0, 6])
def test_a_late_instrument_is_recorded_crash_safe_and_its_delay_is_shown(garage, tmp_path, allowed_s):
    hose, out, crashed = [], tmp_path / "t.csv", tmp_path / "crashed.csv"

    def late_ppm():
        hose.append((garage.clock.now(), garage.simulation.sensors[1].read_ppm()))
        while hose[0][0] < garage.clock.now() - 6:
            hose.pop(0)
        return hose[0][1]

    garage.fit_ecu()
    garage.fit_sensor(late_ppm)
    probe = garage.keep(ObdProbe.open(CAR, garage.clock))
    sensor = Delayed(garage.keep(J1939Sensor(SENSOR, garage.clock)), allowed_s)
    options = {"analyser": sensor, "analyser_delay_s": allowed_s}
    trip = record(
        probe,
        garage.clock,
        out,
        duration_s=180,
        watch=lambda _: crashed.write_bytes(out.read_bytes()),
        **options,
    )
    assert (trip.conditions.instrument, "car_nox2_ppm" in trip.channels) == ("analyser", True)
    assert float(trip.meta["analyser_lag_s"]) == pytest.approx(6 - allowed_s, abs=1.2)
    assert any("Raise its delay" in note for note in trip.notes) == (not allowed_s)
    recovered = read_log(crashed)
    assert (recovered.nox_source, len(recovered) > 170) == ("analyser", True)
    assert recovered.nox_mg_s[:170] == pytest.approx(trip.nox_mg_s[:170], abs=0.01, nan_ok=True)


@pytest.mark.parametrize("name", ["vcds/tdi-road.CSV", "rde/jrc-exchange.csv"])
def test_a_planted_delay_is_found_in_real_data_and_none_in_unrelated_data(data, name):
    trip = read_log(data / name)

    def lag_s(shift):
        channels = {**trip.channels, "nox_ppm": np.roll(trip.channels["nox_ppm"], shift)}
        return instrument_delay.measured_lag_s(replace(trip, channels=channels))

    assert [lag_s(shift) for shift in (-5, 0, 3, 25)] == pytest.approx([-5, 0, 3, 25], abs=1)
    assert {lag_s(shift) for shift in range(200, 1000, 200)} == {None}


@pytest.mark.parametrize("seconds", [1, 20, 600])
def test_idling_tells_no_delay(seconds):
    rng = np.random.default_rng(0)
    noise = {"nox_ppm": rng.normal(100, 3, seconds), "fuel_g_s": rng.normal(0.2, 0.01, seconds)}
    assert instrument_delay.measured_lag_s(Trip(np.zeros(seconds), np.ones(seconds), noise)) is None


@pytest.mark.parametrize(
    ("status", "words"),
    [
        ("541F1F1F", "supply"),
        ("55051F1F", "heater (FMI 5)"),
        ("551F031F", "FMI 3"),
        ("551F3F1F", "self-diagnosis"),
    ],
)
def test_a_sensor_that_reports_a_fault_gives_no_reading(garage, status, words):
    garage.script(lambda: garage.send("sensor", 0x18F00F52, f"701730A7{status}"))
    sensor = garage.keep(J1939Sensor(SENSOR, garage.clock))
    readings = garage.listen(sensor, 1)
    assert {math.isnan(reading.value) for reading in readings} == {True}
    assert words in sensor.fault


def test_a_flood_cannot_hold_the_caller_and_is_reported(garage, monkeypatch):
    bus, ticks = garage.keep(Bus(CAR, 500_000)), itertools.count()
    bus.receive()
    for _ in range(1000):
        garage.send("car", 0x280, "00")
    monkeypatch.setattr("acquisition.can.bus.time", SimpleNamespace(monotonic=lambda: next(ticks) / 1000))
    counts = [len(bus.receive()) for _ in range(5)]
    assert (max(counts) < 300, sum(counts), "does not keep up" in bus.notes[0]) == (True, 1000, True)
