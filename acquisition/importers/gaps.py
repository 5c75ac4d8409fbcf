"""How far apart a log's readings may be and still be joined."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from acquisition import channels
from acquisition.importers import cross_checks
from acquisition.importers.request import Request
from acquisition.readings import not_available
from acquisition.readings.assembly import assemble
from drive_data import InputError, Trip
from drive_data.kinematics import Floats
from drive_data.trips import MAX_GAP_S, SLOWEST_INTERVAL_S, Series

_INTERVALS_BRIDGED = 1.5
_SLOW = "Logged only every"
_WITH_PEAKS = (channels.SPEED, channels.LAMBDA, *channels.FLOWS, *channels.NOX)


def assemble_log(
    series: Mapping[str, Series], source: str, request: Request, kind: str, records_s: Iterable[Floats] = ()
) -> Trip:
    """As ``assemble``, but a signal that was logged slowly on purpose is joined from one reading to the next.

    ``records_s`` are the times of the file's other records. The trip says so if many lie outside it.
    """
    joined, slow_s = {}, {}
    for name, one in series.items():
        interval_s = one.interval_s()
        limit_s = request.max_gap_s or MAX_GAP_S
        if request.max_gap_s is None and interval_s <= SLOWEST_INTERVAL_S:
            limit_s = max(limit_s, _INTERVALS_BRIDGED * interval_s)
        if interval_s > limit_s and name == channels.SPEED:
            raise InputError(
                f"{source} has a speed only every {interval_s:.3g} s, too seldom for a trip at 1 Hz. "
                "Check the time column's unit, log faster, or allow longer gaps with --max-gap."
            )
        if interval_s > MAX_GAP_S and name in _WITH_PEAKS:
            slow_s[name] = interval_s
        joined[name] = replace(one, max_gap_s=limit_s)
    trip = assemble(joined, source=source, nox_sensor=request.nox_sensor).with_meta(imported_from=kind)
    speed = series[channels.SPEED].in_order()
    records_s = [*records_s, *(one.time_s for one in series.values())]
    speed = replace(speed, values=not_available.only_readings(channels.SPEED, speed.values))
    start_s = speed.time_s[np.isfinite(speed.values)][0]
    trip = cross_checks.with_findings(trip, cross_checks.of_the_logged_speed(speed))
    trip = cross_checks.with_findings(trip, cross_checks.against_the_file(start_s, len(trip), records_s))
    if slow_s:
        note = f"{_SLOW} {max(slow_s.values()):.3g} s, so short peaks are missed: {', '.join(slow_s)}."
        return replace(trip, notes=(note, *trip.notes))
    return trip


def has_slow_speed(trip: Trip) -> bool:
    """Whether the speed was logged so seldom that most of the trip's seconds are interpolated."""
    return any(note.startswith(_SLOW) and channels.SPEED in note for note in trip.notes)
