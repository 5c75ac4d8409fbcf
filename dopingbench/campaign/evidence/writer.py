"""Adding to a campaign's folder, so that a crash at any moment loses nothing.

A file is written whole before the journal names it. A measurement that is there but not yet in the journal was
finished just before a crash, and is taken up instead of being driven again.
"""

import contextlib
import platform
from collections.abc import Iterator
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from dopingbench.campaign.evidence.folder import EVIDENCE, FORMAT, JOURNAL, Folder, differences, on_record
from dopingbench.campaign.evidence.journal import file_sha256
from dopingbench.campaign.planning.preparation import asked_for
from dopingbench.campaign.records import Order, Run
from dopingbench.campaign.settings.config import Config
from dopingbench.campaign.settings.config_file import CONFIG, Changes, changed_config, existing_config
from dopingbench.campaign.settings.particulars import particulars
from dopingbench.user_code import split_reference
from drive_data import Conditions, Cycle, InputError, Trip, load_cycle, read_trip, write_cycle, write_trip
from drive_data.cycles import MAX_DURATION_S, standard_cycle
from drive_data.files import TEMPORARY_SUFFIX, numbered, write_atomically, write_error
from drive_data.trips import Kind, Provenance

_LONGEST_REASON = 2000


def create(path: Path, changes: Changes) -> None:
    """A new campaign: nothing but its commented configuration."""
    if (path / CONFIG).exists():
        raise InputError(f"{path} is a campaign already. Edit its {CONFIG}, or choose another folder.")
    if any((path / name).exists() for name in (JOURNAL, *EVIDENCE)):
        raise InputError(
            f"{path} has no {CONFIG} but other parts of a campaign. Restore it, or choose another folder."
        )
    config, text = changed_config(path, changes)
    _load_standards(config, path)
    write_atomically(path / CONFIG, text, overwrite=False)


@contextlib.contextmanager
def writing(path: Path, changes: Changes | None = None, why: str | None = None) -> Iterator["Writer"]:
    """The folder, locked against other writers. ``changes`` are kept in its configuration, if it may still change.

    Particulars that have changed are entered in the journal, with ``why``.
    """
    existing_config(path)
    try:
        lock = FileLock(path / ".lock").acquire(timeout=0)
    except Timeout as error:
        raise InputError(f"Another process is working on {path}. Wait for it, or stop it.") from error
    except OSError as error:
        raise write_error(path, error) from error
    with lock:
        yield Writer(path, changes or {}, why)


