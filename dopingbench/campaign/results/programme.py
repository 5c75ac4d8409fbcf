"""Several campaigns side by side: one row for each car, as plain data, as text and as CSV."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path

from dopingbench.campaign.assessment import Assessment, Outcome
from dopingbench.campaign.evidence.folder import Folder
from dopingbench.campaign.results.caveats import other_vin
from dopingbench.campaign.results.doubts import doubts
from dopingbench.campaign.results.findings import Facts, car_facts, is_finished, legal_limit_facts
from dopingbench.campaign.results.sentences import baseline_over_the_limit, count, listed
from dopingbench.campaign.results.status import next_run, status_facts, work_left
from dopingbench.campaign.results.withdrawals import withdrawals
from drive_data import InputError
from drive_data.files import MAX_BYTES, read_bytes, write_atomically

NOT_MEANT = (
    "No outcome is a legal finding. “Suspected” is no ground for an accusation, and “not found” does not show that a "
    "car is free of a defeat device."
)
_UNREADABLE = "unreadable"
_SOAK = {"cold": "soak 6–36 h", "warm": "no soak"}
_PURPOSES = {"standard": "baseline", "explain": "explaining run"}
_WIDEST_NAME = 32


@dataclass(frozen=True)
class Row:
    """One car. The figures are in ``unit``, and are those of the run that decides, or else the baseline's mean.

    ``remarks`` are what a reader must know beside the outcome. A folder that cannot be read has only the reason there.
    """

    folder: str
    car: str
    outcome: str
    vin: str | None = None
    simulated: bool = False
    finished: bool = False
    runs: int = 0
    baseline: float | None = None
    test: float | None = None
    bound: float | None = None
    legal_limit: float | None = None
    baseline_ratio: float | None = None
    test_ratio: float | None = None
    unit: str | None = None
    next_run: int | None = None
    next_purpose: str | None = None
    next_laps: int | None = None
    next_start: str | None = None
    next_ambient_c: float | None = None
    next_soak: str | None = None
    days_left: int | None = None
    remarks: str = ""
    fingerprint: str | None = None

    @property
    def next_words(self) -> str:
        """The next run with what it needs, or why there is none."""
        if self.next_run is None:
            begun = "stopped: see its status" if self.runs else "not begun"
            return "–" if self.outcome == _UNREADABLE else "finished" if self.finished else begun
        needs = [
            self.next_laps and self.next_laps > 1 and f"{self.next_laps} laps",
            self.next_ambient_c is not None and f"{self.next_ambient_c:.0f} °C",
            self.next_start and f"{self.next_start} start, {self.next_soak}",
            self.next_laps is None and "to be chosen by 'campaign next'",
        ]
        return ", ".join(
            [f"run {self.next_run}: {self.next_purpose}", *(str(need) for need in needs if need)]
        )


def programme(paths: Sequence[Path], *, with_facts: bool = False) -> tuple[list[Facts], list[Row]]:
    """Return each campaign's folder and its row. One that cannot be read has its ``error``, and hides no other.

    ``with_facts`` adds all that ``status`` says of each. That takes longer, as it explains each violation.
    """
    campaigns, rows = [], []
    for path in {path.resolve(): path for path in paths}.values():
        try:
            found = (folder := Folder(path)).assess()
            row, facts = _row(folder, found), status_facts(folder, found) if with_facts else {}
        except InputError as error:
            row, facts = (
                Row(str(path), path.resolve().name, _UNREADABLE, remarks=str(error)),
                {"error": str(error)},
            )
        campaigns.append({"folder": str(path), **facts})
        rows.append(row)
    return campaigns, rows


def _row(folder: Folder, found: Assessment) -> Row:
    config, case = folder.sealed, found.deciding.comparison if found.deciding else None
    car, finished = car_facts(folder, found, config), is_finished(folder, found, config)
    limit, coming, left = (
        legal_limit_facts(found) or {},
        next_run(folder, found) or {},
        work_left(folder, found),
    )
    means = (baseline.mean for baseline in found.baselines.values() if baseline.mean is not None)
    remarks = {
        "The baseline itself breaks the legal limit.": baseline_over_the_limit(found),
        "The car has changed during the campaign.": found.changed,
        "A withdrawn run would change the outcome.": any(
            one.changes_verdict for one in withdrawals(folder, found)
        ),
        "Its campaign.toml differs from what the journal holds.": folder.changed_statements()
        or (folder.runs and folder.changed_terms()),
    }
    others = [*other_vin(found, config.car.vin), *doubts(folder, found)[:1]]
    return Row(
        folder=str(folder.path),
        car=car["name"] or folder.path.resolve().name,
        outcome=str(found.outcome),
        vin=car["vin"],
        simulated=any(run.trip.provenance.simulated for run in folder.runs),
        finished=finished,
        runs=len(folder.runs),
        baseline=case.figures[0] if case else max(means, default=None),
        test=case.figures[1] if case else None,
        bound=case.nearer_edge if case else None,
        legal_limit=limit.get("mg_per_km"),
        baseline_ratio=limit.get("standard_ratio"),
        test_ratio=limit.get("test_ratio"),
        unit=found.terms.output.unit,
        next_run=coming.get("run"),
        next_purpose=_PURPOSES.get(coming.get("purpose", ""), coming.get("purpose")),
        next_laps=coming.get("laps"),
        next_start=coming.get("start"),
        next_ambient_c=coming.get("ambient_c"),
        next_soak=_SOAK.get(coming.get("start", "")),
        days_left=left["days"] if left else 0 if finished else None,
        remarks=" ".join([*(text for text, applies in remarks.items() if applies), *others]),
        fingerprint=folder.journal.head,
    )


def tally(rows: Sequence[Row]) -> str:
    """Return how many cars have each outcome, as one sentence."""
    counts = Counter(row.outcome for row in rows)
    outcomes = listed(
        f"{counts[outcome]} {outcome}" for outcome in (*Outcome, _UNREADABLE) if counts[outcome]
    )
    unfinished = sum(not row.finished and row.outcome != _UNREADABLE for row in rows)
    so_far = (
        f" The outcome may still change in {count(unfinished, 'unfinished campaign')}." if unfinished else ""
    )
    return f"{count(len(rows), 'car')}: {outcomes}.{so_far}"


def as_text(rows: Sequence[Row]) -> str:
    """Return the table for a terminal, with the remarks under it."""
    table = [["Car", "Outcome", "Baseline", "Test", "Bound", "Limit", "Unit", "Days left", "Next"]]
    for row in rows:
        name = _short(row.car)
        figures = (
            "–" if each is None else f"{each:.1f}"
            for each in (row.baseline, row.test, row.bound, row.legal_limit)
        )
        days = "–" if row.days_left is None else str(row.days_left)
        table.append(
            [
                name + " (simulated)" * row.simulated,
                row.outcome,
                *figures,
                row.unit or "",
                days,
                row.next_words,
            ]
        )
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = [
        "  ".join(
            format(cell, f"{side}{width}")
            for cell, side, width in zip(cells, "<<>>>><><", widths, strict=True)
        )
        for cells in table
    ]
    remarks = [f"{_short(row.car)}, in {row.folder}: {row.remarks}" for row in rows if row.remarks]
    return "\n".join([tally(rows), "", *map(str.rstrip, lines), "", *remarks, NOT_MEANT])


def _short(name: str) -> str:
    name = " ".join(name.split())
    return name if len(name) <= _WIDEST_NAME else f"{name[: _WIDEST_NAME - 1]}…"


def write_csv(rows: Sequence[Row], path: Path) -> None:
    """Save the table for a spreadsheet. Raise ``InputError`` rather than replace any other kind of file."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(field.name for field in fields(Row))
    writer.writerows(map(_cell, asdict(row).values()) for row in rows)
    if (
        path.is_file()
        and path.stat().st_size
        and not re.match(rb"\W*folder\W+car\W+outcome", read_bytes(path, MAX_BYTES))
    ):
        raise InputError(f"{path} exists and is no table of campaigns. Choose another name.")
    # Without this mark, Excel does not take the file for UTF-8.
    write_atomically(path, "\N{BYTE ORDER MARK}" + text.getvalue())


def _cell(value: object) -> object:
    """An apostrophe keeps a text from being run as a formula, also by a spreadsheet that splits it at semicolons."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, str):
        return round(value, 3) if isinstance(value, float) else value
    return re.sub(r'(^|;)(?=[ "]*[-+=@])', r"\1'", " ".join(value.split()))
