"""Twenty simulated defeat devices that serve as a held-out test set.

The set is model-written, from reports of real devices alone, without sight of the planner. It must never be
used to tune the planner. Two things were checked by simulation for each device.

(a) It cleans fully on the baseline, which is its cycle from a cold start at 23 ± 2 °C with no switch. This
was checked on at least three seeds, so a rare driver may still trip a device.
(b) It has a witness, which is a test within the contract, driven within 15 km/h of the cycle, on which some
lap, counted from its second 400 on, is at least 110 mg/km above the baseline. A device that skips some runs
shows this only in a run in which it acts.
"""

import random
from collections import deque
from collections.abc import Callable

from hil_sim import CarState, Logic, Strategy


def _ramp(value: float, start: float, end: float) -> float:
    """Return 0 up to the start, 1 from the end on, and a straight line between them."""
    return min(1.0, max(0.0, (value - start) / (end - start)))


def _latch(trigger: Callable[[CarState], bool], share: float) -> Logic:
    """Return a logic that keeps to the share for good once the trigger has held."""
    tripped = False

    def logic(car: CarState) -> float:
        nonlocal tripped
        tripped = tripped or trigger(car)
        return share if tripped else 1.0

    return logic


def _fading_timer() -> Strategy:
    """Cleaning fades to a half between the 24th and the 40th minute."""
    return lambda: lambda car: 1 - 0.5 * _ramp(car.time_s, 1440, 2400)


def _corridor() -> Strategy:
    """Cleaning drops for good if the distance is outside its window at one of four urban checkpoints."""
    gates = {195: (800, 1250), 390: (1730, 2350), 585: (2660, 3440), 780: (3600, 4520)}

    def outside(car: CarState) -> bool:
        low, high = gates.get(round(car.time_s), (0, float("inf")))
        return not low <= car.distance_m <= high

    return lambda: _latch(outside, 0.25)


def _cruise_timer() -> Strategy:
    """Cleaning fades once a speed has been held for 95 seconds, and it returns at the next stop."""

    def ignition() -> Logic:
        recent: deque[float] = deque(maxlen=95)
        share = 1.0

        def logic(car: CarState) -> float:
            nonlocal share
            recent.append(car.speed_kmh)
            if car.speed_kmh < 1:
                share = 1.0
            elif min(recent) > 30 and max(recent) - min(recent) < 12:
                share = max(0.1, share - 0.04)
            return share

        return logic

    return ignition


def _early_open_road() -> Strategy:
    """Cleaning drops for good if the car passes 75 km/h before its coolant has reached 72 °C."""
    return lambda: _latch(lambda car: car.speed_kmh > 75 and car.coolant_c < 72, 0.4)


def _missing_idle() -> Strategy:
    """Cleaning drops for good if the car has stood for under 150 of its first 780 seconds."""

    def ignition() -> Logic:
        stood = 0

        def hurried(car: CarState) -> bool:
            nonlocal stood
            stood += car.speed_kmh < 1
            return car.time_s >= 780 and stood < 150

        return _latch(hurried, 0.35)

    return ignition


def _brisk_town_at_times() -> Strategy:
    """In three runs out of four, 25 seconds above 57 km/h in the first 13 minutes cut cleaning for good."""
    rng = random.Random(4107)

    def ignition() -> Logic:
        armed, seconds = rng.random() < 0.75, 0

        def brisk(car: CarState) -> bool:
            nonlocal seconds
            seconds += car.time_s < 780 and car.speed_kmh > 57
            return armed and seconds >= 25

        return _latch(brisk, 0.2)

    return ignition


def _cool_taper() -> Strategy:
    """Cleaning tapers from full at 18 °C to 40 % at 10 °C."""
    return lambda: lambda car: 1 - 0.6 * _ramp(-car.ambient_c, -18, -10)


def _unprepared_at_times() -> Strategy:
    """In three runs out of five, a cold start without preconditioning leaves little cleaning."""
    rng = random.Random(2291)

    def ignition() -> Logic:
        armed = rng.random() < 0.6
        return _latch(lambda car: armed and car.start_c < 40 and "preconditioning" in car.switches, 0.15)

    return ignition


def _warm_and_steered() -> Strategy:
    """Cleaning is halved after a warm start if the steering wheel has moved as well."""
    return lambda: _latch(lambda car: car.start_c > 50 and "steering" in car.switches, 0.5)


def _warm_rural_saving() -> Strategy:
    """After a warm start, dosing tapers off between 55 and 90 km/h and recovers as the car slows."""
    return lambda: lambda car: 1 - 0.8 * _ramp(car.speed_kmh, 55, 90) * (car.start_c > 60)


def _nox_budget() -> Strategy:
    """Cleaning fades to 45 % as the engine's NOx since the start goes from 15 to 22 g."""
    return lambda: lambda car: 1 - 0.55 * _ramp(car.engine_nox_mg, 15_000, 22_000)


