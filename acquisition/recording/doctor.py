"""Whether a car can be tested, from listening to it for a few seconds."""

import math
from dataclasses import dataclass

import numpy as np

from acquisition import channels
from acquisition.obd import pids
from acquisition.readings import instrument_delay, nox_mass, sensor_choice
from acquisition.readings.assembly import assemble
from acquisition.readings.wake_up import HIGH_PPM
from acquisition.recording import recorder
from acquisition.recording.car_state import troubles
from acquisition.recording.own_instrument import Instrument, poll_both
from acquisition.recording.probe import ObdProbe
from drive_data import Clock
from drive_data.kinematics import Floats
from drive_data.trips import ReadingLog, Series

_IDLE_S = 0.02
_LOWEST_RATE_HZ, _GOOD_RATE_HZ = 0.5, 0.95
_FLOWS = (channels.EXHAUST, channels.AIR, channels.FUEL, channels.LAMBDA)


@dataclass(frozen=True)
class SensorState:
    number: int
    ready: bool
    ppm: float | None


@dataclass(frozen=True)
class Findings:
    """``obstacles`` rule a test out. ``advice`` does not."""

    link: dict[str, str]
    pids: tuple[str, ...]
    pids_per_request: int
    nox_sensors: tuple[SensorState, ...]
    flow_signals: tuple[str, ...]
    flow_source: str | None
    rate_hz: float
    obstacles: tuple[str, ...]
    advice: tuple[str, ...]
    conditions: dict[str, float]
    analyser_reading: str | None = None
    analyser_lag_s: float | None = None

    @property
    def testable(self) -> bool:
        return not self.obstacles


@dataclass
class _Remarks:
    obstacles: list[str]
    advice: list[str]

    def add(self, text: str, *, rules_out: bool) -> None:
        (self.obstacles if rules_out else self.advice).append(text)


def examine(probe: ObdProbe, clock: Clock, duration_s: float, analyser: Instrument | None = None) -> Findings:
    """Polls as a recording would. The rate is that of the slower of speed and NOx."""
    start_s = clock.now()
    series, faults = _listen(probe, analyser, clock, start_s + duration_s)
    rate_hz = _slower_rate_hz(series, start_s, clock.now())
    latest = {name: _latest(one) for name, one in series.items()}
    sensors = _sensor_states(latest)
    offered = tuple(name for name in _FLOWS if name in latest)
    flow = _flow_when_driving(latest, offered)
    reading, lag_s = _analysed(series) if analyser else (None, None)

    remarks = _Remarks([], [*probe.notes, *(f"The link failed meanwhile: {fault}" for fault in faults)])
    if analyser:
        _remark_on_analyser(remarks, analyser, reading, lag_s)
    elif not sensors:
        _remark_on_missing_nox(remarks, probe)
    if channels.NOX_MASS not in series:
        _remark_on_flow(remarks, flow)
    for trouble in troubles(probe.conditions):
        remarks.add(trouble.text, rules_out=trouble.needs_repair)
    if probe.withholds_speed and rate_hz < _GOOD_RATE_HZ:
        remarks.obstacles.append("The car answers that it has no speed to give. Start the engine.")
    elif rate_hz < _GOOD_RATE_HZ:
        slow = f"Only {rate_hz:.1f} readings a second arrive, and a trip needs 1. Use a faster adapter."
        remarks.add(slow, rules_out=rate_hz < _LOWEST_RATE_HZ)
    _remark_on_sensors(remarks, sensors)
    return Findings(
        link={**probe.provenance, **(analyser.provenance if analyser else {})},
        pids=tuple(f"{pid:02X}" for pid in sorted(probe.survey.offered)),
        pids_per_request=probe.survey.pids_per_request,
        nox_sensors=sensors,
        flow_signals=offered,
        flow_source=flow.source if flow else None,
        rate_hz=rate_hz,
        obstacles=tuple(remarks.obstacles),
        advice=tuple(remarks.advice),
        conditions=probe.conditions,
        analyser_reading=reading,
        analyser_lag_s=lag_s,
    )


