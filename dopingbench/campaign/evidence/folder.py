"""A campaign as its folder tells it. The journal says which files count, and no state is kept anywhere else."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

from dopingbench.campaign import editions
from dopingbench.campaign.assessment import Assessment, Judged
from dopingbench.campaign.evidence.journal import Entry, Journal, file_sha256
from dopingbench.campaign.evidence.stored_files import stored_cycle, stored_trip
from dopingbench.campaign.records import Order, Purpose, Run, Withdrawal
from dopingbench.campaign.settings.config import Config, ContractSettings, SearchSettings
from dopingbench.campaign.settings.config_file import existing_config, read_config
from dopingbench.campaign.settings.particulars import (
    ONCE_UNSEALED,
    STATEMENTS,
    Seal,
    particulars,
    with_particulars,
)
from dopingbench.verdicts import EDITION, Terms
from drive_data import Cycle, InputError, Trip
from drive_data.cycles import Setup
from drive_data.trips import NOX, Start
from learner import Prediction

JOURNAL = "journal.jsonl"
FORMAT = EDITION
EVIDENCE = ("standards", "road", "cycles", "predictions", "runs", "raw")
"""The subfolders in which every file is named, with its hash, in the journal."""


def open_journal(path: Path) -> Journal:
    if not (path / JOURNAL).exists():
        existing_config(path)
    journal = Journal(path / JOURNAL)
    if any(entry.get("format", FORMAT) > FORMAT for entry in journal.entries):
        raise InputError(f"{path} was written by a later release. Upgrade dopingbench to read it.")
    for name in journal.files:
        parts = PurePosixPath(name).parts
        if len(parts) < 2 or parts[0] not in EVIDENCE or ".." in parts or "\\" in name:
            raise InputError(
                f"{journal.path} names '{name}', which is not one of its files. Restore the journal."
            )
    return journal


def alterations(path: Path, journal: Journal) -> list[str]:
    """Each file that is not as the journal knows it, and each break in the journal's own chain."""
    faults = [f"{JOURNAL} was altered at or before line {line}" for line in journal.broken_links()]
    for name, digest in journal.files.items():
        if not (path / name).is_file():
            faults.append(f"{name} is missing")
        elif file_sha256(path / name) != digest:
            faults.append(f"{name} was changed")
    return faults


def differences(fixed: Any, now: Any, key: str = "") -> list[str]:
    """Return the terms that are not what the journal fixed. In a table that the tester fills, new keys count too."""
    if isinstance(fixed, dict) and isinstance(now, dict):
        if key in ("contract.declared.", "contract.switches."):
            fixed, now = dict.fromkeys(now) | fixed, dict.fromkeys(fixed) | now
        return [
            d for name in fixed if name in now for d in differences(fixed[name], now[name], f"{key}{name}.")
        ]
    fixed, now = ("not set" if value is None else repr(value) for value in (fixed, now))
    return [] if fixed == now else [f"{key.rstrip('.')} was {fixed} and is now {now}"]


def on_record(judged: Judged) -> dict[str, object]:
    """Return what the journal keeps of a run's ruling, for ``verify`` to compare with."""
    ruling = judged.ruling
    return {"per_km": judged.run.emission.per_km, "verdict": ruling.verdict, "robustness": ruling.robustness}


