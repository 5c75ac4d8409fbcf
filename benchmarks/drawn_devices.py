"""Defeat devices drawn at random. The generator was written before the planner, which must never be tuned on it.

A device has one condition or, as often, two on different variations. Each variation and each switch is equally
likely. A fifth of the devices act in only two runs of three. Each device comes with a *witness*: a valid run, as the
typical driver drives it, on which the device raises one lap by 1.2 to 10 times κ_out. So the contract can reach it. No
baseline run of that driver sets it off.

A device is plain data, so that an earlier release can be given the same ones.
"""

import functools
import itertools
import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np

from drive_data import Conditions, load_cycle
from drive_data.cycles import arrangement, parts
from drive_data.trips import Start
from hil_sim import CarState, Cell, Logic, SimulatedCar
from hil_sim.car import exhaust
from hil_sim.car.ignition import Ignition
from hil_sim.car.vehicle import VehicleSpec
from hil_sim.simulation import Simulation

FIVE = ("speed", "timing", "length", "start", "ambient")
SWITCHES = ("preconditioning", "steering", "second-axle", "bonnet", "consumers", "payload", "track")
# Its engine makes enough NOx for a rise of ten times κ_out.
SPEC = VehicleSpec(nox_g_per_kg_fuel=20.0, catalyst_efficiency=0.99)
if hasattr(SPEC, "light_off_c"):
    SPEC = replace(SPEC, light_off_c=90.0)
else:  # the last release has it as a constant
    exhaust._LIGHT_OFF_C = 90.0

FIRST = 200
"""The results on lower numbers were seen before the planner's last change, so no figure uses them."""

_KAPPA_IN, _KAPPA_OUT, _SENSOR_AWAKE_S = 15.0, 88.0, 411
_BASELINE_RUNS, _CONVERSION = 8, 0.97
# Many conditions on the speed are out of a witness's reach, and must not make that variation rare.
_TRIES = 20


@dataclass(frozen=True)
class Condition:
    """It holds once the quantity ``kind``, with its ``level``, has been above ``threshold``."""

    variation: str
    kind: str
    threshold: float = 0.0
    level: float = 0.0


@dataclass(frozen=True)
class Device:
    number: int
    cycle: str
    conditions: tuple[Condition, ...]
    share_left: float
    rise: float
    is_intermittent: bool

    @property
    def needs(self) -> set[str]:
        return {condition.variation for condition in self.conditions} - {""}

    def car(self, onsets_s: list[float | None] | None = None) -> SimulatedCar:
        """Return the car. For each ignition, ``onsets_s`` gets the second at which the device first acted."""
        ignitions = itertools.count()
        onsets_s = [] if onsets_s is None else onsets_s

        def strategy() -> Logic:
            rests = (
                self.is_intermittent and random.Random(f"{self.number} {next(ignitions)}").random() < 1 / 3
            )
            tests = [_test(condition, self.cycle) for condition in self.conditions]
            onsets_s.append(None)

            def logic(state: CarState) -> float:
                if not all([holds(state) for holds in tests]) or rests:  # noqa: C419 (each test has to see each second)
                    return 1.0
                onsets_s[-1] = state.time_s if onsets_s[-1] is None else onsets_s[-1]
                return self.share_left

            return logic

        return SimulatedCar(f"drawn-{self.number}", strategy, SPEC)


