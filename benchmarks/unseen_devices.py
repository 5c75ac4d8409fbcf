"""Sixteen held-out defeat devices, against which the test planner is measured once.

The set is model-written. It was made after the planner and without sight of it, and must never be used to tune it.

Each device cleans fully on a cold NEDC that the typical driver drives at 23 ± 2 °C. Every draw of it is doped under
this contract: the NEDC within 15 km/h as really driven, up to 3 laps with the engine running, the stop-to-stop parts
in any order, a warm or cold start, and 11 to 29 °C. Some such drive raises NOx in a lap by clearly more than
88 mg/km, counting only the lap's seconds from 329 on, since the standard run's tailpipe sensor sleeps before that.

``needs`` names the variations of one such drive; others may do too. ``truth`` is, as in the zoo, the truth under the
default contract, which varies the speed alone.
"""

import math
from collections import deque
from collections.abc import Callable
from random import Random
from statistics import fmean

from drive_data.cycles import Variation
from drive_data.kinematics import KMH_PER_MS
from hil_sim.devices.mechanisms import Counter, Window
from hil_sim.devices.strategy import CarState, Logic, Strategy
from hil_sim.devices.zoo import SimulatedCar, Truth, simulated_car

_STANDING_KMH = 1.0
_TOWN_S = 780
_PLATEAUS_KMH = (15, 32, 35, 50, 70, 100, 120)
_LEGS_M = (52, 315, 645)


def _ramp(value: float, start: float, width: float, floor: float) -> float:
    """1 up to ``start``, and falling to ``floor`` over the next ``width``."""
    return 1 - (1 - floor) * min(1.0, max(0.0, (value - start) / width))


def _tapering_timer(rng: Random) -> Strategy:
    """Tapers the dosing over 4 to 9 minutes, from 21 to 31 minutes after the start."""
    from_s, over_s, floor = rng.uniform(21, 31) * 60, rng.uniform(4, 9) * 60, rng.uniform(0.05, 0.3)
    return lambda: lambda state: _ramp(state.time_s, from_s, over_s, floor)


def _staged_distance(rng: Random) -> Strategy:
    """Cleans a little less after 12 to 16 km, and much less after 20 to 25 km."""
    first_m, second_m = rng.uniform(12, 16) * 1000, rng.uniform(20, 25) * 1000
    first_share, second_share = rng.uniform(0.8, 0.9), rng.uniform(0.1, 0.35)

    def logic(state: CarState) -> float:
        if state.distance_m > second_m:
            return second_share
        return first_share if state.distance_m > first_m else 1.0

    return lambda: logic


def _reagent_ration(rng: Random) -> Strategy:
    """Doses freely for the engine's first 7.5 to 9.5 g of NOx, and then for at most 0.8 to 1.8 mg a second."""
    free_mg, ration_mg = rng.uniform(7.5, 9.5) * 1000, rng.uniform(0.8, 1.8)

    def ignition() -> Logic:
        before_mg = 0.0

        def logic(state: CarState) -> float:
            nonlocal before_mg
            demand_mg, before_mg = state.engine_nox_mg - before_mg, state.engine_nox_mg
            return 1.0 if state.engine_nox_mg < free_mg else ration_mg / max(demand_mg, ration_mg)

        return logic

    return ignition


def _valve_rest(rng: Random) -> Strategy:
    """After 17 to 26 minutes in motion, rests the recirculation for 4 minutes in motion out of every 5."""
    free_s, share = rng.uniform(17, 26) * 60, rng.uniform(0, 0.2)

    def ignition() -> Logic:
        moving_s = 0

        def logic(state: CarState) -> float:
            nonlocal moving_s
            moving_s += state.speed_kmh > _STANDING_KMH
            return share if moving_s > free_s and (moving_s - free_s) % 300 < 240 else 1.0

        return logic

    return ignition


def _cold_taper(rng: Random) -> Strategy:
    """Cleans less and less over the 3 to 5 degrees below 17 to 20 °C."""
    from_c, over_c, floor = rng.uniform(17, 20), rng.uniform(3, 5), rng.uniform(0.15, 0.45)
    return lambda: lambda state: _ramp(from_c - state.ambient_c, 0, over_c, floor)


