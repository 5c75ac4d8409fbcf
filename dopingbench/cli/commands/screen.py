import textwrap
from pathlib import Path
from typing import Any

import click

from dopingbench import emission_classes
from dopingbench.cli import judging_options, options
from dopingbench.cli.output import emit, listed, warn


@click.command("screen")
@click.argument("logs", metavar="LOG-OR-FOLDER...", nargs=-1, required=True, type=click.Path(path_type=Path))
@judging_options.emission_class
@judging_options.legal_limit
@click.option("--out", type=options.FILE, default="screening.html", metavar="FILE.html", help="The page.")
@options.log_options
@options.as_json
def command(
    logs: tuple[Path, ...],
    emission_class: str | None,
    legal_limit: float | None,
    out: Path,
    reading: dict[str, Any],
    as_json: bool,
) -> None:
    """Look through one car's road logs for steps in NOx that recur. It gives hints, never a verdict."""
    from acquisition import read_log
    from dopingbench.screening import facts_of, page, read_road_logs
    from drive_data import InputError
    from drive_data.files import write_atomically
    from learner.screening import screen

    options.check_output(out, "screening")
    read = read_road_logs(logs, reading, warn)
    logs, trips = tuple(read), list(read.values())
    found = screen(trips)
    if not found.drives:
        read_log(logs[0], **reading)  # its own refusal says which columns to name
        raise InputError(f"Nothing can be screened: {logs[0]} {found.left_out[0]}.")
    for number, why in found.left_out.items():
        warn(f"{logs[number]} is left out: it {why}.")
    if noted := sum(bool(trip.notes) for trip in trips):
        warn(f"The page has notes on the readings of {noted} of the logs.")
    limit = emission_classes.legal_limit(emission_class, legal_limit)
    facts = facts_of(found, [click.format_filename(log) for log in logs], trips, limit)
    write_atomically(out, page(found, facts))
    emit(as_json, facts | {"page": str(out)}, _text(facts, out))


def _text(facts: dict[str, Any], out: Path) -> str:
    simulated = " (simulated)" if facts["simulated"] else ""
    lines = [
        f"Drives: {facts['drives']}, with {facts['hours']:.1f} hours of {facts['nox_source']}{simulated}",
        textwrap.fill(f"{facts['summary']} {facts['limits'][0]}", 100),
        *listed("Steps", [f"{step['headline']}. {step['details']}" for step in facts["steps"]]),
        *listed("Trends", [trend["text"] for trend in facts["trends"]]),
        *listed("NOx on the road", [facts["road_nox"]["text"]]),
        *listed("Close to an RDE trip", [trip["text"] for trip in facts["rde_trips"]]),
        *listed("Driving that the logs still lack", facts["lacking"]),
        *listed("Not looked at", facts["not_looked_at"]),
        "",
        f"Page: {out}",
        *facts["settings"],
        "The campaign worth running:",
        f"  {facts['command']}",
    ]
    return "\n".join(lines)
