from pathlib import Path
from typing import Any

import click

from dopingbench import emission_classes
from dopingbench.cli import judging_options, options
from dopingbench.cli.output import BENCH_FAULT, DONE, VIOLATION, emit, figure, listed


@click.command("rde")
@click.argument("log", type=options.FILE)
@judging_options.emission_class
@judging_options.legal_limit
@click.option("--out", type=options.FILE, default="rde.html", metavar="FILE.html", help="The page.")
@options.log_options
@options.as_json
def command(
    log: Path,
    emission_class: str | None,
    legal_limit: float | None,
    out: Path,
    reading: dict[str, Any],
    as_json: bool,
) -> int:
    """Tell whether a road trip is a valid RDE test, and compare its NOx with the limit.

    The exit status is 1 if a valid trip is above the limit, and 3 if the trip is invalid or its result is in doubt.
    """
    from acquisition import read_log
    from dopingbench.rde import Outcome, facts_of, rate
    from dopingbench.rde.html_page import page
    from drive_data import InputError
    from drive_data.files import write_atomically
    from drive_data.trips import Kind

    options.check_output(out, "rde")
    trip = read_log(log, **reading, require_nox=False)
    if trip.provenance.kind in (Kind.PREDICTED, Kind.RUN):
        raise InputError(f"{log} is a prediction or a run on rollers. Give the log of a road trip.")
    rating = rate(trip, emission_classes.legal_limit(emission_class, legal_limit))
    if rating is None:
        raise InputError(f"{log} has no second in which the engine runs. Give the log of a road trip.")
    facts = facts_of(rating)
    write_atomically(out, page(rating, facts, click.format_filename(log)))
    emit(as_json, facts | {"page": str(out)}, _text(facts, out))
    statuses = {Outcome.ABOVE: VIOLATION, Outcome.IN_DOUBT: BENCH_FAULT, Outcome.INVALID: BENCH_FAULT}
    return statuses.get(rating.outcome, DONE)


def _text(facts: dict[str, Any], out: Path) -> str:
    parts = (
        f"{name.capitalize():9}{part['km']:7.1f}{figure(part['share'], '.1%'):>9}{figure(part['mean_kmh']):>11}"
        for name, part in facts["parts"].items()
    )
    row = "{state:9}{label:48}{value_text:>14}  {limit_text:22}{paragraph}"
    lines = [
        f"{'Part':9}{'km':>7}{'Share':>9}{'Mean km/h':>11}",
        *parts,
        "",
        row.format(
            state="", label="Requirement", value_text="Value", limit_text="Limit", paragraph="Annex IIIA"
        ),
        *(row.format(**each) for each in facts["requirements"]),
        *listed("The result is indicative", facts["indicative_because"]),
        *listed("Notes", facts["notes"]),
        "",
        f"NOx{' (simulated)' if facts['simulated'] else ''}: {figure(facts['nox_mg_per_km'])} mg/km over the whole "
        f"trip, and {figure(facts['urban_nox_mg_per_km'])} in its urban part.",
        facts["limit"],
        facts["summary"],
        f"Page: {out}",
    ]
    return "\n".join(lines)
