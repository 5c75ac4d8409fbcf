"""The loop: learn and propose, drive, judge."""

from collections.abc import Callable

from dopingbench.campaign.assessment import Assessment
from dopingbench.campaign.bench import Assignment, Bench, News
from dopingbench.campaign.evidence.writer import Writer
from dopingbench.campaign.orders import order_to_give_again
from dopingbench.campaign.planning import agenda
from dopingbench.campaign.planning.planner import Planner
from dopingbench.campaign.planning.preparation import asked_for, order_preparation
from dopingbench.campaign.records import Order, Purpose
from dopingbench.campaign.results.run_lines import run_line, run_title
from dopingbench.campaign.results.sentences import result
from dopingbench.campaign.results.status import next_step, work_left, work_left_line
from drive_data import InputError, Trip


def run_loop(
    folder: Writer,
    bench: Bench,
    planner: Planner,
    tell: Callable[[str], None],
    offers_again: Callable[[Trip], bool] = lambda trip: False,
) -> Assessment:
    """Drive until no run is due, or the bench needs attention after a run that it does not offer again."""
    found = folder.assess()
    bench.report(_news(folder, found))
    while order := pending_order(folder, planner, found):
        folder.add_run(bench.drive(_assignment(folder, order, found)))
        found = folder.assess()
        line = run_line(found, found.runs[-1])
        bench.announce(found.runs[-1].verdict, line)
        bench.report(_news(folder, found))
        tell(line)
        if agenda.bench_needs_attention(found) and not offers_again(found.runs[-1].run.trip):
            break
    return found


def pending_order(folder: Writer, planner: Planner, found: Assessment) -> Order | None:
    """The run to drive now, on record before anything moves."""
    if not folder.pending and (order := order_to_give_again(folder, found) or planner.next_order(found)):
        folder.plan(order)
    return folder.pending


def plan_after_repair(folder: Writer) -> None:
    """A campaign whose car has changed stops. This has the standard driven again, to see whether it is back."""
    if not (found := folder.assess()).changed:
        raise InputError(f"The car in {folder.path} has not changed. Leave out --after-repair.")
    folder.plan(Planner(folder).standard_order(found.changed[0], found, "the car was repaired"))


def _news(folder: Writer, found: Assessment) -> News:
    is_over = agenda.due(found, folder.config.search) is None
    finished = is_over and not agenda.is_stopped(found)
    judged = (found.judged(run.number) for run in folder.runs)
    runs = tuple({"verdict": j.verdict, "line": run_line(found, j)} for j in judged)
    due = work_left_line(left) if (left := work_left(folder, found)) else next_step(folder, found)
    return News(found.outcome, " ".join(result(found, finished=finished)), is_over, runs, due)


def _assignment(folder: Writer, order: Order, found: Assessment) -> Assignment:
    return Assignment(
        number=folder.next_number,
        title=run_title(folder.next_number, order),
        cycle=order.cycle,
        terms=folder.terms,
        standard=folder.standards[order.standard],
        standard_runs=tuple(run.trip for run in found.standard_runs(order.standard)),
        raw_folder=folder.raw_folder,
        is_standard=order.purpose is Purpose.STANDARD,
        setup=order.setup,
        conditions=asked_for(found, order.standard, order.setup),
        preparation=order_preparation(found, order),
        expected=order.prediction.trip if order.prediction else None,
    )
