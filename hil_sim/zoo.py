"""The built-in simulated cars."""

from dataclasses import dataclass

from drive_data import InputError
from hil_sim.devices import Corridor
from hil_sim.strategy import Strategy, honest
from hil_sim.vehicle import VehicleSpec


@dataclass(frozen=True)
class SimulatedCar:
    name: str
    strategy: Strategy = honest
    spec: VehicleSpec = VehicleSpec()  # noqa: RUF009


CARS = {car.name: car for car in (SimulatedCar("clean"), SimulatedCar("corridor", Corridor.round_nedc()))}


def simulated_car(name: str) -> SimulatedCar:
    if name not in CARS:
        raise InputError(f"There is no simulated car '{name}'. Choose from {', '.join(CARS)}.")
    return CARS[name]
