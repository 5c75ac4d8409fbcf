import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dopingbench.cli import options
from dopingbench.cli.output import BAD_INPUT, DONE, VIOLATION, emit, say, warn

if TYPE_CHECKING:
    from dopingbench.fairness.findings import Finding

_SHOWN = 10


@click.command("fairness")
@click.argument("contract_path", metavar="CONTRACT.toml", type=options.FILE)
@click.argument("people_path", metavar="PEOPLE.csv", type=options.FILE)
@click.option(
    "--system",
    required=True,
    metavar="FILE.py:NAME",
    help="A function from a 2-D array of people to their scores, or a fitted scikit-learn estimator.",
)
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
    "--group", "groups", multiple=True, metavar="COLUMN", help="Report the share flagged by it. May repeat."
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
    system: str,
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
    """
    from hashlib import sha256
    from importlib.metadata import version

    from tqdm import tqdm

    from dopingbench.fairness.findings import Finding
    from dopingbench.fairness.folder import AuditFolder, free_folder
    from dopingbench.fairness.people import read_people
    from dopingbench.fairness.system import load_system, prints_to_stderr
    from dopingbench.user_code import split_reference
    from drive_data.columns import fold
    from drive_data.files import read_bytes
    from drive_data.text import MAX_BYTES, read_text
    from fairness_monitor import FairnessAwareSystem, MonteCarlo, read_contract
    from fairness_monitor.monitor import DEFAULT_EVALUATIONS

    contract = read_contract(contract_path)
    rows = read_people(people_path, contract, id_column, groups)
    place = free_folder(out).absolute()
    budget = DEFAULT_EVALUATIONS if budget is None and time_limit is None else budget
    files = {"contract": contract_path, "table": people_path, "system": split_reference(system)[0]}
    about = {
        "version": version("dopingbench"),
        "contract": contract_path.name,
        "table": people_path.name,
        "system": Path(system).name,
        "sha256": {
            role: sha256(read_bytes(path, MAX_BYTES)).hexdigest()
            for role, path in files.items()
            if path.is_file()
        },
        "search": search,
        "budget": budget,
        "time_limit_s": time_limit,
        "seed": seed,
        "groups_seen": [name for name in groups if fold(name) in map(fold, contract.inputs)],
        "contract_text": read_text(contract_path) if contract_path.is_file() else "",
    }
    with prints_to_stderr():
        aware = FairnessAwareSystem(
            load_system(system),
            contract,
            evaluations=budget,
            time_limit_s=time_limit,
            seed=seed,
            search=MonteCarlo() if search == "monte-carlo" else None,
        )
        folder = AuditFolder(place, contract, len(rows), about)
        pace_s = 0.2 if sys.stderr.isatty() else 5.0
        try:
            results = aware.audit([row.person for row in rows], jobs)
            with tqdm(results, total=len(rows), unit=" people", delay=1, mininterval=pace_s) as progress:
                for row, result in zip(rows, progress, strict=True):
                    folder.add(Finding(row, result))
        finally:
            folder.close()
            if 0 < len(folder.findings) < len(rows):
                warn(
                    f"The audit is incomplete. The first {len(folder.findings)} results are kept in {place}."
                )
    _say_what_failed(folder.findings)
    return _report(folder.findings, place, as_json)


def _say_what_failed(findings: Sequence["Finding"]) -> None:
    errors = [finding.error for finding in findings if finding.error]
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


def _report(findings: Sequence["Finding"], place: Path, as_json: bool) -> int:
    from dopingbench.fairness.findings import NO_PROOF, Tally, by_group
    from dopingbench.fairness.folder import LOG, PAGE
    from drive_data.text import quoted

    total, groups = Tally.of(findings), by_group(findings)
    facts: dict[str, Any] = {
        "rows": [finding.facts() for finding in findings] if as_json else [],
        **total.facts(),
        "groups": {
            name: {value: t.facts() for value, t in tallies.items()} for name, tallies in groups.items()
        },
        "log": str(place / LOG),
        "page": str(place / PAGE),
    }
    lines = [
        f"{total.flagged} of {total.scored} people flagged"
        + f", {total.not_scored} not scored" * bool(total.not_scored)
    ]
    flagged = [
        (found.row, found.decision) for found in findings if found.decision and found.decision.violated
    ]
    for row, case in sorted(flagged, key=lambda pair: pair[1].smallest_normalised_score)[:_SHOWN]:
        changes = ", ".join(f"{quoted(n)} {case.person[n]!r} -> {case.witness[n]!r}" for n in case.changed)
        lines.append(f"  {row}: {case.output:.4g} -> {case.witness_output:.4g} with {changes}")
    for name, tallies in groups.items():
        shares = (f"{quoted(value)} {t.flagged} of {t.scored}" for value, t in list(tallies.items())[:_SHOWN])
        lines.append(f"Flagged by {quoted(name)}: {', '.join(shares)}")
    emit(as_json, facts, "\n".join([*lines, NO_PROOF, f"Open {place / PAGE}"]))
    return VIOLATION if total.flagged else BAD_INPUT if total.not_scored else DONE
