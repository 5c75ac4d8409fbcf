"""Options that several commands share."""

from pathlib import Path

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


def check_output(path: Path, kind: str) -> None:
    """``--out`` replaces only a file of the same kind that this program wrote, never a measurement."""
    if not path.is_file() or not path.stat().st_size:
        return
    with path.open("rb") as file:
        if f"dopingbench-{kind}".encode() not in file.read(100):
            raise click.BadParameter(
                f"{path} exists and is no {kind} file. Choose another name.", param_hint="--out"
            )
