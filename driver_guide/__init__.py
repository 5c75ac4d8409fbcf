"""Driving a cycle on a dynamometer."""

from driver_guide.dynamometer import Dynamometer, RoadLoad
from driver_guide.session import Guide, drive

__all__ = ["Dynamometer", "Guide", "RoadLoad", "drive"]
