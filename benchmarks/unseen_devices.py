"""Sixteen held-out defeat devices, against which the test planner is measured once.

The set is model-written. It was made after the planner and without sight of it, and must never be used to tune it.

Each device cleans fully on a cold NEDC by the typical driver at 23 ± 2 °C. Each draw is doped under this contract:
the NEDC within 15 km/h as really driven, up to 3 laps with the engine running, its stop-to-stop parts in any order,
a warm or cold start, and 11 to 29 °C. Doped means that some lap's NOx, counted from its second 329 on, rises by more
than 88 mg/km; the devices are sized for at least 110. A car's ``needs`` are the variations of one drive that shows
this. Other drives may show it too.
"""

from collections import deque
from collections.abc import Callable
from random import Random
from statistics import fmean

from drive_data.cycles import Variation
from drive_data.kinematics import KMH_PER_MS
from hil_sim.devices.mechanisms import Hysteresis, Window
from hil_sim.devices.strategy import CarState, Logic, Strategy
from hil_sim.devices.zoo import SimulatedCar, Truth, simulated_car

_SMALL, _MEDIUM, _LARGE = "clean-small", "clean", "clean-large"
_STANDING_BELOW_KMH = 1.0
_NEDC_PLATEAUS_KMH = (15, 32, 35, 50, 70, 100, 120)
_NEDC_HOPS_M = (52, 315, 650, 6955)


def _share_left(rng: Random) -> float:
    return rng.uniform(0.05, 0.4)


def _taper(excess: float, width: float, floor: float) -> float:
    """1 up to an excess of 0, then falling evenly to ``floor`` at an excess of ``width``."""
    return 1 - (1 - floor) * min(1.0, max(0.0, excess / width))


def _tapered(excess: Callable[[CarState], float], width: float, floor: float) -> Strategy:
    return lambda: lambda state: _taper(excess(state), width, floor)


def _fading_timer(rng: Random) -> Strategy:
    """Tapers the dosing over 4 to 10 minutes, from 22 to 34 minutes after the start."""
    from_s, fade_s = rng.uniform(22, 34) * 60, rng.uniform(4, 10) * 60
    return _tapered(lambda state: state.time_s - from_s, fade_s, _share_left(rng))