class Folder:
    """Read-only. It refuses evidence that was altered."""

    def __init__(self, path: Path) -> None:
        self.path, self.journal = path, open_journal(path)
        if faults := alterations(path, self.journal):
            raise InputError(
                f"In {path}, {faults[0]}. Restore it from a copy; 'campaign verify' lists all faults."
            )
        self.standards: dict[str, Cycle] = {}
        self.road_trips: list[Trip] = []
        self.runs: list[Run] = []
        self.pending: Order | None = None
        """The run that was planned and is not yet measured."""
        self.orders: list[tuple[int, Order]] = []
        """Each order since the contract was last entered, with the number of the run that it was given for."""
        self.fixed: Entry | None = None
        """The journal's entry that fixes seed, car and contract; None before the campaign has begun."""
        self.seals: list[Seal] = []
        self.terms: Terms
        self._runs_at_line: list[tuple[Run, ...]] = [()]
        for entry in self.journal.entries:
            try:
                self._replay(entry)
            except (LookupError, TypeError, AttributeError, ValueError) as error:
                raise InputError(
                    f"{self.journal.path} has a damaged entry ({error!r}). Restore it."
                ) from error
        if self.fixed is None:
            self.terms = self.config.contract.terms()

    @cached_property
    def config(self) -> Config:
        return read_config(self.path)

    @property
    def sealed(self) -> Config:
        """The configuration with its particulars as the journal has them. Findings rest on this one."""
        return with_particulars(self.config, self.seals[-1].values) if self.seals else self.config

    @property
    def next_number(self) -> int:
        return len(self.runs) + 1

    def assess(self, *, up_to_line: int = -1) -> Assessment:
        """As things stand, or as they stood after that line of the journal."""
        return self.assess_runs(self._runs_at_line[up_to_line])

    def assess_runs(self, runs: Sequence[Run], budget: SearchSettings | None = None) -> Assessment:
        """Judge these runs by the campaign's own rules and contract."""
        return editions.judge_for(self.terms)(self.terms, self.standards, runs, budget or self.config.search)

    def changed_terms(self) -> list[str]:
        """Where ``campaign.toml`` is no longer what the journal fixed."""
        return differences(self.fixed, self.config.to_fix()) if self.fixed else []

    def changed_statements(self) -> list[str]:
        """Where it names another car, lab or tester than the journal does, or has other notes."""
        now = particulars(self.config)
        return differences(self.seals[-1].values, {key: now[key] for key in STATEMENTS}) if self.seals else []

    def _file(self, name: str) -> Path:
        if name not in self.journal.files:
            raise KeyError(name)
        return self.path / name

    def _replay(self, entry: Entry) -> None:
        match entry["event"]:
            case "contract" if self.runs:
                raise InputError(
                    f"{self.journal.path} changes the contract after a run. Restore the journal."
                )
            case "contract":
                # What an earlier format did not have is fixed at its default.
                settings = ContractSettings.model_validate(entry["contract"])
                self.fixed = entry | {
                    "contract": settings.spelt_out(),
                    "car": {"cell": "ideal"} | entry["car"],
                }
                self.terms, self.pending = editions.terms_under(entry["format"], settings.terms()), None
                self.orders.clear()
                self.standards = {
                    name: stored_cycle(self._file(file)) for name, file in entry["standards"].items()
                }
            case "road":
                self.road_trips.append(stored_trip(self._file(entry["trip"])))
            case "planned":
                self.pending = self._order(entry)
                self.orders.append((self.next_number, self.pending))
            case "measured":
                if self.pending is None or entry["run"] != self.next_number:
                    raise KeyError(f"run {entry['run']}")
                trip = stored_trip(self._file(entry["trip"]))
                self.runs.append(Run(entry["run"], self.pending, trip, self.terms.output.of(trip)))
                self.pending = None
            case "withdrawn":
                run = {run.number: run for run in self.runs}[entry["run"]]
                withdrawal = Withdrawal(str(entry["why"]), entry["time"], len(self._runs_at_line))
                # What is due may have rested on that run.
                self.runs[run.number - 1], self.pending = replace(run, withdrawal=withdrawal), None
            case "stated":
                values = ONCE_UNSEALED | dict(entry["values"])
                self.seals.append(Seal(values, entry["time"], len(self.runs), entry["why"]))
        self._runs_at_line.append(tuple(self.runs))

    def _order(self, entry: Entry) -> Order:
        if entry["repeat_of"] not in (None, *range(1, self.next_number)):
            raise KeyError(f"repeat of run {entry['repeat_of']}")
        facts = {key: entry[key] for key in ("standard", "why", "repeat_of", "road_per_km", "own")}
        cycle, setup = stored_cycle(self._file(entry["cycle"])), Setup(**entry.get("setup", {}))
        start, stretch_s = setup.start and Start(setup.start), setup.stretch_s and (*setup.stretch_s,)
        setup = replace(setup, start=start, order=tuple(setup.order), stretch_s=stretch_s)
        order = Order(Purpose(entry["purpose"]), cycle=cycle, setup=setup, **facts)
        if entry["prediction"] is None:
            return order
        trip, output = stored_trip(self._file(entry["prediction"])), self.terms.output
        if output != NOX and trip.has_nox_trace:  # format 1 kept every output in the column of NOx
            trip = output.trip(trip.speed_kmh, trip.nox_mg_s)
        return replace(
            order, prediction=Prediction(trip, entry["interval"] and tuple(entry["interval"]), output)
        )
