"""The loop: learn and propose, drive, judge."""

from collections.abc import Callable
from dataclasses import replace

from dopingbench.campaign.assessment import Assessment
from dopingbench.campaign.bench import Assignment, Bench
from dopingbench.campaign.planner import Planner
from dopingbench.campaign.records import Order, Purpose
from dopingbench.campaign.sentences import run_line, run_title
from dopingbench.campaign.writer import Writer

_VOID_IN_A_ROW = 4


def run_loop(folder: Writer, bench: Bench, planner: Planner, tell: Callable[[str], None]) -> Assessment:
    found = folder.assess()
    while order := pending_order(folder, planner, found):
        folder.add_run(bench.drive(_assignment(folder, order, found)))
        found = folder.assess()
        line = run_line(found, found.runs[-1], folder.output)
        bench.announce(found.runs[-1].judgement, line)
        tell(line)
        if bench_needs_attention(found):
            break
    return found


def pending_order(folder: Writer, planner: Planner, found: Assessment) -> Order | None:
    """The run to drive now, on record before anything moves."""
    if not folder.pending and (order := planner.next_order(found)):
        folder.plan(order)
    return folder.pending


def bench_needs_attention(found: Assessment) -> bool:
    last = found.runs[-_VOID_IN_A_ROW:]
    if last and "aborted" in last[-1].run.trip.meta:
        return True
    return len(last) == _VOID_IN_A_ROW and all(judged.void for judged in last)


def _assignment(folder: Writer, order: Order, found: Assessment) -> Assignment:
    driven = [
        run.trip.speed_kmh
        for run in found.standard_runs(order.standard)[:1]
        if order.purpose is not Purpose.STANDARD
    ]
    is_nox = not folder.output.sources
    return Assignment(
        folder.next_number,
        run_title(folder.next_number, order),
        order.cycle,
        folder.contract if is_nox else replace(folder.contract, min_coverage=0),  # the bench watches only NOx
        (folder.standards[order.standard].speed_kmh, *driven),
        order.prediction.trip if order.prediction and is_nox else None,
        folder.raw_folder,
    )
