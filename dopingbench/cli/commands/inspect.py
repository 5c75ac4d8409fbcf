import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from dopingbench.cli import options
from dopingbench.cli.output import emit_trip


def _mapping(context: click.Context, parameter: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    mapping = {}
    for pair in pairs:
        signal, _, column = (part.strip() for part in pair.partition("="))
        if not column or signal in mapping:
            raise click.BadParameter("Give each signal once, as SIGNAL=NAME or SIGNAL=NAME:UNIT.")
        mapping[signal] = column
    return mapping


def log_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """The options of every command that reads logs. It gets them as ``reading``, for ``read_log(path, **reading)``."""

    @options.nox_sensor
    @click.option(
        "--column",
        "columns",
        multiple=True,
        callback=_mapping,
        metavar="SIGNAL=NAME[:UNIT]",
        help="Say which column holds time, speed, nox, nox1 to nox4, exhaust, air, fuel, lambda, co2, rpm, "
        "coolant or ambient. May repeat.",
    )
    @click.option(
        "--max-gap",
        "max_gap_s",
        type=float,
        metavar="S",
        help="The longest gap to interpolate. Default: 3 s, or 1.5 intervals of a slower log.",
    )
    @click.option("--keep-private", is_flag=True, help="Let the VIN and positions into the trip.")
    @functools.wraps(function)
    def with_reading(*arguments: Any, **values: Any) -> Any:
        reading = {name: values.pop(name) for name in ("nox_sensor", "columns", "max_gap_s", "keep_private")}
        return function(*arguments, reading=reading, **values)

    return with_reading


@click.command("inspect")
@click.argument("log", type=options.FILE)
@log_options
@click.option(
    "--without-nox", is_flag=True, help="Accept a log that gives no NOx mass, for its speed or fuel."
)
@click.option("--out", type=options.FILE, metavar="TRIP.csv", help="Save it as a 1 Hz trip.")
@options.as_json
def command(log: Path, reading: dict[str, Any], without_nox: bool, out: Path | None, as_json: bool) -> None:
    """Read a log and give its distance and NOx.

    LOG is a trip, a raw log, or a file from LolaDrives, VCDS, an RDE test, Torque, OBDLink or Car Scanner,
    or any CSV with units in its header.
    """
    from acquisition import read_log
    from drive_data import write_trip

    trip = read_log(log, require_nox=not without_nox, **reading)
    if out:
        write_trip(trip, out)
    emit_trip(as_json, trip)