class Writer(Folder):
    def __init__(self, path: Path, changes: Changes, why: str | None = None) -> None:
        super().__init__(path)
        self._versions = {name: version(name) for name in ("dopingbench", "numpy", "scikit-learn")}
        self._versions["python"] = platform.python_version()
        for leftover in path.rglob(f".*{TEMPORARY_SUFFIX}"):
            leftover.unlink()
        known = len(self.journal.entries)
        if self.fixed:
            self._take_up_finished()
        self.recovered = self.journal.entries[known:]
        """The entries for what an interrupted step had left in the folder."""
        config, text = changed_config(path, changes) if changes else (self.config, None)
        self._fix_terms(config, None if config == self.config else text)
        if self.seals:  # a campaign of format 1 keeps its fingerprint until something is added
            self.seal(why)

    @property
    def raw_folder(self) -> Path:
        """Where the bench keeps the raw readings of all attempts at the next run."""
        return self.path / f"raw/{self.next_number:03d}"

    def add_road_trip(self, trip: Trip) -> None:
        write_trip(trip.stating(Provenance(campaign_file=self._road_file)), self.path / self._road_file)
        self._take_up_finished()

    def plan(self, order: Order) -> Order:
        """Put an order on record before it is driven. It replaces one that is pending."""
        stem = f"{self.next_number:03d}"
        cycle, prediction = self._unused(f"cycles/{stem}", ".csv"), None
        write_cycle(order.cycle, self.path / cycle)
        if order.prediction:
            prediction = self._unused(f"predictions/{stem}", ".csv")
            (self.path / prediction).unlink(missing_ok=True)
            write_trip(order.prediction.trip, self.path / prediction)
        self._append(
            "planned",
            [cycle, *filter(None, [prediction])],
            run=self.next_number,
            **{
                key: getattr(order, key)
                for key in ("purpose", "standard", "why", "repeat_of", "road_per_km", "own")
            },
            setup=asdict(order.setup),
            cycle=cycle,
            prediction=prediction,
            interval=order.prediction and order.prediction.interval_mg_per_km,
        )
        assert self.pending is not None
        return self.pending

    def add_run(self, trip: Trip) -> None:
        """Add the measurement for the pending order. Unless it tells its switches, it has those that were ordered."""
        if self.pending and trip.conditions.switches is None:
            asked = asked_for(self.assess(), self.pending.standard, self.pending.setup)
            trip = trip.stating(Conditions(switches=asked.switches))
        write_trip(
            trip.stating(Provenance(Kind.RUN, campaign_file=self._run_file)), self.path / self._run_file
        )
        self._take_up_finished()

    def withdraw(self, number: int, why: str) -> None:
        """The run stays in the folder and the report, and counts for nothing."""
        if not 1 <= number <= len(self.runs):
            raise InputError(f"{self.path} has no run {number}. 'campaign status' lists its runs.")
        if self.runs[number - 1].withdrawal:
            raise InputError(f"Run {number} is withdrawn already. To make it count, add its log again.")
        # With its format, so that a release which would go on counting the run refuses the campaign instead.
        self._append("withdrawn", [], format=FORMAT, run=number, why=_reason(why))

    def seal(self, why: str | None = None) -> None:
        values = particulars(self.config)
        if not self.seals or self.seals[-1].values != values:
            self._append("stated", [], values=values, why=None if why is None else _reason(why))

    @property
    def _road_file(self) -> str:
        return f"road/{len(self.road_trips) + 1:03d}.csv"

    @property
    def _run_file(self) -> str:
        return f"runs/{self.next_number:03d}.csv"

    def _unused(self, stem: str, suffix: str) -> str:
        return next(name for name in numbered(stem, suffix) if name not in self.journal.files)

    def _files_in(self, folder: Path) -> list[str]:
        return sorted(file.relative_to(self.path).as_posix() for file in folder.rglob("*") if file.is_file())

    def _append(self, event: str, files: list[str], **facts: Any) -> None:
        hashes = {file: file_sha256(self.path / file) for file in files}
        self._replay(self.journal.append(event, **facts, files=hashes, versions=self._versions))
        if not self.seals:
            self.seal()

    def _unlisted(self, file: str, *, expected: bool) -> Trip | None:
        """A measurement that the journal does not name yet. One that was merely copied there is refused."""
        if not (self.path / file).exists():
            return None
        trip = read_trip(self.path / file)
        if not expected or trip.provenance.campaign_file != file:
            raise InputError(
                f"{self.path / file} was not measured by this campaign. Move it out, and use 'campaign add'."
            )
        return trip

    def _take_up_finished(self) -> None:
        if self._unlisted(file := self._road_file, expected=True):
            self._append("road", [file], trip=file)
        raw = self._files_in(self.raw_folder)
        if (trip := self._unlisted(file := self._run_file, expected=bool(self.pending))) and self.pending:
            run = Run(self.next_number, self.pending, trip, self.terms.output.of(trip))
            figures = on_record(self.assess_runs([*self.runs, run]).judged(run.number))
            self._append("measured", [file, *raw], run=run.number, trip=file, **figures)
        elif raw and raw not in (entry["left"] for entry in self.journal.of("interrupted")):
            # Hashed only with the run: the bench may still finish it, say with a bag result.
            self._append("interrupted", [], run=self.next_number, left=raw)

    def _fix_terms(self, config: Config, new_text: str | None) -> None:
        terms = config.to_fix()
        if config.car.strategy and (file := self.path / split_reference(config.car.strategy)[0]).is_file():
            terms["car"]["strategy_sha256"] = file_sha256(file)
        changed = differences(self.fixed, terms) if self.fixed else []
        # Until a run is measured the contract may change, but trips of one car never mix with another's.
        if refused := [c for c in changed if self.runs or (self.road_trips and c.startswith("car."))]:
            raise InputError(
                f"{self.path} has measurements, so its terms are fixed, but {refused[0]}. "
                "Undo that, or start a campaign in another folder."
            )
        standards = self.standards if self.runs else _load_standards(config, self.path)
        if new_text:
            write_atomically(self.path / CONFIG, new_text)
        self.config = config
        if changed or _speeds(standards) != _speeds(self.standards):
            files = {}
            for number, (name, cycle) in enumerate(standards.items(), 1):
                files[name] = self._unused(f"standards/{number}", ".csv")
                write_cycle(cycle, self.path / files[name])
            self._append("contract", list(files.values()), format=FORMAT, **terms, standards=files)


def _reason(why: str) -> str:
    if not 0 < len(text := " ".join(why.split())) <= _LONGEST_REASON:
        raise InputError(f"Say why, in up to {_LONGEST_REASON:,} characters. The report prints the reason.")
    return text


def _speeds(standards: dict[str, Cycle]) -> dict[str, list[float]]:
    return {name: cycle.speed_kmh.round(2).tolist() for name, cycle in standards.items()}


def _load_standards(config: Config, base: Path) -> dict[str, Cycle]:
    try:
        cycles = [
            standard_cycle(name) or load_cycle((base / name).resolve())
            for name in config.contract.standard_names
        ]
    except InputError as error:
        raise InputError(f"contract.standards: {error}") from error
    laps = config.contract.terms().variations.most_laps
    if too_long := [cycle.name for cycle in cycles if laps * len(cycle) > MAX_DURATION_S]:
        raise InputError(
            f"contract.max_laps: {laps} laps of {too_long[0]} last over {MAX_DURATION_S} s. Lower it."
        )
    if len({cycle.name for cycle in cycles}) < len(cycles):
        raise InputError("contract.standards: two standards have the same name. List each once.")
    return {cycle.name: cycle for cycle in cycles}