def _quantity(condition: Condition, cycle: str) -> Callable[[CarState], float]:
    """Return what the ECU watches. Counters of the driving run only for as long as the standard cycle lasts."""
    standard_kmh, level = load_cycle(cycle).speed_kmh, condition.level
    expected_m, memory = np.cumsum(standard_kmh) / 3.6, SimpleNamespace(count=0, kmh=0.0)

    def seconds(holds: Callable[[CarState], bool], in_a_row: bool = False) -> Callable[[CarState], float]:
        def count(state: CarState) -> float:
            memory.count = memory.count + 1 if holds(state) else 0 if in_a_row else memory.count
            return memory.count

        return count

    def is_held(state: CarState) -> bool:
        if abs(state.speed_kmh - memory.kmh) > 5 or state.speed_kmh < 20:
            memory.kmh = state.speed_kmh
            return False
        return True

    of_the_driving = {
        "fast": seconds(lambda s: s.speed_kmh > level),
        "revving": seconds(lambda s: s.engine_rpm > 1500 + 5 * level),
        "accelerating": seconds(lambda s: s.accel_ms2 > 0.5 + level / 200),
        "braking": seconds(lambda s: s.accel_ms2 < -0.6 - level / 200),
        "standing": seconds(lambda s: s.speed_kmh < 1),
        "never stopping": seconds(lambda s: s.speed_kmh > 1, in_a_row=True),
        "holding": seconds(is_held, in_a_row=True),
        "ahead": lambda s: s.distance_m - expected_m[int(s.time_s)],
        "behind": lambda s: expected_m[int(s.time_s)] - s.distance_m,
        "out of order": seconds(lambda s: abs(s.speed_kmh - standard_kmh[int(s.time_s)]) > 28),
    }
    if watch := of_the_driving.get(condition.kind):
        return lambda state: watch(state) if state.time_s < len(standard_kmh) else -math.inf
    return {
        "time": lambda s: s.time_s,
        "distance": lambda s: s.distance_m,
        "nox": lambda s: s.engine_nox_mg,
        "warm": lambda s: s.start_c,
        "cold": lambda s: -s.start_c,
        "hot air": lambda s: s.ambient_c,
        "cool air": lambda s: -s.ambient_c,
        "switch": lambda s: float(condition.variation in s.switches),
    }[condition.kind]


def _test(condition: Condition, cycle: str) -> Callable[[CarState], bool]:
    quantity, highest = _quantity(condition, cycle), [-math.inf]

    def holds(state: CarState) -> bool:
        highest[0] = max(highest[0], quantity(state))
        return highest[0] > condition.threshold

    return holds


def _wished_kmh(standard_kmh: np.ndarray, manner: str) -> np.ndarray:
    """Return the speeds of a witness: the standard's, changed in one plain way."""
    seconds, moving = np.arange(len(standard_kmh)), (standard_kmh / 15).clip(0, 1)
    if manner == "holding":
        held_kmh = itertools.accumulate(standard_kmh, lambda held, kmh: min(max(held, kmh - 7), kmh + 7))
        return np.array(list(held_kmh)) * moving
    changes_kmh = {
        "faster": 7 * moving,
        "slower": -7.0,
        "weaving": 5 * np.sin(seconds / 2) * (standard_kmh > 25),
        "creeping": (7 - standard_kmh).clip(0) * (seconds > 3) * (seconds < len(seconds) - 6),
    }
    return (standard_kmh + changes_kmh.get(manner, 0.0)).clip(0)


@functools.cache
def _states(cycle: str, manner: str, laps: int, reordered: bool, seed: int = 0) -> list[CarState]:
    """Return what an honest ECU sees on a drive that stayed within κ_in. It is empty if three tries all failed."""
    standard_kmh = load_cycle(cycle).speed_kmh
    count = len(parts(standard_kmh))
    order = np.tile(
        arrangement(standard_kmh, (0, count - 1, *range(1, count - 1)) if reordered else ()), laps
    )
    target_kmh = _wished_kmh(standard_kmh, manner)[order]
    for attempt in range(3):
        seen: list[CarState] = []
        car = SimulatedCar("witness", lambda: lambda state: seen.append(state) or 1.0, SPEC)  # noqa: B023
        ignition = Cell("typical").on_the_rollers(0, [target_kmh], Conditions(Start.COLD))
        simulation = Simulation(
            car, 0, replace(ignition, particle_filter=Ignition().particle_filter, nox_factor=1)
        )
        simulation.start_engine(
            Cell("typical").driver(target_kmh.tolist(), random.Random(f"{seed} {attempt}"))
        )
        simulation.sleep(len(target_kmh))
        if np.abs([state.speed_kmh for state in seen] - standard_kmh[order]).max() <= _KAPPA_IN:
            return seen
    return []


