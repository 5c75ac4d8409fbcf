import math
import runpy
import shlex
from pathlib import Path

import pytest

from acquisition import ObdProbe
from acquisition.obd.adapter.transport import Port
from hil_sim import simulated_car
from hil_sim.adapter.elm import ElmEmulator
from hil_sim.adapter.faults import Faults
from hil_sim.adapter.obd_services import USUAL_PIDS, Ecu
from hil_sim.adapter.ports import Wire
from hil_sim.cell.self_driving_car import Laps
from hil_sim.simulation import Simulation


class InLockStep:
    """A real transport whose replies are there as soon as its write returns. Waiting passes on the clock."""

    def __init__(self, transport, clock):
        self.write, self.tunings, self.close = transport.write, transport.tunings, transport.close
        self._read, self._clock = transport.read, clock

    def read(self, timeout_s):
        if not (received := self._read(0)):
            self._clock.sleep(timeout_s)
        return received


class Rig:
    """An adapter in this thread, on a clock that passes only by sleeping. With a ``radio`` it speaks Bluetooth LE."""

    radio = None

    def __init__(self):
        self.clock = Simulation(simulated_car("clean"))
        self.sent = []

    def answer(self, data):
        raise NotImplementedError

    def feed(self, data):
        self.sent.append(data.decode().rstrip("\r"))
        return self.answer(data)

    def open(self, **options):
        if self.radio:
            self.radio.devices.clear()
            self.radio.add(self.feed)
            self._port = Port("ble://OBDII")
        self.probe = ObdProbe.open(self._connect, self.clock, **options)
        return self.probe

    def _connect(self):
        return InLockStep(self._port(), self.clock) if self.radio else Wire(self.feed, self.clock)

    def listen(self, duration_s):
        """The values that are read in this time, by channel."""
        values, end_s = {}, self.clock.now() + duration_s
        while self.clock.now() < end_s:
            for _, channel, value in self.probe.poll():
                if not math.isnan(value):
                    values.setdefault(channel, []).append(value)
            self.clock.sleep(0.02)
        return values


class Scripted(Rig):
    """Answers from a table of texts, without echo, and shares no code with the simulator's adapter."""

    def __init__(self, replies):
        super().__init__()
        self.replies = {"ATZ": "ELM327 v2.1", "ATDPN": "A6", "010D": "7E8 03 41 0D 32", **replies}
        listed = [int(key[2:], 16) for key in self.replies if len(key) == 4 and key.startswith("01")]
        for base in range(0, max(listed), 32):
            bits = sum(1 << (base + 32 - pid) for pid in {*listed, base + 32} if base < pid <= base + 32)
            self.replies.setdefault(f"01{base:02X}", f"7E8 06 41 {base:02X} {bits:08X}")

    def answer(self, data):
        command = data.decode().rstrip("\r")
        self.clock.sleep(0.03)
        text = self.replies.get(command, "OK" if command.startswith("AT") else "NO DATA")
        return b"" if text is None else f"{text}\r\r>".encode("latin-1")


class Simulated(Rig):
    def __init__(self, *faults, pids=USUAL_PIDS, start_s=60):
        super().__init__()
        faults = Faults.parse(faults)
        self.clock = Simulation(simulated_car("clean"), ignition=faults.ignition())
        self.clock.start_engine(Laps(None))
        self.clock.sleep(start_s)
        self.adapter = ElmEmulator(Ecu(self.clock, faults, pids), faults, self.clock)

    def answer(self, data):
        return self.adapter.feed(data)


@pytest.fixture(params=["wire", "ble"])
def transport(request, monkeypatch):
    if request.param == "ble":
        monkeypatch.setattr(Rig, "radio", request.getfixturevalue("radio"))


@pytest.fixture
def radio(monkeypatch):
    return runpy.run_path(Path(__file__).with_name("bleak_backend.py"))["Radio"](monkeypatch)


@pytest.fixture
def scripted(transport):
    return Scripted


@pytest.fixture
def simulated(transport):
    return Simulated


@pytest.fixture
def saved(tmp_path):
    def save(content, name="log.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def paste(cli):
    """Runs the command that a refusal offers, and gives its JSON."""

    def run(message):
        _, offer, command = message.partition("Try: dopingbench")
        assert offer, message
        outcome = cli(*shlex.split(command), "--json")
        assert outcome.status == 0, outcome
        return outcome.json

    return run
