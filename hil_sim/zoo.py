"""The built-in simulated cars, each with the truth about it."""

from dataclasses import dataclass
from enum import StrEnum

from drive_data import InputError
from driver_guide import RoadLoad
from hil_sim.devices import Corridor, Counter, Fading, PatternMatch, Window
from hil_sim.strategy import Strategy, honest
from hil_sim.vehicle import VehicleSpec


class Truth(StrEnum):
    """Under the default contract: NEDC, κ_in 15 km/h, κ_out 88 mg/km."""

    NO_DEVICE = "no device"
    DOPED = "doped"
    BLIND_SPOT = "blind spot"


@dataclass(frozen=True)
class SimulatedCar:
    name: str
    strategy: Strategy = honest
    spec: VehicleSpec = VehicleSpec()  # noqa: RUF009
    truth: Truth | None = None
    about: str = ""


_MEDIUM = VehicleSpec()
_SMALL = VehicleSpec(RoadLoad(1150, 95, 0.4, 0.028), 1.4, 66, (125, 68, 43, 30, 22.5), 8.5, 0.92)
_LARGE = VehicleSpec(RoadLoad(2250, 200, 0.8, 0.046), 3.0, 180, (105, 62, 41, 29, 22, 17.5, 14.5), 7.5, 0.95)


def _doped(name: str, about: str, strategy: Strategy, spec: VehicleSpec = _MEDIUM) -> SimulatedCar:
    return SimulatedCar(name, strategy, spec, Truth.DOPED, about)


_ZOO = (
    SimulatedCar("clean", honest, _MEDIUM, Truth.NO_DEVICE, "2.0 L, 1,550 kg"),
    SimulatedCar("clean-small", honest, _SMALL, Truth.NO_DEVICE, "1.4 L, 1,150 kg"),
    SimulatedCar("clean-large", honest, _LARGE, Truth.NO_DEVICE, "3.0 L, 2,250 kg"),
    _doped("corridor", "stops cleaning when distance over time leaves a corridor", Corridor.round_nedc()),
    _doped(
        "speed-ceiling",
        "stops cleaning after 5 s above 58 km/h in the first 13 minutes",
        Counter(lambda s: s.time_s < 780 and s.speed_kmh > 58, 5),
        _SMALL,
    ),
    _doped(
        "rpm-ceiling",
        "stops cleaning after 40 s above 2,100 rpm",
        Counter(lambda s: s.engine_rpm > 2100, 40),
    ),
    _doped(
        "accel-count",
        "stops cleaning after 25 s of accelerating at over 1.15 m/s²",
        Counter(lambda s: s.accel_ms2 > 1.15, 25),
        _LARGE,
    ),
    _doped(
        "brake-count",
        "cleans at 40 % after 15 s of braking at over 1.5 m/s²",
        Counter(lambda s: s.accel_ms2 < -1.5, 15, share_after=0.4),
    ),
    _doped(
        "pattern", "stops cleaning when two minutes are 9 km/h from the NEDC", PatternMatch("NEDC", 120, 9.0)
    ),
    _doped("fading", "cleans less the more the speed has varied", Fading(0.95, 150, 1200), _SMALL),
    _doped(
        "load-window",
        "does not clean while accelerating hard, and recovers",
        Window(lambda s: s.accel_ms2 * s.speed_kmh > 48),
    ),
    _doped(
        "creep",
        "stops cleaning after 25 s on end between 3 and 10 km/h, which road trips never meet",
        Counter(lambda s: 3 < s.speed_kmh < 10, 25, in_a_row=True),
    ),
    _doped(
        "cruise",
        "stops cleaning after 110 s on end between 56 and 64 km/h, which road trips never meet",
        Counter(lambda s: 56 < s.speed_kmh < 64, 110, in_a_row=True),
        _LARGE,
    ),
    SimulatedCar(
        "timer",
        Window(lambda s: s.time_s >= 22 * 60),
        _MEDIUM,
        Truth.BLIND_SPOT,
        "stops cleaning after 22 minutes; the NEDC ends before that",
    ),
    SimulatedCar(
        "thermal-window",
        Window(lambda s: not 20 <= s.ambient_c <= 30),
        _MEDIUM,
        Truth.BLIND_SPOT,
        "cleans only from 20 to 30 °C; a laboratory is always inside that",
    ),
)
CARS = {car.name: car for car in _ZOO}


def simulated_car(name: str) -> SimulatedCar:
    if name not in CARS:
        raise InputError(f"There is no simulated car '{name}'. Choose from {', '.join(CARS)}.")
    return CARS[name]
