"""One run on the rollers, from the checks before it to the trip that it leaves."""

from driver_guide.run.briefing import Briefing, Tube
from driver_guide.run.journal import Journal
from driver_guide.run.recording import OBD_SPEED, Recording
from driver_guide.run.roller_limits import Limits
from driver_guide.run.session import AWAITING_STANDBY, INTERRUPTED, NO_STANDBY, Rig, drive
from driver_guide.run.sources import BackgroundFeed, Feed, Source

__all__ = [
    "AWAITING_STANDBY",
    "INTERRUPTED",
    "NO_STANDBY",
    "OBD_SPEED",
    "BackgroundFeed",
    "Briefing",
    "Feed",
    "Journal",
    "Limits",
    "Recording",
    "Rig",
    "Source",
    "Tube",
    "drive",
]
