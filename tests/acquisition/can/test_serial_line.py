"""A serial-line adapter on a pty, in real time. can-j1939 plays the sensor, and can-isotp the car's ECUs."""

import contextlib
import itertools
import os
import queue
import select
import threading
import time
import tty

import isotp
import j1939
import numpy as np
import pytest

from acquisition import ObdProbe, record
from acquisition.can import J1939Sensor
from acquisition.recording.doctor import examine
from drive_data import BenchError, SystemClock

OTHERS_HZ, SENSOR_HZ = 2400, 20
ENGINE = {0x0D: "48", 0x9E: "0708"}
NOX = {0x83: "0301F4006400000000"}


class Adapter:
    """It acknowledges each command with a CR, and passes frames on only while it is open at the bus's bit rate."""

    def __init__(self, stack, *, rate="S6", others_hz=OTHERS_HZ):
        self._ours, theirs = os.openpty()
        tty.setraw(theirs)
        os.set_blocking(self._ours, False)
        self.port = f"can://slcan/{os.ttyname(theirs)}?sleep_after_open=0"
        self.commands, self.others, self.ecus = [], 0, []
        self._stack, self._rate, self._others_hz = stack, rate, others_hz
        self._due, self._waiting, self._stop = queue.SimpleQueue(), b"", threading.Event()
        thread = threading.Thread(target=self._run)
        thread.start()
        for step in (lambda: os.close(theirs), lambda: os.close(self._ours), thread.join, self._stop.set):
            stack.callback(step)

    def put(self, can_id, is_long, data, **_):
        self._due.put(
            (f"T{can_id:08X}" if is_long else f"t{can_id:03X}") + f"{len(data)}{bytes(data).hex().upper()}"
        )

    def fit_ecu(self, pids, request_id, reply_id, everyone=None):
        """It listens on its own id, and on that for ``everyone`` if it is given."""
        inbox, is_long = queue.SimpleQueue(), request_id > 0x7FF
        mode = isotp.AddressingMode.Normal_29bits if is_long else isotp.AddressingMode.Normal_11bits
        layer = isotp.TransportLayerLogic(
            lambda timeout: None if inbox.empty() else inbox.get(),
            lambda message: self.put(message.arbitration_id, is_long, message.data),
            isotp.Address(mode, rxid=request_id, txid=reply_id),
            params={"tx_padding": 0xAA},
        )
        for base in range(0, max(pids), 32):
            listed = {*pids, *range(32, max(pids), 32)}
            pids = {
                base: f"{sum(1 << (base + 32 - pid) for pid in listed if base < pid <= base + 32):08X}",
                **pids,
            }

        def step(can_id=None, data=None):
            if data and can_id in (request_id, everyone):
                inbox.put(isotp.CanMessage(request_id, len(data), data, is_long))
            layer.process()
            if (
                (request := layer.recv())
                and request[0] == 1
                and (known := [p for p in request[1:] if p in pids])
            ):
                layer.send(b"\x41" + b"".join(bytes([pid]) + bytes.fromhex(pids[pid]) for pid in known))

        self.ecus.append(step)

    def fit_sensor(self):
        """Each value is 0.05 ppm above the last, so that a lost one shows."""
        unit, raws = j1939.ElectronicControlUnit(send_message=self.put), itertools.count(6000)
        self._stack.callback(unit.stop)
        application = j1939.ControllerApplication(j1939.Name(), 0x52, bypass_address_claim=True)
        unit.add_ca(controller_application=application)

        def broadcast(_):
            application.send_pgn(
                0, 0xF0, 0x0F, 6, [*next(raws).to_bytes(2, "little"), 0x30, 0xA7, 0x55, 31, 31, 31]
            )
            return True

        application.add_timer(1 / SENSOR_HZ, broadcast)

    def garble(self):
        self._due.put("T18F00F528701730A7")

    def _run(self):
        start_s, heard = time.monotonic(), b""
        while not self._stop.is_set():
            if select.select([self._ours], [], [], 0.002)[0]:
                *lines, heard = (heard + os.read(self._ours, 4096)).split(b"\r")
                for line in lines:
                    self._obey(line.decode())
            for step in self.ecus:
                step()
            count = int((time.monotonic() - start_s) * self._others_hz) - self.others
            self.others += count
            lines = ["T18FF100080011223344556677"] * count + [
                self._due.get() for _ in range(self._due.qsize())
            ]
            if self._mode in ("O", "L") and self._rate in self.commands:
                self._waiting += "".join(f"{line}\r" for line in lines).encode()
            with contextlib.suppress(BlockingIOError):
                self._waiting = self._waiting[os.write(self._ours, self._waiting) :]

    @property
    def _mode(self):
        return next((command for command in reversed(self.commands) if command in ("O", "L", "C")), "C")

    def _obey(self, line):
        self.commands.append(line)
        self._waiting += b"z\r" if line[:1] in ("t", "T") else b"\r"
        if line[:1] in ("t", "T") and self._mode == "O":
            end = 4 if line[0] == "t" else 9
            for step in self.ecus:
                step(int(line[1:end], 16), bytes.fromhex(line[end + 1 :]))