def _listen(
    probe: ObdProbe, analyser: Instrument | None, clock: Clock, end_s: float
) -> tuple[dict[str, Series], list[str]]:
    """The readings by channel, and the faults that the link had."""
    log, faults = ReadingLog(), set()
    while clock.now() < end_s:
        log.extend(readings := poll_both(probe, analyser))
        if probe.fault:
            faults.add(probe.fault)
        if not readings:
            clock.sleep(_IDLE_S)
    return log.series(), sorted(faults)


def _slower_rate_hz(series: dict[str, Series], start_s: float, end_s: float) -> float:
    rates = {name: recorder.rate_hz(one.time_s, start_s, end_s) for name, one in series.items()}
    nox_hz = max((rates[name] for name in channels.NOX if name in rates), default=math.inf)
    return min(rates.get(channels.SPEED, 0.0), nox_hz)


def _sensor_states(latest: dict[str, Floats]) -> tuple[SensorState, ...]:
    by_number = {n: float(sensor.ppm[0]) for n, sensor in sensor_choice.numbered_sensors(latest).items()}
    return tuple(
        SensorState(n, 0 < ppm < HIGH_PPM, None if math.isnan(ppm) else ppm) for n, ppm in by_number.items()
    )


def _flow_when_driving(latest: dict[str, Floats], offered: tuple[str, ...]) -> nox_mass.Flow | None:
    """Fuel is 0 on the overrun, and with the engine off so is every flow: then judge by what the car offers."""
    idle = offered if nox_mass.exhaust_flow(latest) is None else {channels.FUEL}.intersection(offered)
    return nox_mass.exhaust_flow(latest | {name: np.ones(1) for name in idle})


def _remark_on_analyser(
    remarks: _Remarks, analyser: Instrument, reading: str | None, lag_s: float | None
) -> None:
    remarks.advice += analyser.notes
    if warning := instrument_delay.advice(lag_s):
        remarks.advice.append(warning)
    if reading is None:
        no_value = "The analyser gives no valid value. Check which field holds NOx."
        remarks.obstacles.append(analyser.fault or no_value)


def _remark_on_missing_nox(remarks: _Remarks, probe: ObdProbe) -> None:
    """The probe's notes on unreadable NOx PIDs turn from advice into obstacles."""
    unreadable = [str(each) for each in probe.unreadable if each.pid in (*pids.NOX, *pids.NOX_3_4)]
    remarks.advice = [remark for remark in remarks.advice if remark not in unreadable]
    remarks.obstacles += unreadable or [
        "The car reports no NOx sensor (PID 83, A1, A7 or A8). Measure with an analyser, or a sensor of "
        "your own: see --nox-port."
    ]


def _remark_on_flow(remarks: _Remarks, flow: nox_mass.Flow | None) -> None:
    if flow is None:
        remarks.obstacles.append(
            "The car reports neither exhaust flow (PID 9E) nor air flow (10, 66), so ppm gives no mass."
        )
    elif flow.caveat:
        remarks.advice.append(flow.caveat)


def _remark_on_sensors(remarks: _Remarks, sensors: tuple[SensorState, ...]) -> None:
    remarks.advice += [
        f"NOx sensor {sensor.number} gives no usable reading yet. Sensors wake up once the exhaust is warm: "
        "drive for ten minutes and ask again before booking a test."
        for sensor in sensors
        if not sensor.ready
    ]
    if [sensor.number for sensor in sensors] == [1]:
        remarks.advice.append(
            "The only NOx sensor may sit before the catalyst. Find out before quoting it as tailpipe NOx."
        )


def _analysed(series: dict[str, Series]) -> tuple[str | None, float | None]:
    """The analyser's last reading, and by how much its readings lag."""
    for name, unit in ((channels.NOX_PPM, "ppm"), (channels.NOX_MASS, "mg/s")):
        if name in series and math.isfinite(value := float(_latest(series[name])[0])):
            has_speed = channels.SPEED in series and np.isfinite(series[channels.SPEED].values).any()
            lag_s = instrument_delay.measured_lag_s(assemble(series, source="The car")) if has_speed else None
            return f"{value:.4g} {unit}", lag_s
    return None, None


def _latest(series: Series) -> Floats:
    """The last reading above 0, else the last reading, else NaN."""
    known = series.values[np.isfinite(series.values)]
    return np.concatenate([[np.nan], known, known[known > 0]])[-1:]
