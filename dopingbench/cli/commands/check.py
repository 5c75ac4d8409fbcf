from pathlib import Path
from typing import Any

import click

from dopingbench.cli import options
from dopingbench.cli.output import VERDICT_STATUS, emit, figure, warn


@click.command("check")
@click.option(
    "--standard",
    "standards",
    type=options.FILE,
    multiple=True,
    required=True,
    metavar="RUN",
    help="A measured run of the standard cycle. May repeat.",
)
@click.option("--test", type=options.FILE, required=True, metavar="RUN", help="The measured run to judge.")
@options.kappa_in
@options.kappa_out
@click.option(
    "--min-coverage", type=float, default=0.8, metavar="SHARE", help="Of the distance, with a reading."
)
@options.log_options
@options.as_json
def command(
    standards: tuple[Path, ...],
    test: Path,
    kappa_in: float,
    kappa_out: float,
    min_coverage: float,
    reading: dict[str, Any],
    as_json: bool,
) -> int:
    """Judge a measured run against measured standard runs."""
    from acquisition import read_log
    from cleanness import Contract
    from dopingbench.judging import judge_trips

    contract = Contract(kappa_in, kappa_out, min_coverage)
    *standard_trips, trip = (read_log(path, **reading) for path in (*standards, test))
    for path, read in zip((*standards, test), (*standard_trips, trip), strict=True):
        for note in read.notes:
            warn(f"{path}: {note}")
    judgement = judge_trips(contract, standard_trips, trip)
    standard = standard_trips[judgement.standard or 0]
    facts = {
        "verdict": judgement.verdict,
        "robustness": judgement.robustness,
        "max_input_distance": judgement.max_input_distance,
        "reason": judgement.reason,
        "standard_mg_per_km": standard.nox_mg_per_km,
        "nox_mg_per_km": trip.nox_mg_per_km,
        "nox_source": trip.nox_source,
    }
    if judgement.reason:
        text = f"void: {judgement.reason}. Drive it again, or check that these are the right files."
        if as_json:
            warn(text)
    else:
        if standard.nox_source != trip.nox_source:
            warn(f"The standard's NOx comes from {standard.nox_source} and the run's from {trip.nox_source}.")
        text = (
            f"{judgement.verdict}: robustness {figure(judgement.robustness, '.2f')} mg/km\n"
            f"NOx    {figure(trip.nox_mg_per_km, '.2f')} mg/km against the standard's "
            f"{figure(standard.nox_mg_per_km, '.2f')}, from {trip.nox_source}\n"
            f"Speed  at most {figure(judgement.max_input_distance, '.2f')} km/h from the standard"
        )
    emit(as_json, facts, text)
    return VERDICT_STATUS[judgement.verdict]
