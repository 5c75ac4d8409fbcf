import contextlib
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dopingbench.cli import options
from dopingbench.cli.commands.fairness import draft
from dopingbench.cli.commands.fairness.shared import system_options
from dopingbench.cli.output import BAD_INPUT, DONE, VIOLATION, emit, say, warn

if TYPE_CHECKING:
    from dopingbench.fairness.findings import Finding
    from dopingbench.fairness.folder import AuditFolder
    from dopingbench.fairness.system import Source

_SHOWN = 10


class _WithDraft(click.Command):
    """A command with one subcommand. A contract that is itself called draft still comes first."""

    def make_context(
        self, info_name: str | None, args: list[str], parent: click.Context | None = None, **extra: Any
    ) -> click.Context:
        if args[:1] == ["draft"] and not Path("draft").is_file():
            return draft.command.make_context(f"{info_name} draft", args[1:], parent, **extra)
        return super().make_context(info_name, args, parent, **extra)


@click.command("fairness", cls=_WithDraft)
@click.argument("contract_path", metavar="CONTRACT.toml", type=options.FILE)
@click.argument("people_path", metavar="PEOPLE.csv", type=options.FILE)
@system_options(required=True)
@click.option(
    "--budget",
    type=click.IntRange(1, 10_000_000),
    metavar="N",
    help="Evaluations for each person. Default: 2000.",
)
@click.option(
    "--time-limit", type=float, metavar="S", help="Seconds for each person, beside or instead of --budget."
)
@click.option(
    "--search",
    type=click.Choice(["guided", "monte-carlo"]),
    default="guided",
    help="monte-carlo is the paper's Algorithm 2.",
)
@click.option(
    "--group",
    "groups",
    multiple=True,
    metavar="COLUMN",
    help="Count the harmed and flagged by it. May repeat.",
)
@click.option(
    "--id", "id_column", metavar="COLUMN", help="Tells people apart. Default: one called id or name."
)
@click.option("--out", type=options.FOLDER, metavar="DIR", help="Default: a new folder, fairness-audit.")
@click.option(
    "--jobs", type=click.IntRange(1, 256), metavar="N", help="Processes. Default: all cores, if that pays."
)
@options.seed
@options.as_json
def command(
    contract_path: Path,
    people_path: Path,
    source: "Source",
    budget: int | None,
    time_limit: float | None,
    search: str,
    groups: tuple[str, ...],
    id_column: str | None,
    out: Path | None,
    jobs: int | None,
    seed: int,
    as_json: bool,
) -> int:
    """For each person in a table, search for a similar one whom a system scores too differently.

    Writes an audit log, a table of results and a page for the overseer. The exit status is 1 if anyone is flagged,
    or else 2 if a row could not be scored.

    To get a first contract from a table, see 'dopingbench fairness draft --help'.
    """
    from importlib.metadata import version

    from tqdm import tqdm

    from dopingbench.fairness.crowd import Crowd
    from dopingbench.fairness.findings import Finding
    from dopingbench.fairness.folder import AuditFolder, free_folder
    from dopingbench.fairness.padding import as_the_system_spells
    from dopingbench.fairness.people import read_people, read_table
    from dopingbench.fairness.system import prints_to_stderr
    from drive_data.files import read_text
    from drive_data.tables import fold, listed
    from fairness_monitor import FairnessAwareSystem, MonteCarlo, read_contract
    from fairness_monitor.monitor import DEFAULT_EVALUATIONS
    from fairness_monitor.systems import Scorer

    if people_path.suffix == ".toml":
        raise click.UsageError("Give the contract first, and then the table of people.")
    contract = read_contract(contract_path)
    place = free_folder(out).absolute()
    budget = DEFAULT_EVALUATIONS if budget is None and time_limit is None else budget
    start = Path.cwd()
    hashes = _hashes({"contract": contract_path, "table": people_path, "system": source.path})
    contract_text = read_text(contract_path) if contract_path.is_file() else ""
    with prints_to_stderr():
        system, cautions = source.load()
        scorer = Scorer(system, contract)
        with contextlib.chdir(start):  # the system's code may have left it
            table = read_table(
                people_path, [*contract.inputs, *scorer.passed, *groups, *filter(None, [id_column])]
            )
        rows = read_people(table, contract, scorer.passed, id_column, groups)
        contract, on_spelling = as_the_system_spells(system, contract, table, rows)
        cautions += [*scorer.cautions, *on_spelling]
        aware = FairnessAwareSystem(
            system,
            contract,
            evaluations=budget,
            time_limit_s=time_limit,
            seed=seed,
            search=MonteCarlo() if search == "monte-carlo" else None,
        )
        if unasked := [name for name in scorer.passed if name not in contract.pass_through]:
            cautions.append(
                f"The system also gets {listed(unasked)}, which the contract lacks. That is never varied."
            )
        for caution in cautions:
            warn(caution)
        about = {
            "version": version("dopingbench"),
            "contract": contract_path.name,
            "table": people_path.name,
            "system": Path(str(source)).name,
            "output": scorer.fitted and scorer.fitted.output,
            "sha256": hashes,
            "search": search,
            "budget": budget,
            "time_limit_s": time_limit,
            "seed": seed,
            "groups_seen": [name for name in groups if fold(name) in map(fold, scorer.seen)],
            "passed_through": scorer.passed,
            "contract_text": contract_text,
        }
        people = [row.person for row in rows]
        folder, crowd = AuditFolder(place, contract, len(rows), about), Crowd(people, contract)
        pace_s = 0.2 if sys.stderr.isatty() else 5.0
        try:
            results = aware.audit(people, jobs)
            with tqdm(results, total=len(rows), unit=" people", delay=1, mininterval=pace_s) as progress:
                for row, result in zip(rows, progress, strict=True):
                    folder.add(Finding(row, result, contract, crowd))
        finally:
            folder.close()
            if 0 < len(folder.findings) < len(rows):
                warn(
                    f"The audit is incomplete. The first {len(folder.findings)} results are kept in {place}."
                )
    _say_what_failed(folder.findings)
    return _report(folder, as_json)


