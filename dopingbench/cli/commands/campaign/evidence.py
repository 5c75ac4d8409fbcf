"""Reading a campaign without changing it."""

import textwrap
from pathlib import Path
from typing import Any

import click

from dopingbench.cli import options
from dopingbench.cli.commands.campaign.shared import conclude, folder_argument
from dopingbench.cli.output import BAD_INPUT, DONE, emit, warn

_further_folders = click.argument("others", metavar="[DIR]...", type=options.FOLDER, nargs=-1)
_csv = click.option("--csv", type=options.FILE, metavar="FILE.csv", help="Save one row for each car.")


@click.command()
@folder_argument
@_further_folders
@_csv
@options.as_json
def status(path: Path, others: tuple[Path, ...], csv: Path | None, as_json: bool) -> int:
    """Say what happened and what to do next. Several folders give one table."""
    from dopingbench.campaign.evidence.folder import Folder
    from dopingbench.campaign.results.status import history

    if others:
        return _programme((path, *others), csv, None, as_json)
    folder = Folder(path)
    for change in folder.changed_terms():
        warn(
            f"{change}; "
            + ("the first run fixed it, so undo that." if folder.runs else "that holds from the next step.")
        )
    found = folder.assess()
    _save_alone(path, csv)
    conclude(folder, found, as_json, history(folder, found))
    return DONE


@click.command()
@folder_argument
@_further_folders
@click.option(
    "--out",
    type=options.FILE,
    metavar="FILE.html",
    help="[default: report.html in DIR; for several, programme.html in this folder]",
)
@_csv
@options.as_json
def report(path: Path, others: tuple[Path, ...], out: Path | None, csv: Path | None, as_json: bool) -> int:
    """Write the report: one HTML file, with the same facts as JSON beside it. Several folders give one page."""
    from dopingbench.campaign.evidence.folder import Folder
    from dopingbench.report.page import write_report

    if out and out.suffix.lower() not in (".html", ".htm"):
        raise click.BadParameter("The name must end in .html.", param_hint="--out")
    if others:
        return _programme((path, *others), csv, out or Path("programme.html"), as_json)
    folder = Folder(path)
    _save_alone(path, csv)
    conclude(folder, folder.assess(), as_json, report=write_report(folder, out))
    return DONE


def _programme(paths: tuple[Path, ...], csv: Path | None, page: Path | None, as_json: bool) -> int:
    from dopingbench.campaign.results.programme import as_text, programme, write_csv

    campaigns, rows = programme(paths, with_facts=as_json)
    facts: dict[str, Any] = {"campaigns": campaigns}
    if csv:
        write_csv(rows, csv)
    if page:
        from dopingbench.report.programme_page import write_programme

        write_programme(rows, page)
        facts["report"] = str(page)
    emit(as_json, facts, as_text(rows) + (f"\nReport: {page}" if page else ""))
    return BAD_INPUT if any("error" in campaign for campaign in campaigns) else DONE


def _save_alone(path: Path, csv: Path | None) -> None:
    from dopingbench.campaign.results.programme import programme, write_csv

    if csv:
        write_csv(programme([path])[1], csv)


@click.command()
@folder_argument
@click.option(
    "--fingerprint", metavar="HASH", help="From an earlier report: shows that nothing was cut off since."
)
@options.as_json
def verify(path: Path, fingerprint: str | None, as_json: bool) -> int:
    """Check every hash and compute every verdict again. Exits 0 if all is intact, else 2."""
    from dopingbench.campaign.evidence.verify import verify
    from dopingbench.campaign.results.findings import findings
    from drive_data.files import shell_quoted

    result = verify(path, fingerprint)
    facts: dict[str, Any] = {
        "intact": not (result.faults or result.unfinished),
        "faults": result.faults,
        "unfinished": result.unfinished,
        "fingerprint": result.fingerprint,
        "since": [{key: entry.get(key) for key in ("event", "time", "run")} for entry in result.since],
    }
    if result.faults or result.folder is None:
        emit(as_json, facts, "\n".join(["Not intact:", *(f"  {fault}" for fault in result.faults)]))
        return BAD_INPUT
    if result.unfinished:
        text = (
            f"Unfinished: all that the journal names is intact, but it does not name {', '.join(result.unfinished)} "
            "yet. That is what an interrupted add or run leaves behind, and nothing is lost. Give that command "
            "again, or recover what was finished with:"
        )
        emit(
            as_json,
            facts,
            f"{textwrap.fill(text, 100)}\n  dopingbench campaign next {shell_quoted(str(path))}",
        )
        return BAD_INPUT
    facts |= findings(result.folder, result.folder.assess())
    lines = [
        f"Intact: {result.files} files match the journal, and {len(result.folder.runs)} runs were judged again.",
        *(textwrap.fill(text, 100) for text in (facts["finding"], *facts["doubts"])),
        *_since(facts["since"]),
        f"Fingerprint: {result.fingerprint or 'none yet'}",
    ]
    emit(as_json, facts, "\n".join(lines))
    return DONE


def _since(entries: list[dict[str, Any]]) -> list[str]:
    """An old fingerprint does not vouch for these, so whoever holds it has to hear of them."""
    words = {"measured": "run {run} was added", "withdrawn": "run {run} was withdrawn"}
    words["stated"] = "names, notes or settings were entered or amended"
    news = dict.fromkeys(
        words[entry["event"]].format(**entry) for entry in entries if entry["event"] in words
    )
    return [textwrap.fill(f"Since the fingerprint that you gave: {'; '.join(news)}.", 100)] if news else []
