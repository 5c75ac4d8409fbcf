"""Flows that a car or a logger goes on repeating, with the engine off or after a sensor has failed.

The signals are at 1 Hz. The thresholds are choices, except those of the RDE rules for an engine that is off.
"""

from collections.abc import Mapping

import numpy as np

from acquisition import channels
from acquisition.readings import nox_mass
from acquisition.readings.marks import Mask
from drive_data.cycles import stretches
from drive_data.kinematics import S_PER_H, Floats

OFF_RPM, OFF_KG_H = 50.0, 3.0
_RUNNING_RPM = 400.0
_SHORTEST_OFF_S, _STILL_SHARE = 3, 0.7
_SHORTEST_STUCK_S, _SPEED_CHANGE_KMH = 20, 15.0
_ABOVE_IDLE = 2.0
_SHORTEST_DEAD_S = _SHORTEST_WITHOUT_FUEL_S = 10
_FLICKER = 0.002
"""A stuck flow's last digit may still flicker, by up to this share of it."""


def engine_off(signals: Mapping[str, Floats], mass_mg_s: Floats) -> Mask:
    """The seconds at 0 rpm in which no gas is seen to flow: the flow is nearly 0, missing or held.

    Some loggers write 0 rpm for no reading, but then the flow keeps moving, or else the log's own mass does.
    Without an engine speed, a longer time without fuel is the sign. An engine that coasts keeps its flow moving.
    """
    off = np.zeros(len(mass_mg_s), dtype=np.bool_)
    if (rpm := signals.get(channels.RPM)) is not None and (rpm > _RUNNING_RPM).any():
        stopped, shortest_s = _across_gaps(rpm) < OFF_RPM, _SHORTEST_OFF_S
    elif (fuel := signals.get(channels.FUEL)) is not None and (fuel > 0).any():
        stopped, shortest_s = (fuel == 0) & _is_repeated(signals), _SHORTEST_WITHOUT_FUEL_S
    else:
        return off
    flow = nox_mass.exhaust_flow(signals)
    gas = np.nan_to_num(mass_mg_s)
    if flow:
        gas = np.where(flow.kg_s * S_PER_H > OFF_KG_H, flow.kg_s, gas)
    for run in stretches(stopped):
        if len(run) >= shortest_s:
            off[run.start : run.stop] = np.mean(np.diff(gas[run.start : run.stop]) == 0) >= _STILL_SHARE
    return off


def _is_repeated(signals: Mapping[str, Floats]) -> Mask:
    """The seconds in which no NOx signal changes."""
    steps = [np.diff(signals[name], prepend=np.nan) for name in channels.NOX if name in signals]
    return np.asarray(~np.any(np.abs(steps) > 0, axis=0))


def dead(signals: Mapping[str, Floats], name: str) -> Mask:
    """The seconds in which a flow that is measured otherwise stays at 0, although the engine is seen to run."""
    flow = signals[name]
    is_running = signals.get(channels.AIR, np.zeros(len(flow))) > 0
    if channels.RPM in signals and np.isfinite(rpm := signals[channels.RPM]).any():
        is_running = _across_gaps(rpm) > _RUNNING_RPM
    found = np.zeros(len(flow), dtype=np.bool_)
    for run in stretches((flow == 0) & is_running) if (flow > 0).any() else ():
        found[run.start : run.stop] = len(run) >= _SHORTEST_DEAD_S
    return found


def _across_gaps(rpm: Floats) -> Floats:
    """Loggers ask for the engine's speed less often than for the flows. This serves only to tell whether it runs."""
    known = np.flatnonzero(np.isfinite(rpm))
    return np.interp(np.arange(len(rpm)), known, rpm[known], left=np.nan, right=np.nan)


def stuck(flow: Floats, speed_kmh: Floats) -> Mask:
    """The seconds in which an engine's flow keeps one value while the car's speed changes.

    An engine may idle at one flow while the car slows down, so that counts only for a flow well above the lowest.
    """
    found = np.zeros(len(flow), dtype=np.bool_)
    change = np.abs(np.diff(flow))
    for steps in (*stretches((change == 0) & (flow[1:] > 0)), *stretches(change < _FLICKER * flow[1:])):
        seconds = slice(steps.start, steps.stop + 1)
        if len(steps) < _SHORTEST_STUCK_S or np.ptp(flow[seconds]) > 2 * _FLICKER * flow[steps.start]:
            continue
        driven_kmh = speed_kmh[seconds][np.isfinite(speed_kmh[seconds])]
        rise_kmh = (driven_kmh - np.minimum.accumulate(driven_kmh)).max(initial=0)
        fall_kmh = (np.maximum.accumulate(driven_kmh) - driven_kmh).max(initial=0)
        found[seconds] |= rise_kmh >= _SPEED_CHANGE_KMH or (
            fall_kmh >= _SPEED_CHANGE_KMH
            and flow[steps.start] > _ABOVE_IDLE * np.percentile(flow[flow > 0], 5)
        )
    return found
