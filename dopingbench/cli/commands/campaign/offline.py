"""Working a campaign on any rig."""

import sys
import textwrap
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dopingbench.cli import judging_options, options
from dopingbench.cli.commands.campaign.shared import (
    after_repair_option,
    conclude,
    folder_argument,
    say_recovered,
)
from dopingbench.cli.output import DONE, VERDICT_STATUS, emit, say, warn

if TYPE_CHECKING:
    from dopingbench.campaign.booking.add_run import Booking
    from dopingbench.campaign.evidence.folder import Folder
    from dopingbench.campaign.evidence.writer import Writer
    from drive_data import Conditions
    from drive_data.trips import Output


@click.command("next")
@folder_argument
@click.option("--out", type=options.FILE, metavar="CYCLE.csv", help="[default: next-cycle.csv in DIR]")
@click.option("--units", type=click.Choice(["km/h", "mph"]), default="km/h")
@click.option("--plan", is_flag=True, help="Also list the runs that are likely to follow, day by day.")
@after_repair_option
@options.as_json
def next_cycle(
    path: Path, out: Path | None, units: str, plan: bool, after_repair: bool, as_json: bool
) -> None:
    """Export the next cycle, to be driven on any rig."""
    from dopingbench.campaign.booking.road_trips import add_configured_logs
    from dopingbench.campaign.evidence.writer import writing
    from dopingbench.campaign.loop import pending_order, plan_after_repair
    from dopingbench.campaign.planning.outlook import likely_runs
    from dopingbench.campaign.planning.planner import Planner
    from dopingbench.campaign.planning.preparation import asked_for, order_preparation
    from dopingbench.campaign.results.run_lines import run_title
    from dopingbench.campaign.results.status import next_step
    from drive_data.files import write_atomically
    from driver_guide.trace import plain_csv

    with writing(path) as folder:
        say_recovered(folder)
        add_configured_logs(folder, say)
        if after_repair:
            plan_after_repair(folder)
        order = pending_order(folder, planner := Planner(folder), found := folder.assess())
        step = next_step(folder, found)
        if order is None:
            nothing = dict.fromkeys(["run", "purpose", "cycle", "laps", "start", "ambient_c", "prepare"])
            emit(
                as_json, nothing | {"switches": [], "next_step": step} | ({"plan": []} if plan else {}), step
            )
            return
        file = out or path / "next-cycle.csv"
        write_atomically(file, plain_csv(order.cycle, units, 1), overwrite=out is None)
    asked, prepare = asked_for(found, order.standard, order.setup), order_preparation(found, order)
    facts: dict[str, Any] = {
        "run": folder.next_number,
        "purpose": order.purpose,
        "cycle": str(file),
        "laps": order.setup.laps,
        "start": asked.start,
        "ambient_c": asked.ambient_c,
        "switches": list(asked.switches or ()),
        "prepare": prepare,
        "next_step": step,
    }
    heading = f"{run_title(folder.next_number, order)}, because {order.why}: {file}"
    lines = [heading, textwrap.fill(prepare, 100), step]
    if plan:
        coming = likely_runs(folder, planner, found)
        facts["plan"] = [asdict(run) for run in coming]
        lines += [
            "",
            "If each run is valid and shows nothing new, these are likely to come:",
            *map(str, coming),
        ]
        lines.append(
            "A test past its bound adds a baseline run and a repeat, and can end the campaign sooner."
        )
    emit(as_json, facts, "\n".join(lines))


