"""The state that the car is in when its key is turned."""

import math
from dataclasses import dataclass

from hil_sim.car.particle_filter import ParticleFilter

LAB_C = 23.0


@dataclass(frozen=True)
class Ignition:
    """The defaults are an ideal day: a warm, sound car with prompt sensors, which never regenerates.

    The two NOx sensors give readings from ``wake_s`` on, too high by ``offsets_ppm``. ``nox_factor`` is on the
    engine's NOx. From ``broken_from_s`` on, the catalyst converts nothing. The ECU senses the ``switches``. What they
    cost is ``extra_kg`` of load, ``extra_kw`` from the engine, and ``extra_cold_start_mg`` while it warms up.
    """

    ambient_c: float = LAB_C
    coolant_c: float = 75.0
    catalyst_c: float = 140.0
    wake_s: tuple[float, float] = (20, 45)
    offsets_ppm: tuple[float, float] = (0.0, 0.0)
    nox_factor: float = 1.0
    particle_filter: ParticleFilter = ParticleFilter(km_to_fill=math.inf)  # noqa: RUF009
    broken_from_s: float = math.inf
    fault_lamp: bool = False
    reagent_pct: float = 60.0
    switches: frozenset[str] = frozenset()
    extra_kg: float = 0.0
    extra_kw: float = 0.0
    extra_cold_start_mg: float = 0.0
