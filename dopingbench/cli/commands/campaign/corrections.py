"""Putting a slip right, in the open."""

from pathlib import Path

import click

from dopingbench.cli import options
from dopingbench.cli.commands.campaign.shared import (
    conclude,
    folder_argument,
    particular_options,
    say_recovered,
)


@click.command()
@folder_argument
@click.argument("number", metavar="RUN", type=int)
@click.option("--why", required=True, metavar="TEXT", help="The reason, which the report prints.")
@options.as_json
def withdraw(path: Path, number: int, why: str, as_json: bool) -> None:
    """Take back a run that was booked wrongly. Its log may then be added again.

    Nothing is deleted: the report lists the run, what it measured, and what the outcome would be with it.
    """
    from dopingbench.campaign.evidence.writer import writing
    from dopingbench.campaign.results.run_lines import run_line

    with writing(path) as folder:
        say_recovered(folder)
        folder.withdraw(number, why)
    found = folder.assess()
    conclude(folder, found, as_json, [run_line(found, found.judged(number))])


@click.command()
@folder_argument
@particular_options
@click.option("--why", metavar="TEXT", help="The reason, which the report prints.")
@options.as_json
def amend(path: Path, particulars: dict[str, str], why: str | None, as_json: bool) -> None:
    """Enter a change of the car's name or VIN, the notes, the lab, the tester or the remarks in the journal.

    Give it here, or edit campaign.toml first. The report shows what stood there before.
    """
    from dopingbench.campaign.evidence.folder import Folder
    from dopingbench.campaign.evidence.writer import writing

    fingerprint = Folder(path).journal.head
    with writing(path, particulars, why) as folder:
        say_recovered(folder)
        folder.seal(why)
    done = "Nothing has changed." if folder.journal.head == fingerprint else "It is entered in the journal."
    conclude(folder, folder.assess(), as_json, [done])
