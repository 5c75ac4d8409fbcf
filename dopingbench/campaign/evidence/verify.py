"""Checking a campaign's folder without trusting anything in it."""

import contextlib
import math
import re
from dataclasses import dataclass
from pathlib import Path

from dopingbench.campaign.evidence.folder import (
    EVIDENCE,
    JOURNAL,
    Folder,
    alterations,
    on_record,
    open_journal,
)
from dopingbench.campaign.evidence.journal import Entry, Journal
from dopingbench.campaign.evidence.originals import has_older_reading, original_file, read_again, read_alike
from drive_data import InputError, read_trip
from drive_data.files import TEMPORARY_SUFFIX

# What file managers leave in any folder that they show.
_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")


@dataclass(frozen=True)
class Verification:
    """``folder`` is None if the faults keep the campaign from being read.

    ``since`` are the journal's entries after the one whose fingerprint was given. ``unfinished`` are the files of
    a step that was interrupted before the journal named them.
    """

    faults: list[str]
    files: int
    fingerprint: str | None
    folder: Folder | None
    since: list[Entry]
    unfinished: list[str]


def verify(path: Path, fingerprint: str | None = None) -> Verification:
    """``fingerprint`` is one that was noted earlier. It shows that no entry was cut off or rewritten since."""
    journal = open_journal(path)
    blocking = alterations(path, journal)
    unfinished = unfinished_files(path, journal)
    added = _added(path, journal)
    if added == unfinished and not blocking:
        added = []
    else:  # beside other changes, they show no interruption
        unfinished = []
    faults = [*blocking, *(f"{name} was added: the journal does not know it" for name in added)]
    noted, since = (fingerprint or "").strip().lower(), []
    if noted in journal.fingerprints:
        since = journal.entries[journal.fingerprints.index(noted) + 1 :]
    elif fingerprint:
        faults.append(f"{JOURNAL} has no entry with that fingerprint: it was cut short or rewritten")
    folder = None
    try:
        if not blocking:
            folder = Folder(path)
            for line, entry in enumerate(journal.entries, 1):
                faults += _run_faults(folder, line, entry) if entry["event"] == "measured" else []
            faults += _settings_faults(folder) if folder.runs else []
    except InputError as error:
        folder, faults = None, [*faults, str(error)]
    faults += [f"{JOURNAL} was edited in line {line}" for line in journal.edited_lines()]
    return Verification(faults, len(journal.files), journal.head, folder, since, unfinished)


def unfinished_files(path: Path, journal: Journal) -> list[str]:
    """Those that the journal does not name, and that the campaign's next step writes before its line."""
    run, road = (len(journal.of(event)) + 1 for event in ("measured", "road"))
    stems = rf"(cycles|predictions)/{run:03d}" + r"|standards/\d+" * (run == 1)
    leftovers = re.compile(rf"raw/{run:03d}/.+|({stems})(-\d+)?\.csv")

    def is_own_trip(name: str) -> bool:
        with contextlib.suppress(InputError):
            return read_trip(path / name).provenance.campaign_file == name
        return False

    trips = (f"runs/{run:03d}.csv", f"road/{road:03d}.csv")
    return [
        name
        for name in _added(path, journal)
        if leftovers.fullmatch(name) or (name in trips and is_own_trip(name))
    ]


def _settings_faults(folder: Folder) -> list[str]:
    amend = "; undo that, or enter it with 'campaign amend'"
    changes = [*folder.changed_terms(), *(change + amend for change in folder.changed_statements())]
    return [f"campaign.toml was changed after the first run: {change}" for change in changes]


def _added(path: Path, journal: Journal) -> list[str]:
    files = (file for name in EVIDENCE for file in (path / name).rglob("*") if file.is_file())
    names = (
        file.relative_to(path).as_posix()
        for file in files
        if file.name not in _LITTER and not (file.name.startswith(".") and file.suffix == TEMPORARY_SUFFIX)
    )
    left = (name for entry in journal.of("interrupted") for name in entry.get("left", ()))
    return sorted(set(names) - journal.files.keys() - set(left))


def _run_faults(folder: Folder, line: int, entry: Entry) -> list[str]:
    """Judges the run as things stood when it was measured, and reads its original log again.

    What an older reader made of a log is no fault. ``doubts`` says what today's makes of it.
    """
    run = folder.runs[entry["run"] - 1]
    faults = [
        f"{entry['trip']} gives {key} {value}, but the journal says {entry.get(key)}"
        for key, value in on_record(folder.assess(up_to_line=line).judged(run.number)).items()
        if not _agree(value, entry.get(key))
    ]
    if (name := original_file(run)) is None or has_older_reading(folder, run):
        return faults
    if not read_alike(folder.terms.output, read_again(folder, run), run.trip):
        faults.append(f"{entry['trip']} is not what its original log, {name}, gives")
    return faults


def _agree(one: object, other: object) -> bool:
    if isinstance(one, int | float) and isinstance(other, int | float):
        return math.isclose(one, other, rel_tol=1e-9, abs_tol=1e-9)
    return one == other
