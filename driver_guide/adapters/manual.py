"""A dynamometer that a person sets."""

from driver_guide.dynamometer import RoadLoad


class ManualDynamometer:
    """The operator's view says what to set and when to stand by. Speed comes from the car."""

    reports_speed = False

    def state(self) -> str:
        return "set by hand; speed comes from OBD"

    def engage(self, road_load: RoadLoad) -> None:
        """The operator has done this before pressing Start."""

    def speed_kmh(self) -> None:
        return None

    def standby(self) -> None:
        """The operator does this when the run ends."""

    def close(self) -> None:
        """There is nothing to release."""