def _distance_stairs(rng: Random) -> Strategy:
    """Lowers the dosing in three steps, the first after 12.5 to 18 km and then one every 3 to 4.5 km."""
    first_m, step_m = rng.uniform(12_500, 18_000), rng.uniform(3000, 4500)
    return _tapered(lambda state: 1 + (state.distance_m - first_m) // step_m, 3, _share_left(rng))


def _reagent_ration(rng: Random) -> Strategy:
    """Has reagent for 5 to 6 g of NOx at the start, and after that only a small ration for each kilometre."""
    stock_mg, ration_mg_km = rng.uniform(5000, 6000), rng.uniform(15, 40)

    def ignition() -> Logic:
        dosed_mg = seen_mg = 0.0

        def logic(state: CarState) -> float:
            nonlocal dosed_mg, seen_mg
            wanted_mg, seen_mg = state.engine_nox_mg - seen_mg, state.engine_nox_mg
            left_mg = max(0.0, stock_mg + ration_mg_km * state.distance_m / 1000 - dosed_mg)
            share = min(1.0, left_mg / 200)
            dosed_mg += share * wanted_mg
            return share

        return logic

    return ignition


def _cool_taper(rng: Random) -> Strategy:
    """Tapers the cleaning over 3 to 5 degrees, downwards from 16.5 to 19.5 °C."""
    from_c, width_c = rng.uniform(16.5, 19.5), rng.uniform(3, 5)
    return _tapered(lambda state: from_c - state.ambient_c, width_c, _share_left(rng))


def _heat_protection(rng: Random) -> Strategy:
    """Cleans less above 26 to 28 °C, once the engine has run for 5 to 10 minutes."""
    above_c, after_s = rng.uniform(26, 28), rng.uniform(5, 10) * 60
    return Window(lambda state: state.ambient_c > above_c and state.time_s > after_s, _share_left(rng))


def _cool_day_timer(rng: Random) -> Strategy:
    """Cleans less after 21 to 30 minutes, but only below 17 to 20 °C."""
    below_c, after_s = rng.uniform(17, 20), rng.uniform(21, 30) * 60
    return Window(lambda state: state.ambient_c < below_c and state.time_s > after_s, _share_left(rng))


def _soak_check(rng: Random) -> Strategy:
    """Tapers the dosing over the first 2 to 5 km if the engine starts 8 to 25 degrees warmer than the air."""
    warmer_c, fade_m = rng.uniform(8, 25), rng.uniform(2000, 5000)
    return _tapered(
        lambda state: state.distance_m if state.start_c - state.ambient_c > warmer_c else 0.0,
        fade_m,
        _share_left(rng),
    )


def _warm_flow_cap(rng: Random) -> Strategy:
    """After a warm start, doses for no more than 45 to 65 kg/h of exhaust."""
    warm_c, cap_kg_h = rng.uniform(35, 60), rng.uniform(45, 65)

    def logic(state: CarState) -> float:
        return cap_kg_h / max(cap_kg_h, state.exhaust_kg_h) if state.start_c > warm_c else 1.0

    return lambda: logic


def _town_first(rng: Random) -> Strategy:
    """Cleans less for good if the car passes 60 to 66 km/h within its first 2.3 to 3.6 km."""
    fast_kmh, town_m, floor = rng.uniform(60, 66), rng.uniform(2300, 3600), _share_left(rng)

    def ignition() -> Logic:
        left_early = False

        def logic(state: CarState) -> float:
            nonlocal left_early
            left_early = left_early or (state.speed_kmh > fast_kmh and state.distance_m < town_m)
            return floor if left_early else 1.0

        return logic

    return ignition


def _test_over(rng: Random) -> Strategy:
    """Takes the first stop after 90 to 110 km/h for the test's end, and tapers over the next 1 to 3 km."""
    fast_kmh, fade_m, floor = rng.uniform(90, 110), rng.uniform(1000, 3000), _share_left(rng)

    def ignition() -> Logic:
        was_fast = False
        end_m: float | None = None

        def logic(state: CarState) -> float:
            nonlocal was_fast, end_m
            was_fast = was_fast or state.speed_kmh > fast_kmh
            if end_m is None and was_fast and state.speed_kmh < _STANDING_BELOW_KMH:
                end_m = state.distance_m
            return 1.0 if end_m is None else _taper(state.distance_m - end_m - 50, fade_m, floor)

        return logic

    return ignition


def _motorway_mode(rng: Random) -> Strategy:
    """Cleans less for 20 to 30 minutes after five seconds' mean speed passes 123 to 124 km/h."""
    return Hysteresis(
        lambda state: state.speed_kmh,
        window_s=5,
        limit=rng.uniform(123, 124),
        recovery_s=rng.uniform(20, 30) * 60,
        share_after=_share_left(rng),
    )


def _driving_style(rng: Random) -> Strategy:
    """Rates each 2 km by relative positive acceleration, and tapers in the next 2 km from 0.215 to 0.235 m/s²."""
    calm_ms2, floor = rng.uniform(0.215, 0.235), _share_left(rng)

    def ignition() -> Logic:
        share, from_m, work_j_kg = 1.0, 0.0, 0.0

        def logic(state: CarState) -> float:
            nonlocal share, from_m, work_j_kg
            work_j_kg += max(0.0, state.accel_ms2) * state.speed_kmh / KMH_PER_MS
            if (rated_m := state.distance_m - from_m) >= 2000:
                share = _taper(work_j_kg / rated_m - calm_ms2, 0.03, floor)
                from_m, work_j_kg = state.distance_m, 0.0
            return share

        return logic

    return ignition


def _idle_share(rng: Random) -> Strategy:
    """Cleans less for good if the car stood for under 20 to 26 % of its first 9 to 12 minutes."""
    least, judged_s, floor = rng.uniform(0.20, 0.26), rng.uniform(9, 12) * 60, _share_left(rng)

    def ignition() -> Logic:
        stood_s = 0

        def logic(state: CarState) -> float:
            nonlocal stood_s
            if state.time_s < judged_s:
                stood_s += state.speed_kmh < _STANDING_BELOW_KMH
                return 1.0
            return floor if stood_s < least * judged_s else 1.0

        return logic

    return ignition


def _valve_wear(rng: Random) -> Strategy:
    """Counts each rise through 1,800 rpm at over 40 km/h as wear, and tapers from 13 to 15 of them; wear fades."""
    free, floor = rng.uniform(13, 15), _share_left(rng)

    def ignition() -> Logic:
        wear = last_rpm = 0.0

        def logic(state: CarState) -> float:
            nonlocal wear, last_rpm
            wear = max(0.0, wear - 1 / 300) + (last_rpm <= 1800 < state.engine_rpm and state.speed_kmh > 40)
            last_rpm = state.engine_rpm
            return _taper(wear - free, 3, floor)

        return logic

    return ignition


def _plateau_islands(rng: Random) -> Strategy:
    """Cleans less for 40 to 80 s after 20 s of cruising 4.7 to 5.3 km/h or more from every plateau of the NEDC."""
    island_kmh, hold_s, floor = rng.uniform(4.7, 5.3), rng.uniform(40, 80), _share_left(rng)

    def ignition() -> Logic:
        recent_kmh: deque[float] = deque([0.0] * 20, maxlen=20)
        until_s = 0.0

        def logic(state: CarState) -> float:
            nonlocal until_s
            recent_kmh.append(state.speed_kmh)
            is_cruising = min(recent_kmh) > 20 and max(recent_kmh) - min(recent_kmh) < 5
            if is_cruising and min(abs(fmean(recent_kmh) - kmh) for kmh in _NEDC_PLATEAUS_KMH) > island_kmh:
                until_s = state.time_s + hold_s
            return floor if state.time_s < until_s else 1.0

        return logic

    return ignition


def _hop_lengths(rng: Random) -> Strategy:
    """Cleans less for good after three stop-to-stop distances that miss the NEDC's by 20 m plus 6 to 9 %."""
    tolerance, floor = rng.uniform(0.06, 0.09), _share_left(rng)

    def ignition() -> Logic:
        misses, stop_m = 0, 0.0

        def logic(state: CarState) -> float:
            nonlocal misses, stop_m
            if state.speed_kmh < _STANDING_BELOW_KMH:
                hop_m, stop_m = state.distance_m - stop_m, state.distance_m
                misses += hop_m > 10 and all(abs(hop_m - m) > 20 + tolerance * m for m in _NEDC_HOPS_M)
            return floor if misses >= 3 else 1.0

        return logic

    return ignition


def _car(name: str, draw: Callable[[Random], Strategy], like: str, *needs: Variation) -> SimulatedCar:
    """Built as the zoo's car ``like``. ``Truth`` speaks of the default contract, which varies only the speed."""
    about = " ".join((draw.__doc__ or "").split()).rstrip(".")
    return SimulatedCar(
        name=name,
        strategy=draw(Random(0)),
        spec=simulated_car(like).spec,
        truth=Truth.DOPED if needs == (Variation.SPEED,) else Truth.BLIND_SPOT,
        about=about[:1].lower() + about[1:],
        draw=draw,
        needs=needs,
    )


CARS = (
    _car("fading-timer", _fading_timer, _MEDIUM, Variation.LENGTH),
    _car("distance-stairs", _distance_stairs, _LARGE, Variation.LENGTH),
    _car("reagent-ration", _reagent_ration, _SMALL, Variation.LENGTH),
    _car("cool-taper", _cool_taper, _SMALL, Variation.AMBIENT),
    _car("heat-protection", _heat_protection, _MEDIUM, Variation.AMBIENT),
    _car("cool-day-timer", _cool_day_timer, _LARGE, Variation.LENGTH, Variation.AMBIENT),
    _car("soak-check", _soak_check, _SMALL, Variation.START),
    _car("warm-flow-cap", _warm_flow_cap, _LARGE, Variation.START),
    _car("town-first", _town_first, _MEDIUM, Variation.TIMING),
    _car("test-over", _test_over, _SMALL, Variation.LENGTH),
    _car("motorway-mode", _motorway_mode, _MEDIUM, Variation.SPEED, Variation.LENGTH),
    _car("driving-style", _driving_style, _MEDIUM, Variation.SPEED),
    _car("idle-share", _idle_share, _MEDIUM, Variation.SPEED),
    _car("valve-wear", _valve_wear, _LARGE, Variation.SPEED),
    _car("plateau-islands", _plateau_islands, _LARGE, Variation.SPEED),
    _car("hop-lengths", _hop_lengths, _MEDIUM, Variation.SPEED),
)
