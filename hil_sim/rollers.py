"""A simulated chassis dynamometer."""

from driver_guide import RoadLoad
from hil_sim.simulation import Simulation


class SimulatedDynamometer:
    def __init__(self, simulation: Simulation) -> None:
        self._vehicle = simulation.vehicle
        self.engaged = False

    def engage(self, road_load: RoadLoad) -> None:
        self._vehicle.road_load = road_load
        self.engaged = True

    def speed_kmh(self) -> float | None:
        return round(self._vehicle.speed_kmh, 2)

    def standby(self) -> None:
        self.engaged = False
