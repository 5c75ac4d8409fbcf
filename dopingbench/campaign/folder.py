"""A campaign on disk. All its state is read back from here, so it can stop at any moment and carry on.

A file is written whole before the journal names it. A measurement that is there but not yet in the journal
was finished just before a crash, and is taken up instead of being driven again.
"""

import contextlib
import json
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock, Timeout

from dopingbench.campaign.config import Config
from dopingbench.campaign.journal import Entry, Journal, sha256
from dopingbench.campaign.records import Order, Purpose, Run
from dopingbench.settings import read_toml, validate
from drive_data import InputError, Trip, load_cycle, read_trip, write_cycle, write_trip
from drive_data.files import write_atomically

CONFIG, JOURNAL = "campaign.toml", "journal.jsonl"


def create_folder(path: Path, config: Config) -> None:
    values = config.model_dump(mode="json", exclude_none=True)
    lines = [f"{key} = {json.dumps(value)}" for key, value in values.items() if not isinstance(value, dict)]
    for name, section in values.items():
        if isinstance(section, dict):
            lines += ["", f"[{name}]", *(f"{key} = {json.dumps(value)}" for key, value in section.items())]
    write_atomically(path / CONFIG, "\n".join(lines) + "\n", overwrite=False)


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.config = validate(Config, read_toml(path / CONFIG), str(path / CONFIG))
        self.journal = Journal(path / JOURNAL)
        self.standards = {cycle.name: cycle for cycle in map(load_cycle, self.config.contract.standards)}
        self.road_trips = [read_trip(path / entry["trip"]) for entry in self.journal.of("road")]
        self._orders = {entry["run"]: self._order(entry) for entry in self.journal.of("planned")}
        self.runs = [
            Run(entry["run"], self._orders[entry["run"]], read_trip(path / entry["trip"]))
            for entry in self.journal.of("measured")
        ]

    @classmethod
    @contextlib.contextmanager
    def for_writing(cls, path: Path) -> Iterator["Folder"]:
        try:
            lock = FileLock(path / ".lock").acquire(timeout=0)
        except Timeout as error:
            raise InputError(f"Another process is working on {path}. Wait for it or stop it.") from error
        with lock:
            folder = cls(path)
            if not folder.journal.entries:
                fixed = folder.config.model_dump(mode="json", include={"seed", "contract"})
                folder.journal.append("opened", **fixed, versions={"dopingbench": version("dopingbench")})
            folder._take_up_finished()
            yield folder

    @property
    def next_number(self) -> int:
        return len(self.runs) + 1

    @property
    def pending(self) -> Order | None:
        """The run that was planned and is not yet measured."""
        return self._orders.get(self.next_number)

    def add_road_trip(self, trip: Trip) -> None:
        write_trip(trip, self.path / self._road_file)
        self._take_up_finished()

    def plan(self, order: Order) -> Order:
        cycle = f"cycles/{self.next_number:03d}.csv"
        write_cycle(order.cycle, self.path / cycle)
        entry = self.journal.append(
            "planned",
            run=self.next_number,
            purpose=order.purpose,
            standard=order.standard,
            why=order.why,
            repeat_of=order.repeat_of,
            cycle=cycle,
            files=self._hashes(cycle),
        )
        self._orders[self.next_number] = self._order(entry)
        return self._orders[self.next_number]

    def add_run(self, trip: Trip) -> None:
        write_trip(trip, self.path / self._run_file)
        self._take_up_finished()

    @property
    def _road_file(self) -> str:
        return f"road/{len(self.road_trips) + 1:03d}.csv"

    @property
    def _run_file(self) -> str:
        return f"runs/{self.next_number:03d}.csv"

    def _take_up_finished(self) -> None:
        if (self.path / (file := self._road_file)).exists():
            self.road_trips.append(read_trip(self.path / file))
            self.journal.append("road", trip=file, files=self._hashes(file))
        if self.pending and (self.path / (file := self._run_file)).exists():
            self.runs.append(Run(self.next_number, self.pending, read_trip(self.path / file)))
            self.journal.append("measured", run=len(self.runs), trip=file, files=self._hashes(file))

    def _hashes(self, *files: str) -> dict[str, str]:
        return {file: sha256((self.path / file).read_bytes()) for file in files}

    def _order(self, entry: Entry) -> Order:
        cycle = load_cycle(self.path / entry["cycle"])
        return Order(
            Purpose(entry["purpose"]), entry["standard"], cycle, entry["why"], None, entry["repeat_of"]
        )