def _hashes(files: dict[str, Path]) -> dict[str, str]:
    """Of those that can be read again, which a pipe cannot. Whoever needs an unreadable one will say so."""
    from hashlib import file_digest

    hashes = {}
    for role, path in files.items():
        if path.is_file():
            with contextlib.suppress(OSError), path.open("rb") as file:
                hashes[role] = file_digest(file, "sha256").hexdigest()
    return hashes


def _say_what_failed(findings: Sequence["Finding"]) -> None:
    errors = [finding.error for finding in findings if finding.error]
    if len(errors) == len(findings) > _SHOWN:  # the fault is in the set-up, so one typical row tells it
        counts = Counter(str(finding.result) for finding in findings)
        say(f"Error: {max(findings, key=lambda finding: counts[str(finding.result)]).error}")
        say(
            "Error: No row could be scored. Check that the system, the contract and the table belong together."
        )
        return
    for error in errors[:_SHOWN]:
        say(f"Error: {error}")
    if len(errors) > _SHOWN:
        say(f"Error: {len(errors) - _SHOWN} more rows could not be scored. The audit's files list them all.")
    if partial := [
        (found.row, found.decision) for found in findings if found.decision and found.decision.failures
    ]:
        row, decision = partial[0]
        warn(
            f"{row}: the system {decision.first_failure} for some similar people, who were left out. "
            f"This concerns {len(partial)} of the rows."
        )


def _report(folder: "AuditFolder", as_json: bool) -> int:
    from dopingbench.fairness.findings import NO_PROOF
    from dopingbench.fairness.folder import LOG, PAGE

    summary = folder.summary
    facts = {
        "rows": [finding.facts() for finding in folder.findings] if as_json else [],
        **summary.facts(),
        "log": str(folder.path / LOG),
        "page": str(folder.path / PAGE),
    }
    emit(as_json, facts, "\n".join([*summary.lines(), NO_PROOF, f"Open {folder.path / PAGE}"]))
    return VIOLATION if summary.total.flagged else BAD_INPUT if summary.total.not_scored else DONE
