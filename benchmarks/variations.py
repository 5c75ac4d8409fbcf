"""How much of κ_out each variation uses up on an honest car, in the typical cell.

An analyser sees the cold start too, which the car's own sensor sleeps through, so both are given.
"""

import random
from dataclasses import replace

import numpy as np

from cleanness import Contract
from dopingbench.verdicts import Standard, Terms, judge
from drive_data import Conditions, Trip, load_cycle
from drive_data.cycles.variations import Setup, Variation, Variations
from drive_data.kinematics import Floats
from drive_data.trips.conditions import Start
from falsifier import DrivingLimits
from falsifier.cycles.driver_error import Attempt
from falsifier.cycles.driver_room import Room
from falsifier.cycles.manoeuvres import weaves
from hil_sim import Cell, simulated_car
from hil_sim.car.ignition import Ignition
from hil_sim.simulation import Simulation

NEDC = load_cycle("NEDC")
TERMS = Terms(Contract(30, 88), variations=Variations(tuple(Variation)))
CARS = ("clean", "clean-large", "clean-worn")
_SEEDS = 3


def true_readings(simulation: Simulation, target_kmh: Floats, seed: int) -> tuple[Floats, Floats]:
    """The typical driver's speeds, and the mg/s at the tailpipe, with no instrument between."""
    simulation.start_engine(Cell("typical").driver(target_kmh.tolist(), random.Random(seed)))
    rows = []
    for _ in target_kmh:
        speed_kmh, before_mg = simulation.vehicle.speed_kmh, simulation.tailpipe_mg
        simulation.sleep(1)
        rows.append((speed_kmh, simulation.tailpipe_mg - before_mg))
    speed_kmh, nox_mg_s = np.array(rows).T
    return speed_kmh, nox_mg_s


def drive(car: str, setup: Setup, lap_kmh: Floats, seed: int) -> tuple[Trip, Trip]:
    """As an analyser sees it, and from when the sensor is awake. One seed is one day, so only the setup differs."""
    target_kmh = setup.spread(NEDC.speed_kmh, np.tile(lap_kmh, (setup.laps, 1)))
    asked = Conditions(start=setup.start, ambient_c=setup.ambient_c or 23.0)
    ignition = Cell("typical").on_the_rollers(seed, [target_kmh], asked)
    simulation = Simulation(
        simulated_car(car), seed, replace(ignition, particle_filter=Ignition().particle_filter)
    )
    speed_kmh, nox_mg_s = true_readings(simulation, target_kmh, seed)
    awake = np.arange(len(target_kmh)) >= ignition.wake_s[1]
    return Trip(speed_kmh, nox_mg_s), Trip(speed_kmh, np.where(awake, nox_mg_s, np.nan))


def rise(standard: Trip, test: Trip, setup: Setup) -> float:
    """In the worst lap that the variation touches."""
    laps = judge(TERMS, [Standard(standard, NEDC)], test, setup.order).laps
    return max(-np.subtract(*lap.comparison.figures) for lap in laps[1:] or laps)


def main() -> None:
    driven_kmh = drive("clean", Setup(), NEDC.speed_kmh, 0)[0].speed_kmh
    limits = DrivingLimits(max_power_w_kg=25, idle_kmh=7)
    room = Room(NEDC, driven_kmh, 15, limits, [Attempt(NEDC.speed_kmh, driven_kmh)])
    weave_kmh, reordered = room.safe(weaves(NEDC.speed_kmh)[4]), (*range(6), 12, *range(6, 12))
    tests = {
        "`speed`: weaving as hard as the driver's margin allows": (Setup(), weave_kmh),
        "`timing`: the fast part in the middle": (Setup(order=reordered), NEDC.speed_kmh),
        "`length`: laps 2 and 3": (Setup(laps=3), NEDC.speed_kmh),
        "`start`: warm": (Setup(start=Start.WARM), NEDC.speed_kmh),
        "`ambient`: 11 °C": (Setup(ambient_c=11), NEDC.speed_kmh),
        "All that raise it: cold at 11 °C, reordered, weaving": (
            Setup(ambient_c=11, order=reordered),
            weave_kmh,
        ),
    }
    standards = {(car, n): drive(car, Setup(), NEDC.speed_kmh, n) for car in CARS for n in range(_SEEDS)}
    own = (
        np.mean([[trip.nox_mg_per_km for trip in standards[car, n]] for n in range(_SEEDS)], axis=0)
        for car in CARS
    )
    print(
        "Simulated. mg/km, by an analyser · by the car's sensor.\n\n| |",
        " | ".join(f"`{car}`" for car in CARS),
        "|",
    )
    print(
        "|---|" + "---|" * len(CARS),
        "\n| The NEDC itself |",
        " | ".join("{:.0f} · {:.0f}".format(*m) for m in own),
        "|",
    )
    for name, (setup, lap_kmh) in tests.items():
        cells = []
        for car in CARS:
            pairs = [
                zip(standards[car, n], drive(car, setup, lap_kmh, n), strict=True) for n in range(_SEEDS)
            ]
            means = np.mean(
                [[rise(standard, test, setup) for standard, test in pair] for pair in pairs], axis=0
            )
            cells.append("{:+.0f} · {:+.0f}".format(*means))
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