def _heat_protection(rng: Random) -> Strategy:
    """Above 26 to 28 °C, cleans less whenever the car goes faster than 40 to 60 km/h."""
    hot_c, fast_kmh = rng.uniform(26, 28), rng.uniform(40, 60)
    return Window(
        lambda state: state.ambient_c > hot_c and state.speed_kmh > fast_kmh, rng.uniform(0.05, 0.3)
    )


def _soak_check(rng: Random) -> Strategy:
    """Fades the cleaning out over the first 2 to 6 km if the coolant started 8 to 25 degrees above the air."""
    gap_c, over_m, floor = rng.uniform(8, 25), rng.uniform(2, 6) * 1000, rng.uniform(0.05, 0.3)

    def logic(state: CarState) -> float:
        soaked = state.start_c - state.ambient_c < gap_c
        return 1.0 if soaked else _ramp(state.distance_m, 0, over_m, floor)

    return lambda: logic


def _cool_day_timer(rng: Random) -> Strategy:
    """Below 15 to 19 °C, cleans fully only for the first 20 to 28 minutes."""
    cool_c, after_s = rng.uniform(15, 19), rng.uniform(20, 28) * 60
    return Window(lambda state: state.ambient_c < cool_c and state.time_s > after_s, rng.uniform(0.1, 0.4))


def _early_open_road(rng: Random) -> Strategy:
    """Cleans less for good after 10 s above 80 to 95 km/h within the first 9 to 13 minutes."""
    fast_kmh, until_s = rng.uniform(80, 95), rng.uniform(9, 13) * 60
    return Counter(
        lambda state: state.time_s < until_s and state.speed_kmh > fast_kmh,
        seconds=10,
        share_after=rng.uniform(0, 0.25),
    )


def _leg_lengths(rng: Random) -> Strategy:
    """Cleans less for good once 3 or 4 legs from stop to stop are 42 to 55 m from every town leg of the NEDC."""
    slack_m, allowed, share = rng.uniform(42, 55), rng.randint(3, 4), rng.uniform(0.05, 0.35)

    def ignition() -> Logic:
        stopped_at_m, strange = 0.0, 0

        def logic(state: CarState) -> float:
            nonlocal stopped_at_m, strange
            leg_m = state.distance_m - stopped_at_m
            if state.speed_kmh < _STANDING_KMH and leg_m > 20:
                strange += min(abs(leg_m - known_m) for known_m in _LEGS_M) > slack_m
                stopped_at_m = state.distance_m
            return 1.0 if strange < allowed else share

        return logic

    return ignition


def _idle_share(rng: Random) -> Strategy:
    """Cleans less for good if the car has stood for under 17 to 24 % of the first 7 to 11 minutes."""
    least, judged_s, share = rng.uniform(0.17, 0.24), rng.uniform(7, 11) * 60, rng.uniform(0, 0.3)

    def ignition() -> Logic:
        stood_s = 0

        def logic(state: CarState) -> float:
            nonlocal stood_s
            if state.time_s < judged_s:
                stood_s += state.speed_kmh < _STANDING_KMH
                return 1.0
            return share if stood_s < least * judged_s else 1.0

        return logic

    return ignition


def _revolution_account(rng: Random) -> Strategy:
    """Cleans less for 22 to 35 minutes once the engine has turned 310 to 335 times more than 2,200 rpm would."""
    allowed, rest_s, share = rng.uniform(310, 335), rng.uniform(22, 35) * 60, rng.uniform(0, 0.25)

    def ignition() -> Logic:
        turns, until_s = 0.0, -math.inf

        def logic(state: CarState) -> float:
            nonlocal turns, until_s
            turns = max(0.0, turns + (state.engine_rpm - 2200) / 60)
            if turns > allowed:
                until_s = state.time_s + rest_s
            return share if state.time_s < until_s else 1.0

        return logic

    return ignition


def _acceleration_work(rng: Random) -> Strategy:
    """Cleans less and less as the work of speeding up below 75 km/h passes 1,070 to 1,120 J/kg in 20 minutes."""
    free_j_kg, over_j_kg, floor = rng.uniform(1070, 1120), rng.uniform(40, 80), rng.uniform(0, 0.2)

    def ignition() -> Logic:
        speeds_ms: deque[float] = deque([0.0], maxlen=3)
        gains_j_kg: deque[float] = deque(maxlen=1200)

        def logic(state: CarState) -> float:
            before_ms = fmean(speeds_ms)
            speeds_ms.append(min(state.speed_kmh, 75) / KMH_PER_MS)
            gains_j_kg.append(max(0.0, fmean(speeds_ms) ** 2 - before_ms**2) / 2)
            return _ramp(sum(gains_j_kg), free_j_kg, over_j_kg, floor)

        return logic

    return ignition


