import contextlib
from pathlib import Path

import click

from dopingbench.cli import options
from dopingbench.cli.output import emit_trip


@click.command("record")
@click.option("--port", required=True, help="The adapter: a serial port, or socket://HOST:PORT.")
@click.option("--out", type=options.FILE, required=True, metavar="TRIP.csv")
@click.option("--duration", type=click.FloatRange(min=1), metavar="S", help="Default: until Ctrl-C.")
@options.nox_sensor
@options.as_json
def command(port: str, out: Path, duration: float | None, nox_sensor: int | None, as_json: bool) -> None:
    """Record a trip over OBD-II."""
    from acquisition import ObdProbe, record
    from drive_data import SystemClock

    clock = SystemClock()
    with contextlib.closing(ObdProbe.open(port, clock)) as probe:
        emit_trip(as_json, record(probe, clock, out, duration_s=duration, nox_sensor=nox_sensor))
