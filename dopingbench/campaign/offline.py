"""Adding a run that was driven on any rig."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import correlate

from dopingbench.campaign.assessment import Assessment, Judged
from dopingbench.campaign.originals import ORIGINAL_SHA256, copy_name, cut, read_original
from dopingbench.campaign.planner import Planner, repeat_order
from dopingbench.campaign.records import Order, Purpose
from dopingbench.campaign.writer import Writer
from drive_data import Cycle, InputError, Trip
from drive_data.cycle import MAX_SPEED_KMH
from drive_data.files import write_atomically

FOLLOWS_KMH = 3.0
"""A log within this of a cycle, as a root mean square, is a drive of that cycle."""


def add_run_log(
    folder: Writer,
    log: Path,
    reading: Mapping[str, Any],
    purpose: Purpose | None = None,
    start_s: int | None = None,
    bag_mg_per_km: float | None = None,
) -> None:
    """Without a purpose, the log is the run that was asked for if it follows that cycle, else a test of its own."""
    whole = read_original(folder, log, reading, bag_mg_per_km)
    if start_s is not None and start_s > len(whole) - 2:
        raise InputError(f"{log} lasts only {len(whole)} s. Give an earlier start.")
    found = folder.assess()
    order = _order(folder, found, whole, log, purpose, start_s)
    trip = _fitted(whole, order.cycle if not order.own else folder.standards[order.standard], start_s)
    if same := next((j.run for j in found.runs if _is_again(j, folder.output.view(trip))), None):
        raise InputError(f"{log} is run {same.number} again. A repeat has to be driven.")
    if order is not folder.pending:
        folder.plan(order)
    write_atomically(folder.raw_folder / copy_name(trip), log.read_bytes())
    folder.add_run(trip)


def _is_again(earlier: Judged, trip: Trip) -> bool:
    """One drive counts once, however its log is read. Only a void run's log may be read another way."""
    stored = earlier.run.trip
    if len(stored) != len(trip) or not np.allclose(
        stored.speed_kmh, trip.speed_kmh, atol=1e-3, equal_nan=True
    ):
        return False
    same_log = stored.meta.get(ORIGINAL_SHA256) == trip.meta[ORIGINAL_SHA256]
    same_figure = np.isclose(stored.nox_mg_per_km or 0.0, trip.nox_mg_per_km or 0.0, rtol=1e-5)
    return bool(same_figure or (same_log and not earlier.void))


def _order(
    folder: Writer, found: Assessment, trip: Trip, log: Path, purpose: Purpose | None, start_s: int | None
) -> Order:
    def miss_kmh(cycle: Cycle) -> float:
        speed = np.nan_to_num(_fitted(trip, cycle, start_s).speed_kmh)
        return float(np.sqrt(np.mean((speed - cycle.speed_kmh[: len(speed)]) ** 2)))

    pending = folder.pending
    if pending and purpose in (None, pending.purpose) and miss_kmh(pending.cycle) <= FOLLOWS_KMH:
        return pending
    nearest = min(folder.standards, key=lambda name: miss_kmh(folder.standards[name]))
    if purpose is Purpose.STANDARD or (purpose is None and not found.standard_runs(nearest)):
        if purpose is None and (miss := miss_kmh(folder.standards[nearest])) > FOLLOWS_KMH:
            raise InputError(
                f"The campaign needs a standard run first, and {log} is {miss:.1f} km/h from the {nearest} on "
                "average. Add that run, or say what this log is with --as."
            )
        return Planner(folder).standard_order(nearest, found)
    if purpose is not Purpose.TEST:
        first = min(found.unrepeated, key=lambda judged: miss_kmh(judged.run.order.cycle), default=None)
        if first and miss_kmh(first.run.order.cycle) <= FOLLOWS_KMH:
            return repeat_order(first)
    if purpose is Purpose.REPEAT:
        raise InputError(f"{log} follows no violating run that awaits its repeat. Add it with --as test.")
    driven = np.nan_to_num(_fitted(trip, folder.standards[nearest], start_s).speed_kmh).clip(0, MAX_SPEED_KMH)
    return Order(Purpose.TEST, nearest, Cycle(driven, log.stem), "the tester chose it", own=True)


def _fitted(trip: Trip, cycle: Cycle, start_s: int | None) -> Trip:
    """A longer log is cut to the cycle: at ``start_s``, or where the speeds match best."""
    if start_s is None and len(trip) > len(cycle):
        speed = np.nan_to_num(trip.speed_kmh)
        squares = correlate(speed**2, np.ones(len(cycle)), "valid") - 2 * correlate(
            speed, cycle.speed_kmh, "valid"
        )
        start_s = int(squares.argmin())
    return trip if start_s is None else cut(trip, start_s, len(cycle))