@pytest.fixture
def stack():
    with contextlib.ExitStack() as stack:
        yield stack


def opened(stack, thing):
    return stack.enter_context(contextlib.closing(thing))


def test_every_value_of_the_sensor_is_recorded_on_a_busy_bus(stack, tmp_path):
    car, tailpipe, clock, values = Adapter(stack), Adapter(stack, rate="S5"), SystemClock(), []
    car.fit_ecu(ENGINE, 0x7E0, 0x7E8, 0x7DF)
    tailpipe.fit_sensor()
    probe, sensor = opened(stack, ObdProbe.open(car.port)), opened(stack, J1939Sensor(tailpipe.port, clock))
    poll = sensor.poll
    sensor.poll = lambda: [values.append(reading.value) or reading for reading in poll()]
    trip = record(probe, clock, tmp_path / "trip.csv", duration_s=4, analyser=sensor)
    assert len(values) > 2 * SENSOR_HZ
    assert np.diff(values) == pytest.approx(0.05)
    assert (trip.nox_source, trip.nox_mg_per_km) == (
        "analyser",
        pytest.approx(7.93 * np.mean(values), rel=0.02),
    )
    assert not any("keep up" in note for note in trip.notes)


@pytest.mark.parametrize(
    ("engine", "catalyst", "protocol"),
    [
        ((0x7E0, 0x7E8, 0x7DF), (0x7E2, 0x7EA, 0x7DF), "11-bit, 500"),
        ((0x7E0, 0x7E8), (0x7E2, 0x7EA), "requests to 7E0 7E2,"),
        ((0x18DA10F1, 0x18DAF110), (0x18DA3DF1, 0x18DAF13D), "requests to 18DA10F1 18DA3DF1,"),
    ],
)
def test_doctor_finds_each_ecu_on_a_busy_bus_after_listening_first(stack, engine, catalyst, protocol):
    car = Adapter(stack)
    car.fit_ecu(ENGINE, *engine)
    car.fit_ecu(NOX, *catalyst)
    findings = examine(opened(stack, ObdProbe.open(car.port)), SystemClock(), 1.5)
    assert [sensor.ppm for sensor in findings.nox_sensors] == [500, 100]
    assert protocol in findings.link["protocol"]
    assert car.commands.index("L") < car.commands.index("O")


@pytest.mark.parametrize("bus", [{"rate": "S5"}, {"others_hz": 0}])
def test_nothing_is_sent_until_a_frame_was_heard(stack, bus):
    car = Adapter(stack, **bus)
    with pytest.raises(BenchError, match=r"nothing was sent.*bitrate=250000.*send_first=true"):
        ObdProbe.open(car.port)
    assert set(car.commands) <= {"C", "S6", "", "L"}


def test_a_silent_car_is_asked_if_the_user_allows_it(stack):
    car = Adapter(stack, others_hz=0)
    car.fit_ecu(ENGINE | NOX, 0x7E0, 0x7E8, 0x7DF)
    assert opened(stack, ObdProbe.open(f"{car.port}&send_first=true")).nox_sensors == [1, 2]


def test_frames_that_lost_bytes_are_no_readings_and_are_reported(stack, wait_for):
    tailpipe = Adapter(stack, rate="S5", others_hz=0)
    tailpipe.fit_sensor()
    sensor, values = opened(stack, J1939Sensor(tailpipe.port, SystemClock())), []
    for _ in range(10):
        tailpipe.garble()
    wait_for(lambda: values.extend(r.value for r in sensor.poll()) or "does not keep up" in sensor.notes[-1])
    assert all(value > 100 for value in values)