@click.command()
@folder_argument
@click.argument("log", type=options.FILE)
@click.option(
    "--as",
    "role",
    type=click.Choice(["standard", "test", "repeat", "explain", "road"]),
    help="What the log is. Default: the run that 'next' asked for, if the log follows its cycle; if none was asked "
    "for, a missing first standard run, the repeat of a violation, or a test of your own.",
)
@click.option(
    "--start",
    type=int,
    metavar="S",
    help="The log's second at which the cycle starts; below 0 if the log began late. Default: found.",
)
@click.option(
    "--bag",
    metavar="MG/KM",
    help="The analyser's NOx result for the whole run, or with commas one for each lap or phase.",
)
@click.option(
    "--date",
    metavar="YYYY-MM-DD",
    help="When it was driven, with or without HH:MM. Default: as the log says.",
)
@click.option("--vin", help="The car that was driven, where the log names none or a wrong one.")
@click.option("--dry-run", is_flag=True, help="Only say what the log would be taken for.")
@click.option("--yes", is_flag=True, help="Book it although it looks like a slip.")
@judging_options.condition()
@options.log_options
@options.as_json
def add(
    path: Path,
    log: Path,
    role: str | None,
    start: int | None,
    bag: str | None,
    date: str | None,
    vin: str | None,
    dry_run: bool,
    yes: bool,
    conditions: "Conditions",
    reading: dict[str, Any],
    as_json: bool,
) -> int:
    """Add the log of a run that was driven elsewhere, or of a road trip."""
    from dopingbench.campaign.booking.add_run import book, consider
    from dopingbench.campaign.booking.road_trips import add_configured_logs, add_road_log
    from dopingbench.campaign.booking.typed_bags import parse_bags
    from dopingbench.campaign.evidence.folder import Folder, open_journal
    from dopingbench.campaign.evidence.verify import unfinished_files
    from dopingbench.campaign.evidence.writer import writing
    from dopingbench.campaign.records import Purpose
    from dopingbench.campaign.results.run_lines import run_line

    if role == "road" and ({start, bag, date, vin} != {None} or conditions.known() or dry_run):
        raise click.UsageError(
            "--start, --bag, --date, --vin, --condition and --dry-run are for runs, not for road trips."
        )
    purpose = Purpose(role) if role and role != "road" else None
    bags = () if bag is None else parse_bags(bag)

    def taken_by(folder: Folder) -> "Booking":
        return consider(folder, log, reading, purpose, start, bags, conditions, date=date, vin=vin)

    if dry_run and (journal := open_journal(path)).entries and (left := unfinished_files(path, journal)):
        warn(
            f"An earlier add or run was interrupted, and left {', '.join(left)}. The next add recovers that."
        )
        untouched = Folder(path)  # a writer would enter those files in the journal
        return _dry_run(taken_by(untouched), untouched, as_json)
    with writing(path) as folder:
        say_recovered(folder)
        if number := _recovered_run_of(folder, log):
            found = folder.assess()
            conclude(folder, found, as_json, [run_line(found, found.judged(number))], recovered=number)
            return VERDICT_STATUS[found.judged(number).ruling.verdict]
        if role == "road":
            conclude(folder, folder.assess(), as_json, [add_road_log(folder, log, reading)])
            return DONE
        add_configured_logs(folder, say)
        booking = taken_by(folder)
        if dry_run:
            return _dry_run(booking, folder, as_json)
        facts, lines = _taken_for(booking, folder.terms.output)
        _confirm(booking, lines, yes)
        book(folder, booking)
    found = folder.assess()
    judged = found.judged(booking.number)
    conclude(folder, found, as_json, [run_line(found, judged)], booking=facts)
    return VERDICT_STATUS[judged.ruling.verdict]


def _dry_run(booking: "Booking", folder: "Folder", as_json: bool) -> int:
    facts, lines = _taken_for(booking, folder.terms.output)
    doubts = [question.text for question in booking.questions]
    emit(as_json, {"booking": facts}, "\n".join([*lines, *doubts, "Nothing was booked."]))
    return DONE


def _recovered_run_of(folder: "Writer", log: Path) -> int | None:
    """The run that was just recovered, if the interrupted add was of this log. Nothing is then left to do."""
    from dopingbench.campaign.evidence.journal import file_sha256

    if not any(entry["event"] == "measured" for entry in folder.recovered):
        return None
    run = folder.runs[-1]
    return run.number if run.trip.provenance.original_sha256 == file_sha256(log) else None


def _taken_for(booking: "Booking", output: "Output") -> tuple[dict[str, Any], list[str]]:
    trip, emission = booking.trip, output.of(booking.trip)
    facts = {
        "run": booking.number,
        "purpose": booking.order.purpose,
        "start_s": trip.provenance.original_start_s or 0,
        "per_km": emission.per_km,
        "questions": [question.text for question in booking.questions],
        "drives": [asdict(drive) for drive in booking.drives],
    }
    measured = "no figure" if emission.per_km is None else f"{emission.per_km:.5g} {output.unit}"
    lines = [
        f"{booking.log} is taken for {booking.title}: {len(trip)} s, {trip.distance_km:.2f} km, {measured} from "
        f"{emission.source}."
    ]
    if len(bags := trip.bags_mg_per_km) > 1:
        lines.append(
            f"That is the mean, by distance, of {len(bags)} bags: {'; '.join(f'{b:g}' for b in bags)}."
        )
    if earlier := trip.provenance.original_run:
        lines.append(f"It is the drive of run {earlier}, and takes that run's place.")
    if booking.drives:
        lines.append(f"The log holds {len(booking.drives)} drives, in {output.unit}. Add it again for each:")
        lines += [f"  {drive}" for drive in booking.drives]
    return facts, [*lines, *(f"Warning: {note}" for note in trip.notes)]


def _confirm(booking: "Booking", lines: list[str], yes: bool) -> None:
    """A person at a terminal is asked. A script is stopped only by what is almost surely a slip."""
    from drive_data import InputError

    can_ask = _can_ask()
    if not (yes or can_ask) and (
        grave := [question.text for question in booking.questions if question.grave]
    ):
        raise InputError(f"{booking.log} was not booked. {' '.join(grave)} To book it as it is, add --yes.")
    say("\n".join(lines))
    for question in booking.questions:
        warn(question.text)
    if booking.questions and can_ask and not yes and not click.confirm("Book it as it is?", err=True):
        raise InputError(f"{booking.log} was not booked. Correct the command, and give it again.")


def _can_ask() -> bool:
    return sys.stdin is not None and sys.stdin.isatty() and sys.stderr.isatty()
