"""Working a campaign on any rig."""

from pathlib import Path
from typing import Any

import click

from dopingbench.cli import options
from dopingbench.cli.commands.campaign.shared import (
    conclude,
    folder_argument,
)
from dopingbench.cli.output import (
    DONE,
    VERDICT_STATUS,
    emit,
    say,
    warn,
)


@click.command("next")
@folder_argument
@click.option("--out", type=options.FILE, metavar="CYCLE.csv", help="[default: next-cycle.csv in DIR]")
@click.option("--units", type=click.Choice(["km/h", "mph"]), default="km/h")
@options.as_json
def next_cycle(path: Path, out: Path | None, units: str, as_json: bool) -> None:
    """Export the next cycle, to be driven on any rig."""
    from dopingbench.campaign.loop import pending_order
    from dopingbench.campaign.planner import Planner
    from dopingbench.campaign.road import add_configured_logs
    from dopingbench.campaign.sentences import run_title
    from dopingbench.campaign.status import next_step
    from dopingbench.campaign.writer import writing
    from drive_data.files import write_atomically
    from driver_guide.export import plain_csv

    with writing(path) as folder:
        add_configured_logs(folder, say)
        order = pending_order(folder, Planner(folder), found := folder.assess())
        step = next_step(folder, found)
        if order is None:
            emit(as_json, {"run": None, "purpose": None, "cycle": None, "next_step": step}, step)
            return
        file = out or path / "next-cycle.csv"
        write_atomically(file, plain_csv(order.cycle, units, 1), overwrite=out is None)
    facts = {"run": folder.next_number, "purpose": order.purpose, "cycle": str(file), "next_step": step}
    emit(as_json, facts, f"{run_title(folder.next_number, order)}, because {order.why}: {file}\n{step}")


@click.command()
@folder_argument
@click.argument("log", type=options.FILE)
@click.option(
    "--as",
    "role",
    type=click.Choice(["standard", "test", "repeat", "road"]),
    help="What the log is. Default: the run that 'next' asked for, if the log follows its cycle; else a missing "
    "first standard run, the repeat of a violation, or a test of your own.",
)
@click.option(
    "--start",
    type=click.IntRange(min=0),
    metavar="S",
    help="Where in a longer log the cycle starts. Default: found.",
)
@click.option("--bag", type=float, metavar="MG/KM", help="The analyser's NOx result for the whole run.")
@options.log_options
@options.as_json
def add(
    path: Path,
    log: Path,
    role: str | None,
    start: int | None,
    bag: float | None,
    reading: dict[str, Any],
    as_json: bool,
) -> int:
    """Add the log of a run that was driven elsewhere, or of a road trip."""
    from dopingbench.campaign.offline import add_run_log
    from dopingbench.campaign.records import Purpose
    from dopingbench.campaign.road import add_configured_logs, add_road_log
    from dopingbench.campaign.sentences import run_line
    from dopingbench.campaign.writer import writing

    if role == "road" and (start, bag) != (None, None):
        raise click.UsageError("--start and --bag are for runs, not for road trips.")
    with writing(path) as folder:
        if role == "road":
            conclude(folder, folder.assess(), as_json, [add_road_log(folder, log, reading)])
            return DONE
        add_configured_logs(folder, say)
        add_run_log(folder, log, reading, Purpose(role) if role else None, start, bag)
    found = folder.assess()
    for note in found.runs[-1].run.trip.notes:
        warn(note)
    conclude(folder, found, as_json, [run_line(found, found.runs[-1], folder.output)])
    return VERDICT_STATUS[found.runs[-1].judgement.verdict]
