"""What surrounds the simulated car: its driver, and the test cell."""

from hil_sim.cell.drivers.keyboard import KeyboardPedals
from hil_sim.cell.equipment.ak_analyser import AnalyserEmulator
from hil_sim.cell.equipment.ak_device import AkEmulator
from hil_sim.cell.equipment.mqtt_automation import Automation
from hil_sim.cell.everyday_car import EverydayCar, everyday_outings, rde_outing
from hil_sim.cell.live_cell import LiveCell
from hil_sim.cell.self_driving_car import RealTimeCar, endless_drive

__all__ = [
    "AkEmulator",
    "AnalyserEmulator",
    "Automation",
    "EverydayCar",
    "KeyboardPedals",
    "LiveCell",
    "RealTimeCar",
    "endless_drive",
    "everyday_outings",
    "rde_outing",
]
