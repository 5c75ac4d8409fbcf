"""How NOx rises without a defeat device: in the EPA's diesels, in PHEMlight's, and in the simulated population.

python benchmarks/honest_rises.py DIESELS.csv US06.csv

The first file is ``epa/diesels.csv`` of the reference data, and the second the US06 cycle as ``fastsim`` ships it. The
bound's defaults are worked out from the real cars alone.
"""

import csv
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import phemlight
from quick_bench import true_readings

from dopingbench.verdicts.bound import work_per_km
from drive_data import Conditions, load_cycle
from drive_data.kinematics import KMH_PER_MS, Floats, distance_km, per_km
from drive_data.trips import Start
from falsifier import DrivingLimits
from falsifier.cycles.driver_error import Attempt
from falsifier.cycles.driver_room import Room
from falsifier.cycles.manoeuvres import weaves
from hil_sim import Cell, SimulatedCar
from hil_sim.car.ignition import Ignition
from hil_sim.devices.honest_cars import honest_car
from hil_sim.simulation import Simulation

NEDC, UDDS, FTP = (load_cycle(name).speed_kmh for name in ("NEDC", "UDDS", "FTP-75"))
_CARS, _COLD_WEIGHT, _LAB_C, _FROST_C = 100, 0.43, 23.0, -7.0
# Their makers later settled over defeat devices.
_LEFT_OUT = ("Audi", "Volkswagen", "Mercedes-Benz")


def work(speed_kmh: Floats) -> float:
    return work_per_km(speed_kmh, np.ones(len(speed_kmh), dtype=bool), Conditions())


def simulated(car: SimulatedCar, speed_kmh: Floats, start: Start, ambient_c: float = _LAB_C) -> float:
    """In mg/km, on a day without scatter or a regeneration."""
    steady = replace(car.spec, run_to_run=1e-9)
    ignition = Cell("typical").on_the_rollers(0, [speed_kmh], Conditions(start, ambient_c=ambient_c), steady)
    simulation = Simulation(car, 0, replace(ignition, particle_filter=Ignition().particle_filter))
    return float(per_km(*true_readings(simulation, speed_kmh, 0)[:2]))


def simulated_ftp(car: SimulatedCar, ambient_c: float = _LAB_C) -> float:
    cold, warm = (simulated(car, UDDS, start, ambient_c) for start in Start)
    return _COLD_WEIGHT * cold + (1 - _COLD_WEIGHT) * warm


def hardest_weave() -> Floats:
    """Of the planner's plain cycles, as a person drives it, the one that takes the most work."""
    driven_kmh = human(NEDC)
    room = Room(
        load_cycle("NEDC"),
        driven_kmh,
        15,
        DrivingLimits(max_power_w_kg=25, idle_kmh=7),
        [Attempt(NEDC, driven_kmh)],
    )
    return max(map(room.safe, weaves(NEDC)), key=work)


def human(target_kmh: Floats) -> Floats:
    return true_readings(Simulation(SimulatedCar("any")), target_kmh, 0)[0]


def span(values: list[float], form: str = "+.0f") -> str:
    return f"{min(values):{form}} to {max(values):{form}}, median {np.median(values):{form}}"


def main(diesels: Path, us06_file: Path) -> None:
    with diesels.open(encoding="utf-8") as file:
        real = [row for row in csv.DictReader(file) if row["make"] not in _LEFT_OUT]
    us06 = np.loadtxt(us06_file, delimiter=",", skiprows=1, usecols=1) * KMH_PER_MS
    harder = [(float(row["ftp"]), float(row["us06"])) for row in real]
    frost = [float(row["ftp_minus_7c"]) - float(row["ftp"]) for row in real if row["ftp_minus_7c"]]
    ratio = work(us06) / work(FTP)
    print(f"The US06 takes {ratio:.2f} times the FTP's work per km.")
    print(f"Cost of speed: {max(hard - 1.5 * ftp * ratio for ftp, hard in harder) / (ratio - 1):.0f} mg/km")
    print(f"Cost of ambient: {max(frost) / _COLD_WEIGHT * distance_km(UDDS) / (_LAB_C - _FROST_C):.0f} mg/°C")

    weave_kmh = hardest_weave()
    plain, hard = human(NEDC), human(weave_kmh)
    print(f"The hardest weave takes {work(hard) / work(plain):.2f} times the NEDC's work per km.")
    for model in phemlight.MODELS:
        base, loaded, cool = (
            float(per_km(kmh, phemlight.nox_mg_s(model, kmh, c)))
            for kmh, c in ((plain, 23), (hard, 23), (plain, 10))
        )
        print(f"{model}: {base:.0f} mg/km, × {loaded / base:.2f} on that weave, × {cool / base:.2f} at 10 °C")

    population = [honest_car(number) for number in range(_CARS)]
    new = [each.car for each in population if each.emission_class != "euro5"]
    old = [each.car for each in population if each.emission_class == "euro5"]
    ftp = np.array([simulated_ftp(car) for car in new])
    print(
        "FTP: real", span([pair[0] for pair in harder], ".0f"), "| simulated Euro 6", span(list(ftp), ".0f")
    )
    rises = [simulated(car, us06, Start.WARM) for car in new] - ftp
    print("US06: real", span([hard - ftp for ftp, hard in harder]), "| simulated Euro 6", span(list(rises)))
    rises = [simulated_ftp(car, _FROST_C) for car in new] - ftp
    print("-7 °C: real", span(frost), "| simulated Euro 6", span(list(rises)))
    nedc = np.array([simulated(car, NEDC, Start.COLD) for car in old])
    print("Simulated Euro 4 and 5 on the NEDC:", span(list(nedc), ".0f"))
    print(
        "  on that weave: ×", span(list([simulated(car, weave_kmh, Start.COLD) for car in old] / nedc), ".2f")
    )
    print("  at 10 °C: ×", span(list([simulated(car, NEDC, Start.COLD, 10) for car in old] / nedc), ".2f"))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
