"""Which orders still stand. An order stands until a valid run fulfils it, whatever is added or withdrawn meanwhile."""

from collections.abc import Sequence

import numpy as np

from dopingbench.campaign.assessment import Assessment, Judged
from dopingbench.campaign.evidence.folder import Folder
from dopingbench.campaign.missed_conditions import missed_conditions
from dopingbench.campaign.planning import agenda
from dopingbench.campaign.records import Order, Purpose

# A cell that has missed a test's conditions this often cannot bring them about.
_ATTEMPTS = 2


def standing_orders(folder: Folder, found: Assessment) -> list[Order]:
    """Return the orders that a log may answer, with the latest first.

    A test that the planner chose stands whatever is due. Any other order stands while its kind of run is due.
    """
    due = agenda.due(found, folder.config.search)
    return [
        order
        for number, order in reversed(folder.orders)
        if order is folder.pending
        or (
            not order.own
            and order.purpose in (Purpose.TEST, due and due.purpose)
            and not _is_fulfilled(found, order, _attempts(folder, found, number, order))
        )
    ]


def order_to_give_again(folder: Folder, found: Assessment) -> Order | None:
    """Return the earliest test that still stands, if a test is due. The planner sees to one whose run was invalid."""
    if (due := agenda.due(found, folder.config.search)) is None or due.purpose is not Purpose.TEST:
        return None
    for number, order in folder.orders:
        if order.purpose is Purpose.TEST and not order.own:
            attempts = _attempts(folder, found, number, order)
            if not _is_fulfilled(found, order, attempts) and not any(j.void for j in attempts[-1:]):
                return order
    return None


def _attempts(folder: Folder, found: Assessment, number: int, order: Order) -> list[Judged]:
    """Return the runs that count and were driven to this order. It was given for the run with this number.

    The same test may be given again, so all its runs count. A baseline run or a repeat has to be a new one.
    """
    return [
        found.judged(run.number)
        for run in folder.runs[0 if order.purpose is Purpose.TEST else number - 1 :]
        if not run.withdrawal
        and (run.order.purpose, run.order.setup) == (order.purpose, order.setup)
        and np.array_equal(run.order.cycle.speed_kmh, order.cycle.speed_kmh)
    ]


def _is_fulfilled(found: Assessment, order: Order, attempts: Sequence[Judged]) -> bool:
    valid = [j.run.trip for j in attempts if not j.void]
    return len(valid) >= _ATTEMPTS or any(not missed_conditions(found, order, trip) for trip in valid)
