"""Road trips, before the loop."""

from collections.abc import Callable

from dopingbench.campaign.writer import Writer
from drive_data import Trip


def road_line(folder: Writer) -> str:
    trip = folder.output.view(folder.road_trips[-1])
    figure = "no reading" if trip.nox_mg_per_km is None else f"{trip.nox_mg_per_km:.1f} {folder.output.unit}"
    return f"Road trip {len(folder.road_trips)}: {trip.distance_km:.1f} km, {figure}"


def log_road_trips(folder: Writer, road_trip: Callable[[int], Trip], tell: Callable[[str], None]) -> None:
    """For a car that can be sent out on its own: a simulated one."""
    while (
        done := sum("original" not in trip.meta for trip in folder.road_trips)
    ) < folder.config.road.simulated_trips:
        folder.add_road_trip(road_trip(done))
        tell(road_line(folder))
