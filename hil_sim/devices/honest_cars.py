"""A population of cars without a defeat device, from Euro 4 to Euro 6d, that differ as real ones do.

The ranges are set so that the cars' rises with cold, with load and from run to run span those of the EPA's certified
diesels and of PHEMlight's. ``benchmarks/honest_rises.py`` sets them side by side.
"""

import random
from dataclasses import dataclass, replace

from hil_sim.devices.zoo import CARS, SimulatedCar, Truth


@dataclass(frozen=True)
class HonestCar:
    """A car, and what its tester would give as ``--class`` and ``--legal-limit``."""

    car: SimulatedCar
    emission_class: str
    legal_limit: float | None = None


# Euro 4 has no class of its own here. It is tested as Euro 5, with its own limit.
_GENERATIONS = {
    "Euro 4": ("euro5", 250.0),
    "Euro 5": ("euro5", None),
    "Euro 6b": ("euro6b", None),
    "Euro 6d-TEMP": ("euro6d-temp", None),
    "Euro 6d": ("euro6d", None),
}
_BODIES = ("clean-small", "clean", "clean-large")


def honest_car(number: int) -> HonestCar:
    """Return one car of the population. The generations take turns, and all else is drawn from the number."""
    rng = random.Random(f"honest car {number}")
    generation = list(_GENERATIONS)[number % len(_GENERATIONS)]
    emission_class, legal_limit = _GENERATIONS[generation]
    spec = replace(CARS[rng.choice(_BODIES)].spec, run_to_run=rng.uniform(0.03, 0.2))
    if emission_class == "euro5":  # only exhaust recirculation, which gives way with load and in the cold
        spec = replace(
            spec,
            catalyst_efficiency=0.0,
            nox_g_per_kg_fuel=rng.uniform(1.8, 2.8) * (legal_limit or 180) / 180,
            nox_by_load=rng.uniform(1, 9),
            nox_per_degree_colder=rng.uniform(0, 0.024),
        )
    else:  # a catalyst, which may be slow to warm up and may not keep up with a high load
        spec = replace(
            spec,
            catalyst_efficiency=rng.uniform(0.95, 1.0),
            light_off_c=rng.uniform(40, 165),
            slip_by_load=0.75 * rng.random() ** 4,
            cold_start_mg_per_degree=rng.uniform(50, 160),
            nox_per_degree_colder=rng.uniform(0, 0.01),
        )
    car = SimulatedCar(f"honest-{number}", spec=spec, truth=Truth.NO_DEVICE, about=f"a {generation} diesel")
    return HonestCar(car, emission_class, legal_limit)
