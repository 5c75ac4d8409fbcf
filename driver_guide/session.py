"""One run: set the rollers, show the trace, record what the car does."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from acquisition import Probe, channels
from acquisition.assemble import assemble
from drive_data import BenchError, Clock, Cycle, Trip
from drive_data.series import Reading, ReadingLog
from driver_guide.dynamometer import Dynamometer, RoadLoad

_TICK_S = 0.1
_ROLLER = "roller_speed_kmh"


class Guide(Protocol):
    """Whatever gets the trace to the person, or the simulation, at the pedals."""

    def begin(self, cycle: Cycle) -> float:
        """Wait until the driver is ready; return the clock's time of the cycle's second 0."""

    def update(self, time_s: float, readings: Sequence[Reading]) -> None:
        """The time into the cycle, and what was read since the last call."""

    def end(self) -> None: ...


def drive(
    cycle: Cycle,
    *,
    dynamometer: Dynamometer,
    road_load: RoadLoad,
    guide: Guide,
    probe: Probe,
    clock: Clock,
    nox_sensor: int | None = None,
) -> Trip:
    """The run as measured. A fault or Ctrl-C ends it in standby, with the cause in ``meta["aborted"]``."""
    log, meta = ReadingLog(), {"cycle": cycle.name}
    try:
        dynamometer.engage(road_load)
        start_s = guide.begin(cycle)
        try:
            while (time_s := clock.now() - start_s) < len(cycle) - 0.5:
                readings = probe.poll()
                if (roller_kmh := dynamometer.speed_kmh()) is not None:
                    readings.append(Reading(clock.now(), _ROLLER, roller_kmh))
                log.extend(readings)
                guide.update(time_s, readings)
                clock.sleep(start_s + time_s + _TICK_S - clock.now())
        except (BenchError, KeyboardInterrupt) as error:
            meta["aborted"] = str(error) or "interrupted"
        driven_s = min(len(cycle), max(1, math.floor(clock.now() - start_s) + 1))
    finally:
        dynamometer.standby()
        guide.end()
    series = log.series()
    meta["speed_source"] = "rollers" if _ROLLER in series else "OBD"
    if _ROLLER in series:
        series[channels.SPEED] = series.pop(_ROLLER)
    trip = assemble(
        series, source="The run", nox_sensor=nox_sensor, grid_s=start_s + np.arange(float(driven_s))
    )
    return trip.with_meta(**meta)
