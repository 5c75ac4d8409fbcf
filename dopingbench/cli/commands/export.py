from pathlib import Path

import click

from dopingbench.cli import options


@click.command("export")
@click.argument("cycle_name", metavar="CYCLE")
@click.option("--out", type=options.FILE, metavar="FILE.csv", help="A new file. Default: standard output.")
@click.option("--units", type=click.Choice(["km/h", "mph"]), default="km/h")
@click.option("--rate", type=click.IntRange(1, 100), default=1, metavar="HZ", help="Rows a second.")
@click.option("--header/--no-header", default=True, help="Name the two columns in a first line.")
@options.cycle_unit
def command(
    cycle_name: str, cycle_unit: str | None, out: Path | None, units: str, rate: int, header: bool
) -> None:
    """Write a cycle as plain time/speed CSV, for a lab's own driver's aid."""
    from drive_data import InputError, load_cycle
    from drive_data.files import write_atomically
    from driver_guide.trace import plain_csv

    text = plain_csv(load_cycle(cycle_name, cycle_unit), units, rate, header=header)
    if out is None:
        click.echo(text, nl=False)
    elif out.exists():
        raise InputError(f"{out} exists. Choose another name, or remove it first.")
    else:
        write_atomically(out, text)
