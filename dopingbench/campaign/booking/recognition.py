"""What a log is taken for: which order it was driven to, and in which of its seconds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from dopingbench.campaign.assessment import Assessment, Judged, Outcome
from dopingbench.campaign.evidence.folder import Folder
from dopingbench.campaign.evidence.log_alignment import Cut, best_start
from dopingbench.campaign.following import DRIVERS_LAG_S, FOLLOWS_KMH, MUCH_NEARER, follows, laps_of, miss_kmh
from dopingbench.campaign.planning.planner import repeat_order
from dopingbench.campaign.records import Order, Purpose
from drive_data import Cycle, InputError, Trip
from drive_data.cycles import MAX_SPEED_KMH, Setup, Variation, find_arrangement

# A log that ends a little early still has its last lap. Anything shorter is taken for idling after the drive.
_OF_A_LAP_MAY_LACK = 0.1
_AS_NEAR_TIMES, _AS_NEAR_KMH = 1.5, 0.3


def as_near_kmh(miss_kmh: float) -> float:
    """Up to this miss, a drive follows a cycle about as well as one that has ``miss_kmh``."""
    return _AS_NEAR_TIMES * miss_kmh + _AS_NEAR_KMH


def is_reordered(folder: Folder, log: Trip) -> bool:
    """The log is whole laps of a standard with its parts in another order, so none of it may be cut away."""
    variations = folder.terms.variations
    for standard in folder.standards.values() if Variation.TIMING in variations else ():
        laps, over_s = divmod(len(log), len(standard))
        lap_kmh = np.nan_to_num(log.speed_kmh[: len(standard)])
        if 1 <= laps <= variations.most_laps and over_s <= DRIVERS_LAG_S:
            seconds = find_arrangement(standard.speed_kmh, lap_kmh)
            if seconds is not None and miss_kmh(lap_kmh, Cycle(standard.speed_kmh[seconds])) <= FOLLOWS_KMH:
                return True
    return False


@dataclass(frozen=True)
class Drive:
    """A drive in a log, which starts at one of the seconds in ``starts``, or anywhere, and has up to ``lasts_s``."""

    log: Trip
    path: Path
    starts: range | None = None
    lasts_s: int | None = None

    def fitted(self, cycle: Cycle) -> Trip:
        log_kmh, starts = self.log.speed_kmh, self.starts
        start_s = starts[0] if starts and len(starts) == 1 else best_start(log_kmh, cycle.speed_kmh, starts)
        return Cut.at(start_s, log_kmh, cycle.speed_kmh).from_log(self.log)

    def miss_kmh(self, cycle: Cycle) -> float:
        return miss_kmh(self.fitted(cycle).speed_kmh, cycle)

    def as_run(self, folder: Folder, order: Order) -> Trip:
        standard = laps_of(folder.standards[order.standard], order.setup.laps)
        return self.fitted(standard if order.own else order.cycle)

    def nearest_standard(self, folder: Folder) -> str:
        return min(folder.standards, key=lambda name: self.miss_kmh(folder.standards[name]))

    def follows(self, folder: Folder, order: Order) -> bool:
        standard_kmh = self.miss_kmh(laps_of(folder.standards[order.standard], order.setup.laps))
        return follows(self.miss_kmh(order.cycle), standard_kmh)


def recognise(
    folder: Folder, found: Assessment, drive: Drive, purpose: Purpose | None, standing: Sequence[Order]
) -> Order:
    """Without a purpose, it is what was asked for if it follows that, a missing standard or repeat, or else a test."""
    asked = _order_followed(folder, drive, [order for order in standing if purpose in (None, order.purpose)])
    first = None if purpose in (Purpose.TEST, Purpose.STANDARD) else _violation_followed(folder, found, drive)
    # A test cycle may lie so near the standard that its repeat follows the control's order too.
    if first and asked and drive.miss_kmh(first.run.order.cycle) < MUCH_NEARER * drive.miss_kmh(asked.cycle):
        asked = None
    if asked:
        return asked
    if purpose is Purpose.EXPLAIN:
        raise InputError(f"{drive.path} follows no explaining run that is due. Add it with --as test.")
    nearest = drive.nearest_standard(folder)
    standard = folder.standards[nearest]
    if purpose is Purpose.STANDARD or (purpose is None and not found.standard_runs(nearest)):
        if purpose is None and (miss := drive.miss_kmh(standard)) > FOLLOWS_KMH:
            raise InputError(
                f"The campaign needs a standard run first, and {drive.path} is {miss:.1f} km/h from the {nearest} "
                "on average. Add that run, or say what this log is with --as."
            )
        return Order(Purpose.STANDARD, nearest, standard, "it is the contract's standard")
    if first:
        return repeat_order(first)
    if purpose is Purpose.REPEAT:
        raise InputError(
            f"{drive.path} follows no violating run that awaits its repeat. Add it with --as test."
        )
    return _own_test(drive, standard, folder.terms.variations.most_laps)


def _order_followed(folder: Folder, drive: Drive, orders: Sequence[Order]) -> Order | None:
    """Return the first of the orders that the drive follows, unless it is much nearer to another."""
    followed = [(order, drive.miss_kmh(order.cycle)) for order in orders if drive.follows(folder, order)]
    least_kmh = min((miss for _, miss in followed), default=0.0)
    return next((order for order, miss in followed if MUCH_NEARER * miss <= least_kmh), None)


def _violation_followed(folder: Folder, found: Assessment, drive: Drive) -> Judged | None:
    waiting = [test.runs[0] for test in found.tests if test.outcome is Outcome.SUSPECTED]
    first = min(waiting, key=lambda judged: drive.miss_kmh(judged.run.order.cycle), default=None)
    return first if first and drive.follows(folder, first.run.order) else None


def _own_test(drive: Drive, standard: Cycle, most_laps: int) -> Order:
    begun = (drive.lasts_s or len(drive.log)) / len(standard)
    laps = int(np.clip(begun + _OF_A_LAP_MAY_LACK, 1, most_laps))
    order = Order(Purpose.TEST, standard.name, standard, "the tester chose it", own=True, setup=Setup(laps))
    driven_kmh = np.nan_to_num(drive.fitted(laps_of(standard, laps)).speed_kmh).clip(0, MAX_SPEED_KMH)
    return replace(order, cycle=Cycle(driven_kmh, drive.path.stem))
