"""Live readings from a car and an instrument, and from them a trip or a doctor's findings."""

from acquisition.recording.car_state import NEARLY_DUE_PCT, troubles
from acquisition.recording.crash_safe import Recorder
from acquisition.recording.doctor import Findings, examine
from acquisition.recording.drive_logger import TRIP_GAP_S, DriveLogger
from acquisition.recording.own_instrument import Delayed, Instrument

__all__ = [
    "NEARLY_DUE_PCT",
    "TRIP_GAP_S",
    "Delayed",
    "DriveLogger",
    "Findings",
    "Instrument",
    "Recorder",
    "examine",
    "troubles",
]
