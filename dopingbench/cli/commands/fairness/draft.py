from pathlib import Path
from typing import TYPE_CHECKING

import click

from dopingbench.cli import options
from dopingbench.cli.commands.fairness.shared import system_options
from dopingbench.cli.output import DONE, emit, warn

if TYPE_CHECKING:
    from dopingbench.fairness.system import Source


@click.command("draft")
@click.argument("people_path", metavar="PEOPLE.csv", type=options.FILE)
@system_options(required=False)
@click.option(
    "--protected",
    multiple=True,
    metavar="COLUMN",
    help="It must not matter. May repeat. Default: columns with names such as sex and race.",
)
@click.option(
    "--skip", multiple=True, metavar="COLUMN", help="It is no input, such as the outcome. May repeat."
)
@click.option("--lower-is-better", is_flag=True, help="The output is a risk or a price.")
@click.option(
    "--out", type=options.FILE, default="contract.toml", metavar="FILE", help="It is never overwritten."
)
@options.as_json
def command(
    people_path: Path,
    source: "Source | None",
    protected: tuple[str, ...],
    skip: tuple[str, ...],
    lower_is_better: bool,
    out: Path,
    as_json: bool,
) -> int:
    """Draft a commented contract from a table of people.

    With --system, the draft has just the columns that a model reads, and limits that suit the size of its outputs.
    """
    from dopingbench.fairness.columns import looks_protected
    from dopingbench.fairness.draft import draft_contract
    from dopingbench.fairness.system import prints_to_stderr
    from drive_data import InputError
    from drive_data.files import quoted, shell_quoted, write_atomically
    from drive_data.tables import fold, listed

    if out.exists():
        raise InputError(f"{out} exists, and a contract is never overwritten. Choose another --out.")
    with prints_to_stderr():
        system, cautions = source.load() if source else (None, [])
        draft = draft_contract(people_path, system, protected, skip, higher_is_better=not lower_is_better)
    write_atomically(out, draft.text, overwrite=False)
    for caution in cautions:
        warn(caution)
    for name, why in draft.left_out.items():
        if fold(name) in map(fold, protected):
            warn(
                f"{quoted(name)} is no input, as {why}. To see who is harmed in each group, audit with --group."
            )
    if spared := [name for name in draft.inputs if looks_protected(name) and name not in draft.protected]:
        warn(f"The draft lets {listed(spared)} matter, as only what --protected names gets weight 0.")
    audit = [
        "dopingbench",
        "fairness",
        str(out),
        str(people_path),
        *(source.flags() if source else ["--system", "MODEL"]),
    ]
    better = "lower" if lower_is_better else "higher"
    direction = "If it is a risk or a price, set higher_is_better = false, or the favoured count as harmed."
    lines = [
        f"Inputs           {listed(draft.inputs)}",
        f"Must not matter  {listed(draft.protected) or 'nothing; name such columns with --protected'}",
        f"Left out         {listed(draft.left_out) or 'nothing'}",
        f"Output           {draft.output or 'the score'}; {better} counts as better",
        *[f"                 {direction}"] * (not lower_is_better),
        f"Read {out} and correct it. Then run:",
        f"  {' '.join(map(shell_quoted, audit))}",
    ]
    facts = {
        "contract": str(out),
        "inputs": draft.inputs,
        "protected": draft.protected,
        "left_out": draft.left_out,
    }
    emit(as_json, facts, "\n".join(lines))
    return DONE
