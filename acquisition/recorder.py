"""Recording a trip to a file."""

import contextlib
import math

from acquisition.assemble import assemble
from acquisition.probe import Probe
from drive_data import Clock, Trip, write_trip
from drive_data.files import StrPath, refuse_existing
from drive_data.series import ReadingLog

_IDLE_S = 0.02


def record(
    probe: Probe,
    clock: Clock,
    out: StrPath,
    *,
    duration_s: float | None = None,
    nox_sensor: int | None = None,
) -> Trip:
    """Record until the duration is over or Ctrl-C. What was read is saved even if the link fails."""
    refuse_existing(out)
    log = ReadingLog()
    end_s = clock.now() + (math.inf if duration_s is None else duration_s)
    try:
        with contextlib.suppress(KeyboardInterrupt):
            while clock.now() < end_s:
                log.extend(probe.poll())
                clock.sleep(_IDLE_S)
    finally:
        trip = assemble(log.series(), source="The recording", nox_sensor=nox_sensor)
        write_trip(trip, out)
    return trip
