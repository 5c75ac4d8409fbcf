"""The loop: learn, propose, drive, judge."""

from collections.abc import Callable
from typing import Protocol

from dopingbench.campaign.assessment import Assessment, assess
from dopingbench.campaign.folder import Folder
from dopingbench.campaign.planner import next_order
from drive_data import Cycle, Trip


class Bench(Protocol):
    """All that the loop ever learns of the car comes through here."""

    def drive(self, cycle: Cycle, number: int, expected: Trip | None = None) -> Trip:
        """Have the cycle driven as the campaign's run ``number``. ``expected`` is the model's prediction."""


def run_loop(folder: Folder, bench: Bench, max_runs: int, on_run: Callable[[Assessment], None]) -> Assessment:
    contract = folder.config.contract.contract()
    found = assess(contract, folder.standards, folder.runs)
    while order := folder.pending or next_order(folder, found, max_runs):
        order = folder.pending or folder.plan(order)
        folder.add_run(bench.drive(order.cycle, folder.next_number, order.predicted))
        found = assess(contract, folder.standards, folder.runs)
        on_run(found)
        if "aborted" in folder.runs[-1].trip.meta or (
            len(found.runs) >= 3 and all(j.void for j in found.runs[-3:])
        ):
            break
    return found
