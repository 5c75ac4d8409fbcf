from pathlib import Path

import click

from dopingbench.cli import options
from dopingbench.cli.output import emit_trip


@click.command("inspect")
@click.argument("log", type=options.FILE)
@options.nox_sensor
@click.option("--out", type=options.FILE, metavar="TRIP.csv", help="Save it as a 1 Hz trip.")
@options.as_json
def command(log: Path, nox_sensor: int | None, out: Path | None, as_json: bool) -> None:
    """Read a log and give its distance and NOx."""
    from acquisition import read_log
    from drive_data import write_trip

    trip = read_log(log, nox_sensor=nox_sensor)
    if out:
        write_trip(trip, out)
    emit_trip(as_json, trip)
