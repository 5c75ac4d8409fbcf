from pathlib import Path

import click

from dopingbench.cli import options
from dopingbench.cli.commands.campaign import run


@click.command("demo")
@click.option("--out", type=options.FOLDER, default="demo-campaign", metavar="DIR")
@options.as_json
@click.pass_context
def command(context: click.Context, out: Path, as_json: bool) -> None:
    """Catch a simulated car that cheats, over an emulated serial link."""
    context.invoke(run, path=out, sim="corridor", as_json=as_json)
