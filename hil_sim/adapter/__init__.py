"""What a recorder talks to: the car's OBD services, an ELM327 or a CAN bus, their faults and ports."""

from hil_sim.adapter.elm import ElmEmulator
from hil_sim.adapter.faults import DEFECTS, EVENTS, QUIRKS, SPOILERS, Faults
from hil_sim.adapter.obd_services import USUAL_PIDS
from hil_sim.adapter.ports import Wire, serve, serve_tcp

__all__ = [
    "DEFECTS",
    "EVENTS",
    "QUIRKS",
    "SPOILERS",
    "USUAL_PIDS",
    "ElmEmulator",
    "Faults",
    "Wire",
    "serve",
    "serve_tcp",
]
