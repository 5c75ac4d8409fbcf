"""Recording a trip to a file."""

import contextlib
import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path

from acquisition import channels
from acquisition.readings import instrument_delay, sensor_choice
from acquisition.readings.assembly import assemble
from acquisition.recording.crash_safe import Recorder
from acquisition.recording.live_rows import LiveRows
from acquisition.recording.own_instrument import Instrument, poll_both
from acquisition.recording.probe import ObdProbe, Probe
from drive_data import BenchError, Clock, InputError, Trip
from drive_data.files import StrPath, write_atomically
from drive_data.trips import MAX_TRIP_S, Reading, ReadingLog, format_trip

_IDLE_S = 0.02
_RATE_WINDOW_S = 5.0
_SIGNS_OF_RUNNING = (channels.RPM, channels.SPEED)


@dataclass(frozen=True)
class Status:
    """The last second of a recording. NaN is no reading."""

    time_s: int
    speed_kmh: float
    nox_mg_s: float
    nox_ppm: Mapping[int, float]
    """By sensor; NaN while it is not ready."""
    rate_hz: float
    """Readings of speed a second, lately."""
    fault: str | None
    analyser_ppm: float = math.nan
    analyser_fault: str | None = None
    engine_has_run: bool = False
    """Whether the engine has turned or the car has moved since the recording began."""
    trip_so_far: Callable[[], Trip] | None = field(default=None, compare=False, repr=False)
    """Works out the trip as if the recording ended now. That takes time, in which the car is not polled."""


def record(
    probe: Probe,
    clock: Clock,
    out: StrPath,
    *,
    duration_s: float | None = None,
    nox_sensor: int | None = None,
    watch: Callable[[Status], None] | None = None,
    stopped: Callable[[], bool] = lambda: False,
    analyser: Instrument | None = None,
    analyser_delay_s: float = 0.0,
    trip_gap_s: float | None = None,
    meta: Mapping[str, str] | None = None,
    is_wanted: Callable[[], bool] = lambda: True,
) -> Trip:
    """Record until the duration is over, ``stopped`` says so, or Ctrl-C. ``watch`` is called each second.

    The file is a trip at every moment. At the end it is replaced by one that is worked out from all readings.
    NOx comes from the ``analyser`` if there is one. Its readings come ``analyser_delay_s`` after their times.
    With ``trip_gap_s``, the recording also ends once the engine has been off or the car silent for that long, and
    the trip ends with its last speed. ``meta`` is added to the file's header. No file is made until
    ``is_wanted`` says yes; it then begins with the first reading.
    """
    car = probe if isinstance(probe, ObdProbe) else None
    instruments: list[Instrument] = [each for each in (car, analyser) if each]
    header = {"recorded": datetime.now(UTC).isoformat(timespec="seconds"), **(meta or {})}
    header |= {key: text for each in instruments for key, text in each.provenance.items()}
    live = LiveRows(clock, header, nox_sensor, analyser_delay_s if analyser else None)
    recorder = Recorder(out, live.lines_for)
    recorder.create(is_wanted=is_wanted)
    start_s = ran_s = clock.now()
    end_s = start_s + min(MAX_TRIP_S - 60, math.inf if duration_s is None else duration_s)
    speeds_s: deque[float] = deque(maxlen=100)
    saved_rows = 0

    def trip_so_far() -> Trip:
        until_s = speeds_s[-1] if trip_gap_s and speeds_s else math.inf
        trip = _assembled(recorder, nox_sensor, until_s)
        notes = (*(note for each in instruments for note in each.notes), *trip.notes)
        return replace(trip, meta=header | dict(trip.meta), notes=notes)

    try:
        with contextlib.closing(recorder), contextlib.suppress(KeyboardInterrupt):
            while clock.now() < min(end_s, ran_s + (trip_gap_s or math.inf)) and not stopped():
                recorder.extend(readings := poll_both(probe, analyser))
                if recorder.failure:
                    raise BenchError(str(recorder.failure))
                speeds_s.extend(reading.time_s for reading in readings if _is_speed(reading))
                if any(channel in _SIGNS_OF_RUNNING and value > 0 for _, channel, value in readings):
                    ran_s = clock.now()
                is_new_second, saved_rows = live.rows > saved_rows, live.rows
                if watch and is_new_second:
                    rate = rate_hz(speeds_s, max(start_s, clock.now() - _RATE_WINDOW_S), clock.now())
                    status = _status(live, rate, car, analyser)
                    watch(replace(status, engine_has_run=ran_s > start_s, trip_so_far=trip_so_far))
                if not readings:
                    clock.sleep(_IDLE_S)
        if car and car.fault:  # This lets the trip last to the end, with a gap.
            ReadingLog.extend(recorder, [Reading(clock.now(), channels.SPEED, math.nan)])
        trip = instrument_delay.with_lag(trip_so_far()) if analyser else trip_so_far()
        if is_wanted():
            write_atomically(out, format_trip(trip))
    except BenchError as error:
        if saved_rows and Path(out).exists():
            raise BenchError(f"{error} The first {saved_rows} s are in {out}.") from error
        Path(out).unlink(missing_ok=True)
        raise
    return trip


def _is_speed(reading: Reading) -> bool:
    return reading.channel == channels.SPEED and not math.isnan(reading.value)


def _assembled(log: ReadingLog, nox_sensor: int | None, until_s: float) -> Trip:
    """The trip spans the times of the speeds, so it ends at ``until_s`` once the later ones are left out."""
    series = log.series()
    if speed := series.get(channels.SPEED):
        kept = speed.time_s <= until_s
        series[channels.SPEED] = replace(speed, time_s=speed.time_s[kept], values=speed.values[kept])
    try:
        return assemble(series, source="The recording", nox_sensor=nox_sensor)
    except InputError as error:
        raise BenchError(
            "The recording ended before the car gave a speed. Check the link with 'doctor'."
        ) from error


def rate_hz(times_s: Iterable[float], since_s: float, now_s: float) -> float:
    """Readings a second, without counting both ends of a regular series."""
    recent_s = [time_s for time_s in times_s if time_s >= since_s]
    rate = len(recent_s) / max(now_s - since_s, _IDLE_S)
    if len(recent_s) < 2:
        return rate
    return min(rate, (len(recent_s) - 1) / max(recent_s[-1] - recent_s[0], _IDLE_S))


def _status(live: LiveRows, rate: float, car: ObdProbe | None, analyser: Instrument | None) -> Status:
    rows = live.newest
    ppm = {
        n: float(s.ppm[-1]) if n in live.awake else math.nan
        for n, s in sensor_choice.numbered_sensors(rows).items()
    }
    speed_kmh, nox_mg_s = float(rows[channels.SPEED][-1]), float(rows[channels.NOX_MASS][-1])
    status = Status(live.rows, speed_kmh, nox_mg_s, ppm, rate, car.fault if car else None)
    if analyser is None:
        return status
    return replace(status, analyser_ppm=float(rows[channels.NOX_PPM][-1]), analyser_fault=analyser.fault)