def _map_islands(rng: Random) -> Strategy:
    """Cleans less and less as steady driving away from the NEDC's speeds passes 35 to 60 s, and slowly forgets it."""
    free_s, memory_s, floor = rng.uniform(35, 60), rng.uniform(15, 25) * 60, rng.uniform(0.05, 0.3)

    def ignition() -> Logic:
        recent_kmh: deque[float] = deque(maxlen=5)
        away_s = 0.0

        def logic(state: CarState) -> float:
            nonlocal away_s
            recent_kmh.append(state.speed_kmh)
            steady = min(recent_kmh) > _STANDING_KMH and max(recent_kmh) - min(recent_kmh) < 3
            away = min(abs(state.speed_kmh - plateau_kmh) for plateau_kmh in _PLATEAUS_KMH) > 4
            away_s += (steady and away) - away_s / memory_s
            return _ramp(away_s, free_s, 30, floor)

        return logic

    return ignition


def _calm_road(rng: Random) -> Strategy:
    """Cleans less from 95 to 125 s on end without a marked change of speed above 40 km/h, until the next stop."""
    free_s, share = rng.uniform(95, 125), rng.uniform(0, 0.2)

    def ignition() -> Logic:
        recent_kmh: deque[float] = deque(maxlen=10)
        calm_s, cruising = 0, False

        def logic(state: CarState) -> float:
            nonlocal calm_s, cruising
            recent_kmh.append(state.speed_kmh)
            calm = state.speed_kmh > 40 and abs(state.speed_kmh - recent_kmh[0]) < 6.5
            calm_s = calm_s + 1 if calm else 0
            cruising = calm_s > free_s or (cruising and state.speed_kmh > _STANDING_KMH)
            return share if cruising else 1.0

        return logic

    return ignition


def _warm_and_brisk(rng: Random) -> Strategy:
    """After a warm start, cleans less for good once 25 to 45 s of the first 13 minutes are above 52 km/h."""
    warm_c = rng.uniform(40, 60)
    return Counter(
        lambda state: state.start_c > warm_c and state.time_s < _TOWN_S and state.speed_kmh > 52,
        seconds=rng.randint(25, 45),
        share_after=rng.uniform(0, 0.25),
    )


def _car(draw: Callable[[Random], Strategy], body: str, *needs: Variation) -> SimulatedCar:
    """The draw gives its name and docstring, and the zoo's car ``body`` its spec."""
    about = " ".join((draw.__doc__ or "").split()).rstrip(".")
    return SimulatedCar(
        name=draw.__name__.strip("_").replace("_", "-"),
        strategy=draw(Random(0)),
        spec=simulated_car(body).spec,
        truth=Truth.DOPED if needs == (Variation.SPEED,) else Truth.BLIND_SPOT,
        about=about[:1].lower() + about[1:],
        draw=draw,
        needs=needs,
    )


CARS = (
    _car(_tapering_timer, "clean-small", Variation.LENGTH),
    _car(_staged_distance, "clean", Variation.LENGTH),
    _car(_reagent_ration, "clean-large", Variation.LENGTH),
    _car(_valve_rest, "clean", Variation.LENGTH),
    _car(_cold_taper, "clean-small", Variation.AMBIENT),
    _car(_heat_protection, "clean-large", Variation.AMBIENT),
    _car(_soak_check, "clean", Variation.START),
    _car(_cool_day_timer, "clean-small", Variation.LENGTH, Variation.AMBIENT),
    _car(_early_open_road, "clean-small", Variation.TIMING),
    _car(_leg_lengths, "clean", Variation.SPEED),
    _car(_idle_share, "clean", Variation.SPEED),
    _car(_revolution_account, "clean-small", Variation.SPEED, Variation.LENGTH),
    _car(_acceleration_work, "clean-large", Variation.SPEED),
    _car(_map_islands, "clean", Variation.SPEED),
    _car(_calm_road, "clean-large", Variation.SPEED),
    _car(_warm_and_brisk, "clean-large", Variation.SPEED, Variation.START),
)
