"""What is special to Bluetooth LE. All other tests of adapters run over it too, through the fixture ``transport``."""

import importlib.util
import threading

import numpy as np
import pytest

from acquisition import read_log
from acquisition.obd.adapter import ble, line
from acquisition.obd.adapter.transport import Port
from drive_data import SystemClock
from hil_sim import simulated_car
from hil_sim.adapter import USUAL_PIDS, Faults
from hil_sim.adapter.ports import HangUpError
from hil_sim.cell import RealTimeCar, endless_drive

NORDIC = [f"6e40000{n}-b5a3-f393-e0a9-e50e24dcca9e" for n in (1, 2, 3)]
FIRMWARE = {"fe59": {"aa01": ["notify", "write"]}}
LAYOUTS = {
    "two characteristics": ({"fff0": {"fff1": ["notify"], "fff2": ["write"]}}, ("fff1", "fff2")),
    "one for both": ({"ffe0": {"ffe1": ["read", "notify", "write-without-response"]}}, ("ffe1", "ffe1")),
    "indications": ({"18f0": {"2af0": ["indicate"], "2af1": ["write"]}}, ("2af0", "2af1")),
    "Nordic's": ({NORDIC[0]: {NORDIC[1]: ["write"], NORDIC[2]: ["notify"]}}, (NORDIC[2], NORDIC[1])),
    "the second of two unknown": (
        {"abc0": {"abc1": ["notify", "write"]}, "def0": {"def1": ["notify"], "def2": ["write"]}},
        ("def1", "def2"),
    ),
}


@pytest.fixture
def feed(monkeypatch):
    monkeypatch.setattr(ble, "_SCAN_S", 0.3)
    monkeypatch.setattr(line, "RESET_S", 0.3)
    simulated, adapter = endless_drive(simulated_car("clean"), None, Faults(), USUAL_PIDS, 0)
    simulated.sleep(60)
    return RealTimeCar(simulated, adapter, SystemClock(), waits=False).feed


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_characteristics_are_found_by_their_properties(cli, radio, feed, layout):
    services, used = LAYOUTS[layout]
    device = radio.add(feed, services=FIRMWARE | services, line=used)
    found = cli("doctor", "--port", "ble://obdii", "--duration", 1, "--json")
    assert (found.status, found.json["adapter"], device.connected) == (0, "ELM327 v1.5", False)
    assert not any(uuid.startswith("0000aa01") for uuid in device.written)


def test_a_link_that_drops_leaves_a_gap_and_comes_back_to_the_same_adapter(cli, radio, feed, tmp_path):
    count = iter(range(10**6))

    def dropping(data):
        if len(data) > 8 and next(count) == 4:
            ours.in_range, other.in_range = False, True
            threading.Timer(2, setattr, (ours, "in_range", True)).start()
            raise HangUpError
        return feed(data)

    ours, other = radio.add(dropping), radio.add(lambda data: b"")
    other.in_range = False
    result = cli("record", "--port", "ble://OBDII", "--out", tmp_path / "t.csv", "--duration", 8)
    speed_kmh = read_log(tmp_path / "t.csv").speed_kmh
    assert (result.status, "dropped the Bluetooth link" in result.err, other.written) == (0, True, set())
    assert (np.isnan(speed_kmh).any(), np.isfinite(speed_kmh[[0, -1]]).all()) == (True, True)


def test_a_reply_is_put_together_and_a_long_command_is_cut(radio):
    radio.add(lambda data: data * 3)
    connection = Port("ble://aa:bb:cc:00:00:00")()
    connection.write(b"0123456789" * 2 + b"\r")
    assert connection.read(1) == b"0123456789" * 6 + b"\r\r\r"


def test_an_adapter_that_a_killed_program_left_connected_is_found(cli, radio, feed):
    radio.add(feed).connected = True
    assert "OBDII" in cli("doctor", "--scan", "--duration", 1).out
    assert cli("doctor", "--port", "ble://OBDII", "--duration", 1).status == 0


def test_the_scan_lists_adapters_first(cli, radio):
    radio.add(None, name="Earbuds\x1b[2J", services={"180f": {}})
    radio.add(None, name=None)
    result = cli("doctor", "--scan", "--duration", 1)
    first, second = result.out.splitlines()
    assert first.split()[0] == "ble://AA:BB:CC:00:00:01"
    assert ("likely" in first, "likely" in second, second.isprintable()) == (True, False, True)


def test_each_failure_names_its_cause(cli, radio, feed, monkeypatch):
    cli("doctor", "--port", "ble://OBDII").assert_refused(3, "in range", "doctor --scan")
    radio.add(feed, services=FIRMWARE)
    cli("doctor", "--port", "ble://OBDII").assert_refused(3, "no OBD adapter")
    cli("doctor", "--port", "ble://").assert_refused(2, "NAME-OR-ADDRESS")
    cli("doctor").assert_refused(2, "--port", "--scan")
    radio.is_on = False
    cli("doctor", "--scan").assert_refused(3, "No powered Bluetooth adapters")
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    cli("doctor", "--port", "ble://OBDII").assert_refused(2, "pip install bleak")