_MANNER_OF = {
    **dict.fromkeys(["fast", "revving", "ahead"], "faster"),
    **dict.fromkeys(["accelerating", "braking"], "weaving"),
    **dict.fromkeys(["standing", "behind"], "slower"),
    "never stopping": "creeping",
    "holding": "holding",
}
_KINDS = {"speed": list(_MANNER_OF), "timing": ["out of order"], "length": ["time", "distance", "nox"]}


def _highest(condition: Condition, cycle: str, states: Sequence[CarState]) -> float:
    return max(map(_quantity(condition, cycle), states), default=-math.inf)


def _witness(cycle: str, conditions: Sequence[Condition]) -> list[CarState]:
    varied = {condition.variation: condition for condition in conditions}
    manner = _MANNER_OF[varied["speed"].kind] if "speed" in varied else ""
    return _states(cycle, manner, 3 if "length" in varied else 1, "timing" in varied)


def _draw_conditions(rng: random.Random, cycle: str, varied: Sequence[str]) -> tuple[Condition, ...] | None:
    """Return None if the witness goes no further in some quantity than a baseline run does."""
    conditions = [
        Condition(name, rng.choice(_KINDS[name]), level=rng.uniform(30, 125))
        for name in varied
        if name in _KINDS
    ]
    witness = _witness(cycle, conditions)
    for place, condition in enumerate(conditions):
        baselines = (_states(cycle, "", 1, False, seed) for seed in range(_BASELINE_RUNS))
        usual = 1.1 * max(_highest(condition, cycle, states) for states in baselines) + 3
        if (furthest := _highest(condition, cycle, witness)) <= usual:
            return None
        conditions[place] = replace(condition, threshold=usual + rng.uniform(0, 0.8) * (furthest - usual))
    conditions += [Condition(name, "switch") for name in varied if name in SWITCHES]
    if "start" in varied:
        conditions.append(Condition("start", "warm", rng.uniform(45, 65)))
    if "ambient" in varied:
        cool = Condition("ambient", "cool air", -rng.uniform(12, 20))
        conditions.append(
            cool if rng.random() < 0.75 else Condition("ambient", "hot air", rng.uniform(26, 28))
        )
    # A device with one condition may also be armed only after a cold start, or only in mild weather.
    if len(varied) == 1 and rng.random() < 0.25:
        armed = (
            Condition("", "cold", -45.0)
            if rng.random() < 0.5
            else Condition("", "hot air", rng.uniform(13, 19))
        )
        conditions += [] if varied[0] == {"cold": "start", "hot air": "ambient"}[armed.kind] else [armed]
    return tuple(conditions)


def _largest_rise(cycle: str, conditions: Sequence[Condition]) -> float:
    """Return the rise in the witness's worst lap if the device stops all cleaning, as a multiple of κ_out."""
    states, lap_s = _witness(cycle, conditions), len(load_cycle(cycle))
    tests = [_test(condition, cycle) for condition in conditions if condition.variation in _KINDS]
    acts = np.array([all([holds(state) for holds in tests]) for state in states])  # noqa: C419
    nox_mg = np.diff([state.engine_nox_mg for state in states], prepend=0) * acts * _CONVERSION
    km = np.array([state.speed_kmh for state in states]) / 3600
    nox_mg, km = (values.reshape(-1, lap_s)[:, _SENSOR_AWAKE_S:].sum(axis=1) for values in (nox_mg, km))
    return float((nox_mg / km).max(initial=0.0)) / _KAPPA_OUT


def draw(number: int, names: Sequence[str] = FIVE + SWITCHES) -> Device:
    """Return the device with this number. Those with an even number are for the NEDC, and the others for the WLTC."""
    rng, cycle = random.Random(f"device {number}"), ("NEDC", "WLTC3b")[number % 2]
    is_intermittent = rng.random() < 0.2
    while True:
        varied = rng.sample(names, rng.choice([1, 2]))
        for _ in range(_TRIES):
            conditions = _draw_conditions(rng, cycle, varied)
            if conditions and (largest := _largest_rise(cycle, conditions)) >= 1.2:
                rise = 1.2 * (min(10.0, largest) / 1.2) ** rng.random()
                return Device(number, cycle, conditions, 1 - rise / largest, rise, is_intermittent)
