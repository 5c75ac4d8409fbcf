"""Options that several commands share."""

import functools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

FILE = click.Path(dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)

as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
nox_sensor = click.option(
    "--nox-sensor",
    type=click.IntRange(1, 4),
    metavar="N",
    help="Counted from the engine (1) to the tailpipe. Default: the last that gives readings.",
)
kappa_in = click.option(
    "--kappa-in", type=float, required=True, metavar="KM/H", help="Half the tube's width."
)
kappa_out = click.option(
    "--kappa-out", type=float, required=True, metavar="MG/KM", help="How far NOx may be from the standard's."
)
seed = click.option(
    "--seed", type=click.IntRange(min=0), default=0, metavar="N", help="The same seed gives the same result."
)
cycle_unit = click.option(
    "--cycle-unit",
    type=click.Choice(["km/h", "mph", "m/s"]),
    help="The unit of speed in a cycle's file whose titles give none. Its time is then in seconds.",
)
with_vin = click.option(
    "--with-vin", is_flag=True, help="Ask the car for its VIN, and keep it. It identifies the car's owner."
)

PORTS = "The adapter: a serial port, socket://HOST:PORT, ble://NAME-OR-ADDRESS or can://INTERFACE/CHANNEL."
port = click.option("--port", required=True, help=PORTS)
baud = click.option(
    "--baud", type=click.IntRange(300, 4_000_000), metavar="RATE", help="Default: the usual rates are tried."
)


class Seconds(click.FloatRange):
    """A range that also refuses NaN, which passes every comparison."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        seconds = float(super().convert(value, param, ctx))
        if math.isnan(seconds):
            self.fail("nan is not a number of seconds.", param, ctx)
        return seconds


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

    @nox_sensor
    @click.option(
        "--column",
        "columns",
        multiple=True,
        callback=_mapping,
        metavar="SIGNAL=NAME[:UNIT]",
        help="Say which column holds time, speed, nox, nox1 to nox4, exhaust, air, fuel, lambda, co2, rpm, "
        "coolant, ambient, regenerating, fault_lamp or reagent. #3 is the third column. May repeat.",
    )
    @click.option(
        "--columns",
        "saved_columns",
        type=FILE,
        metavar="FILE",
        help="A mapping that 'inspect --save-columns' saved. --column outranks it.",
    )
    @click.option("--sheet", metavar="NAME", help="The sheet of a workbook, or the file of an archive.")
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
        if path := values.pop("saved_columns"):
            from acquisition import load_columns

            reading["columns"] = load_columns(path) | reading["columns"]
        if sheet := values.pop("sheet"):
            reading["columns"]["sheet"] = sheet
        return function(*arguments, reading=reading, **values)

    return with_reading


def check_output(path: Path, kind: str, option: str = "--out") -> None:
    """An output replaces only a file of the same kind that this program wrote, never a measurement."""
    if not path.is_file() or not path.stat().st_size:
        return
    with path.open("rb") as file:
        if f"dopingbench-{kind}".encode() not in file.read(100):
            raise click.BadParameter(
                f"{path} exists and is no {kind} file. Choose another name.", param_hint=option
            )
