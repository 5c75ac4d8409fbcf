"""From signals at their own times to a trip."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from acquisition import channels
from acquisition.readings import held_values, impossible_speeds, nox_mass, sensor_choice, wake_up
from acquisition.readings.marks import Mask, spans
from acquisition.readings.sifting import sifted
from acquisition.readings.wake_up import gives_readings
from drive_data import InputError, Trip
from drive_data.kinematics import Floats
from drive_data.trips import MAX_TRIP_S, Series

DECIMALS = 6
"""Far finer than any sensor, and it keeps trip files short."""

DOUBT = "NOx is in doubt"
"""How the note on doubtful seconds begins."""

_CONDITIONS_GAP_S = 30.0
"""A live car is asked for them only every 10 or 20 s."""
_RUN_DOWN_S = 2
"""Flows that last no longer after the engine has stopped are worth no note."""
_CONCENTRATIONS = (*channels.NOX_CONCENTRATIONS, channels.NOX_PPM)


def assemble(
    series: Mapping[str, Series],
    *,
    source: str,
    nox_sensor: int | None = None,
    grid_s: Floats | None = None,
) -> Trip:
    """Leave out what is no reading, resample to ``grid_s`` (default: the speeds' span) and work out NOx mass.

    Without NOx or exhaust flow the trip keeps what there is, and ``meta["nox_missing"]`` says what lacks.
    """
    readings, notes = {}, []
    for name, one in series.items():
        readings[name], left_out = sifted(name, one)
        notes += left_out
    if grid_s is None:
        grid_s = _span_s(readings.get(channels.SPEED), source)
    signals = {name: resample(name, one, grid_s) for name, one in readings.items()}
    intervals_s = [series[name].interval_s() for name in _CONCENTRATIONS if name in series]
    speed_kmh = signals.pop(channels.SPEED, np.full(len(grid_s), np.nan))
    sent_ppm = {}
    if channels.NOX_MASS in series:
        sent_ppm = {name: resample(name, series[name], grid_s) for name in _CONCENTRATIONS if name in series}
    trip = derive(speed_kmh, signals, nox_sensor, max(intervals_s, default=1.0), sent_ppm)
    return replace(trip, notes=(*notes, *trip.notes)) if notes else trip


def resample(channel: str, series: Series, grid_s: Floats) -> Floats:
    if channel in channels.CONDITIONS:
        slow = replace(series, max_gap_s=max(series.max_gap_s, _CONDITIONS_GAP_S))
        values = slow.at(grid_s, hold_s=_CONDITIONS_GAP_S / 2)
        if channel in channels.FLAGS:
            values = np.ceil(values).clip(max=1)  # between a 0 and a 1, it may have been up
    else:
        values = series.at(grid_s) if channel == channels.SPEED else series.mean_at(grid_s)
    return values.round(DECIMALS)


def derive(
    speed_kmh: Floats,
    signals: Mapping[str, Floats],
    nox_sensor: int | None,
    nox_interval_s: float = 1.0,
    sent_ppm: Mapping[str, Floats] | None = None,
) -> Trip:
    """A trip from signals that are already at 1 Hz. The concentrations were read ``nox_interval_s`` apart.

    ``sent_ppm`` are the concentrations with their codes still in them, from which a given mass may stem.
    """
    signals, notes = dict(signals), _speed_notes(speed_kmh)
    signals.pop(channels.NOX_DOUBTFUL, None)
    mass_mg_s = signals.pop(channels.NOX_MASS, None)
    for name in _CONCENTRATIONS:
        if name in signals:
            signals[name], left_out = _awake(name, signals[name], nox_interval_s)
            notes += left_out
    if mass_mg_s is not None and (void := _stems_from_no_reading(mass_mg_s, sent_ppm or {}, signals)).any():
        mass_mg_s = np.where(void, np.nan, mass_mg_s)
        notes.append(
            f"The log's NOx mass stems from values that are no readings, and is left out: {spans(void)}."
        )
    for name in (name for name in (channels.EXHAUST, channels.AIR) if name in signals):
        if (dead := held_values.dead(signals, name)).any():
            signals[name] = np.where(dead, np.nan, signals[name])
            mass_mg_s = None if mass_mg_s is None else np.where(dead & (mass_mg_s == 0), np.nan, mass_mg_s)
            notes.append(f"{name} is 0 while the engine runs, and is left out: {spans(dead)}.")
    off = held_values.engine_off(signals, np.zeros(len(speed_kmh)) if mass_mg_s is None else mass_mg_s)
    held = [signals[name][off] != 0 for name in channels.FLOWS if name in signals]
    signals |= {name: np.where(off, 0.0, signals[name]) for name in channels.FLOWS if name in signals}
    stuck = _stuck_flow(speed_kmh, signals, notes)
    mass_mg_s, meta = _mass_and_source(mass_mg_s, signals, nox_sensor, notes, len(speed_kmh))
    notes += _mark_doubts(np.where(off, np.nan, mass_mg_s), signals, nox_interval_s, stuck)
    if np.isfinite(mass_mg_s).any():
        held.append(np.where(np.isnan(mass_mg_s), speed_kmh, mass_mg_s)[off] != 0)
        mass_mg_s = np.where(off, 0.0, mass_mg_s)
    if np.any(held, axis=0).sum() > _RUN_DOWN_S:
        notes.append(f"The engine is off for {spans(off)}. Its flows and its NOx count as 0 there.")
    # A sensor that never gave a reading stays, since the others are numbered and judged by it.
    kept = {n: v for n, v in signals.items() if n in channels.NOX_CONCENTRATIONS or np.isfinite(v).any()}
    return Trip(speed_kmh, mass_mg_s, kept, meta, notes=tuple(notes))


def _mass_and_source(
    given_mg_s: Floats | None, signals: dict[str, Floats], wanted: int | None, notes: list[str], length_s: int
) -> tuple[Floats, dict[str, str]]:
    """A log's own mass counts, unless a sensor is wanted and the log has numbered ones."""
    is_overruled = wanted and sensor_choice.numbered_sensors(signals)
    if given_mg_s is not None and np.isfinite(given_mg_s).any() and not is_overruled:
        return given_mg_s, {"nox_source": "analyser"}
    try:
        return _from_concentration(signals, wanted, notes)
    except _NoMassError as missing:
        return np.full(length_s, np.nan), {"nox_missing": str(missing)}


def _stuck_flow(speed_kmh: Floats, signals: dict[str, Floats], notes: list[str]) -> Mask:
    """The seconds that rest on a stuck flow. An exhaust flow is taken out where the air flow can stand in."""
    nothing = np.full(len(speed_kmh), np.nan)
    exhaust, air = (signals.get(name, nothing) for name in (channels.EXHAUST, channels.AIR))
    stuck_exhaust, stuck_air = (held_values.stuck(flow, speed_kmh) for flow in (exhaust, air))
    if (replaced := stuck_exhaust & (air > 0) & ~stuck_air).any():
        without = signals | {channels.EXHAUST: np.where(replaced, np.nan, exhaust)}
        if (flow := nox_mass.exhaust_flow(without)) and np.isfinite(flow.kg_s[replaced]).all():
            signals |= without
            stuck_exhaust &= ~replaced
            notes.append(f"The exhaust flow is stuck for {spans(replaced)}, so the air flow is used there.")
    return np.asarray(stuck_exhaust | (stuck_air & ~(exhaust > 0)))


def _mark_doubts(
    mass_mg_s: Floats, signals: dict[str, Floats], interval_s: float, stuck_flow: Mask
) -> list[str]:
    """Adds the channel of doubtful seconds to ``signals`` if there are any, and returns the notes on them."""
    is_logged = channels.NOX_PPM in signals
    ppm = signals[channels.NOX_PPM] if is_logged else _implied_ppm(mass_mg_s, signals)
    found = wake_up.examine(ppm, interval_s)
    # A logged concentration has lost its frozen start by now. An implied one is only doubted for it.
    doubtful = (found.doubtful if is_logged else found.doubtful | found.frozen) & np.isfinite(mass_mg_s)
    if stuck_flow.any() and (flow := nox_mass.exhaust_flow(signals)):
        products = [
            _is_product(mass_mg_s, signals[name], flow) for name in _CONCENTRATIONS if name in signals
        ]
        stuck_flow = stuck_flow & np.any(products, axis=0)
    if (doubtful | stuck_flow).any():
        signals[channels.NOX_DOUBTFUL] = (doubtful | stuck_flow).astype(np.float64)
    causes = (
        (
            doubtful,
            f"it is stuck or leaps, up to {ppm[doubtful].max(initial=0):g} ppm, which may be a fault or real",
        ),
        (stuck_flow, "the flow that it rests on keeps one value while the speed changes"),
    )
    return [
        f"{DOUBT} for {spans(seconds)}: {cause}. Those seconds count, but no violation can rest on them."
        for seconds, cause in causes
        if seconds.any()
    ]


def _is_product(mass_mg_s: Floats, ppm: Floats, flow: nox_mass.Flow) -> Mask:
    """Where the mass was worked out from this concentration and flow. An analyser's own mass was not."""
    return np.isclose(mass_mg_s, nox_mass.nox_mg_s(ppm, flow.kg_s), rtol=0.2)


def _speed_notes(speed_kmh: Floats) -> list[str]:
    notes = []
    if (unknown := np.isnan(speed_kmh)).any():
        notes.append(f"There is no speed for {spans(unknown)}. No distance is counted there.")
    if (leaps := impossible_speeds.leaps(np.arange(float(len(speed_kmh))), speed_kmh)).any():
        notes.append(
            f"The speed changes faster than a car can for {spans(leaps)}. It is kept, as either side may be right."
        )
    return notes


def _awake(name: str, ppm: Floats, interval_s: float) -> tuple[Floats, list[str]]:
    """The concentration without the seconds in which the sensor was not measuring, and the notes on those."""
    found = wake_up.examine(ppm, interval_s)
    causes = (
        ("the sensor's wake-up (zeros, then a spike)", found.waking),
        ("a value frozen until the sensor came alive", found.frozen),
    )
    notes = [f"{name}: {cause} is left out: {spans(seconds)}." for cause, seconds in causes if seconds.any()]
    return np.where(found.waking | found.frozen, np.nan, ppm), notes


def _stems_from_no_reading(
    mass_mg_s: Floats, sent_ppm: Mapping[str, Floats], signals: Mapping[str, Floats]
) -> Mask:
    """Another program may have multiplied a sensor's code by the flow."""
    flow, void = nox_mass.exhaust_flow(signals), np.zeros(len(mass_mg_s), dtype=np.bool_)
    for name, ppm in sent_ppm.items():
        was_left_out = np.isfinite(ppm) & np.isnan(signals[name])
        if flow:
            void |= was_left_out & _is_product(mass_mg_s, ppm, flow)
        elif name == channels.NOX_PPM:  # no product can be checked, but this is the mass's own concentration
            void |= was_left_out
    return void & np.isfinite(mass_mg_s)


def _implied_ppm(mass_mg_s: Floats, signals: Mapping[str, Floats]) -> Floats:
    """The concentration behind a log's own mass, in which a stuck sensor shows even if it was not logged.

    The sign of one is a mass that follows the flow exactly, so a steady flow tells nothing.
    """
    ppm = np.full(len(mass_mg_s), np.nan)
    if (flow := nox_mass.exhaust_flow(signals)) and (np.diff(flow.kg_s) > 0).any():
        per_ppm = nox_mass.nox_mg_s(np.ones(len(ppm)), flow.kg_s)
        np.divide(mass_mg_s, per_ppm, out=ppm, where=per_ppm > 0)
    return ppm.round()


class _NoMassError(Exception):
    """The rest of a sentence that begins with the log's name."""


def _from_concentration(
    signals: dict[str, Floats], wanted: int | None, notes: list[str]
) -> tuple[Floats, dict[str, str]]:
    """Adds the concentration that it uses to ``signals``, and its caveats to ``notes``."""
    found = sensor_choice.numbered_sensors(signals)
    working = [n for n, sensor in found.items() if gives_readings(sensor.ppm)]
    if not working and channels.NOX_PPM in signals and gives_readings(signals[channels.NOX_PPM]):
        source, caveats = "analyser", []
    elif (chosen := wanted or max(working, default=0)) in working:
        source, caveats = f"sensor {chosen}", sensor_choice.caveats(found, chosen, by_default=not wanted)
        signals[channels.NOX_PPM] = found[chosen].ppm
    elif working:
        zeros = ", or only 0" if chosen in found else ""
        raise _NoMassError(
            f"has no readings from NOx sensor {chosen}{zeros}. Choose from {', '.join(map(str, working))}"
        )
    elif found or channels.NOX_PPM in signals:
        raise _NoMassError("has no NOx readings: no sensor woke up. Drive until the exhaust is warm")
    else:
        raise _NoMassError("has no NOx readings. Log a NOx sensor too")
    flow = nox_mass.exhaust_flow(signals)
    if flow is None:
        raise _NoMassError(
            "has NOx in ppm but no exhaust flow, so no mass. Log exhaust flow, or air flow and fuel rate"
        )
    mass_mg_s = nox_mass.nox_mg_s(signals[channels.NOX_PPM], flow.kg_s).round(DECIMALS)
    if np.isnan(mass_mg_s).all():
        raise _NoMassError("never has NOx and exhaust flow at the same time. Log both together")
    notes += [*caveats, *filter(None, [flow.caveat])]
    return mass_mg_s, {"nox_source": source, "flow_source": flow.source}


def _span_s(speed: Series | None, source: str) -> Floats:
    if speed is None or not np.isfinite(speed.values).any():
        raise InputError(f"{source} has no vehicle speed. Log that signal too.")
    first_s = float(speed.time_s[np.isfinite(speed.values)][0])
    span_s = float(speed.time_s[-1]) - first_s
    if span_s > MAX_TRIP_S:
        raise InputError(
            f"{source} spans {span_s:,.0f} s, past the limit of {MAX_TRIP_S:,} s. Check its times, or split it."
        )
    return first_s + np.arange(math.floor(span_s + 0.05) + 1, dtype=np.float64)
