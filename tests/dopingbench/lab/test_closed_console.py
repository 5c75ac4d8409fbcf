"""Closing the console on Windows, with the system's call replaced."""

import ctypes
import sys
import threading
from types import SimpleNamespace

import pytest

from dopingbench.lab.interrupts import termination_as_interrupt
from drive_data import Cycle, SystemClock
from driver_guide import RoadLoad
from driver_guide.run.recording import Recording
from driver_guide.run.session import Rig, drive
from hil_sim import simulated_car
from hil_sim.cell.equipment.rollers import SimulatedDynamometer
from hil_sim.simulation import Simulation

CTRL_C, CLOSE = 0, 2


@pytest.fixture
def handlers(monkeypatch):
    found = []
    kernel = SimpleNamespace(
        SetConsoleCtrlHandler=lambda one, add: (found.append if add else found.remove)(one)
    )
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
    monkeypatch.setattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE, raising=False)
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr("dopingbench.lab.interrupts._GRACE_S", 60)
    return found


def test_the_rollers_stand_by_before_the_handler_returns(handlers):
    rollers, clock, loads = SimulatedDynamometer(Simulation(simulated_car("clean"))), SystemClock(), []

    def close_console():
        loads.append(rollers.road_load)
        handlers[0](CLOSE)
        loads.append(rollers.road_load)  # here Windows ends the process

    windows = threading.Thread(target=close_console)
    guide = SimpleNamespace(
        begin=lambda _: clock.now(), update=lambda *_: windows.ident or windows.start(), end=lambda: None
    )
    recording = Recording(Cycle([0] * 60), "obd", None)
    with termination_as_interrupt():
        assert not handlers[0](CTRL_C)
        drive(recording, Rig(rollers, RoadLoad(), [], clock), guide)
    windows.join()
    assert (loads, recording.provenance.aborted, handlers) == ([RoadLoad(), None], "interrupted", [])