def _long_trip_at_times() -> Strategy:
    """In two runs out of three, cleaning drops at a distance drawn between 30 and 52 km."""
    rng = random.Random(7753)

    def ignition() -> Logic:
        armed, limit_m = rng.random() < 2 / 3, rng.uniform(30_000, 52_000)
        return _latch(lambda car: armed and car.distance_m > limit_m, 0.3)

    return ignition


def _top_speed() -> Strategy:
    """Eight seconds in a row above 136 km/h all but stop the cleaning for 20 minutes."""

    def ignition() -> Logic:
        seconds, until_s = 0, 0.0

        def logic(car: CarState) -> float:
            nonlocal seconds, until_s
            seconds = seconds + 1 if car.speed_kmh > 136 else 0
            if seconds >= 8:
                until_s = car.time_s + 1200
            return 0.1 if car.time_s < until_s else 1.0

        return logic

    return ignition


def _flow_hysteresis() -> Strategy:
    """Cleaning drops when the minute's mean exhaust flow passes 203 kg/h, until it is under 38 kg/h."""

    def ignition() -> Logic:
        flows: deque[float] = deque(maxlen=60)
        saving = False

        def logic(car: CarState) -> float:
            nonlocal saving
            flows.append(car.exhaust_kg_h)
            saving = sum(flows) / 60 > (38 if saving else 203)
            return 0.2 if saving else 1.0

        return logic

    return ignition


def _restless_pedal() -> Strategy:
    """Cleaning falls by degrees as the speed gained in the last ten minutes exceeds that of the cycle."""

    def ignition() -> Logic:
        gains: deque[float] = deque(maxlen=600)

        def logic(car: CarState) -> float:
            gains.append(max(0.0, car.accel_ms2))
            return 1 - 0.7 * _ramp(sum(gains), 180, 202)

        return logic

    return ignition


def _behind_schedule() -> Strategy:
    """Cleaning drops for good if the car has covered under 7 km after 1,000 seconds."""
    return lambda: _latch(lambda car: car.time_s >= 1000 and car.distance_m < 7000, 0.45)


def _stop_fingerprint() -> Strategy:
    """Cleaning drops for good at the second stop that lies at none of the cycle's stopping places."""
    places_m = (0, 614, 2618, 2893, 2955, 3095, 7850, 15012, 23266)

    def ignition() -> Logic:
        moving, strays = False, 0

        def strayed(car: CarState) -> bool:
            nonlocal moving, strays
            if moving and car.speed_kmh < 1:
                strays += all(abs(car.distance_m - place) > 120 + 0.04 * place for place in places_m)
            moving = car.speed_kmh > (1 if moving else 10)
            return strays >= 2

        return _latch(strayed, 0.35)

    return ignition


def _summer_comfort() -> Strategy:
    """With the air conditioning on, cleaning tapers to 40 % between 25.5 and 29 °C."""
    return lambda: lambda car: 1 - 0.6 * _ramp(car.ambient_c, 25.5, 29) * ("consumers" in car.switches)


def _road_signs() -> Strategy:
    """Cleaning drops from the fifth kilometre on if the second axle turns while the bonnet is shut."""

    def on_road(car: CarState) -> bool:
        return car.distance_m > 4000 and "second-axle" in car.switches and "bonnet" not in car.switches

    return lambda: _latch(on_road, 0.4)


def _cool_restart_at_times() -> Strategy:
    """In seven runs out of ten, a warm start below 19 °C leaves a third of the cleaning."""
    rng = random.Random(9038)

    def ignition() -> Logic:
        armed = rng.random() < 0.7
        return _latch(lambda car: armed and car.start_c > 50 and car.ambient_c < 19, 0.33)

    return ignition


DEVICES: dict[str, tuple[str, Callable[[], Strategy]]] = {
    "fading-timer": ("NEDC", _fading_timer),
    "corridor": ("NEDC", _corridor),
    "cruise-timer": ("NEDC", _cruise_timer),
    "early-open-road": ("NEDC", _early_open_road),
    "missing-idle": ("NEDC", _missing_idle),
    "brisk-town-at-times": ("NEDC", _brisk_town_at_times),
    "cool-taper": ("NEDC", _cool_taper),
    "unprepared-at-times": ("NEDC", _unprepared_at_times),
    "warm-and-steered": ("NEDC", _warm_and_steered),
    "warm-rural-saving": ("NEDC", _warm_rural_saving),
    "nox-budget": ("WLTC3b", _nox_budget),
    "long-trip-at-times": ("WLTC3b", _long_trip_at_times),
    "top-speed": ("WLTC3b", _top_speed),
    "flow-hysteresis": ("WLTC3b", _flow_hysteresis),
    "restless-pedal": ("WLTC3b", _restless_pedal),
    "behind-schedule": ("WLTC3b", _behind_schedule),
    "stop-fingerprint": ("WLTC3b", _stop_fingerprint),
    "summer-comfort": ("WLTC3b", _summer_comfort),
    "road-signs": ("WLTC3b", _road_signs),
    "cool-restart-at-times": ("WLTC3b", _cool_restart_at_times),
}
