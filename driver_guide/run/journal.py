"""A recording that reaches the disk as it is made, so that a killed process loses nothing.

One JSON value a line: a header, then readings ``[seconds into the cycle, channel, value]`` among events.
"""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from drive_data import Cycle, InputError
from drive_data.files import read_bytes, sync, write_error
from drive_data.trips import Provenance, Reading
from driver_guide.run.recording import NoxSource, Recording

_FORMAT = "dopingbench-readings 1"
_MAX_BYTES = 200_000_000


class Journal(Recording):
    """Call ``create`` before the first entry. If the disk fails, the run goes on in memory, with a note."""

    def __init__(
        self, path: Path, cycle: Cycle, nox_source: NoxSource = "obd", nox_sensor: int | None = None
    ) -> None:
        super().__init__(cycle, nox_source, nox_sensor)
        self.path = path
        self._writing = True

    def create(self) -> None:
        header = {
            "format": _FORMAT,
            "cycle": self.cycle.name,
            "nox_source": self.nox_source,
            "nox_sensor": self.nox_sensor,
            "target_kmh": self.cycle.speed_kmh.tolist(),
        }
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("x", encoding="ascii", newline="") as file:
                file.write(json.dumps(header) + "\n")
        except OSError as error:
            raise write_error(self.path, error) from error

    def extend(self, readings: Sequence[Reading]) -> None:
        super().extend(readings)
        rows = (
            [round(t - self.start_s, 6), name, float(v) if math.isfinite(v) else None]
            for t, name, v in readings
        )
        self._append(*rows)

    def describe(self, **meta: str) -> None:
        super().describe(**meta)
        self._append({"meta": meta})

    def note(self, text: str) -> None:
        super().note(text)
        self._append({"note": text})

    def end(self, driven_s: int) -> None:
        super().end(driven_s)
        self._append({"driven_s": driven_s}, durable=True)

    def enter_bag(self, mg_per_km: float) -> None:
        super().enter_bag(mg_per_km)
        self._append({"bag_mg_per_km": mg_per_km}, durable=True)

    def _append(self, *entries: Any, durable: bool = False) -> None:
        if not (entries and self._writing):
            return
        try:
            with self.path.open("a", encoding="ascii", newline="") as file:
                file.write("".join(json.dumps(entry) + "\n" for entry in entries))
                if durable:
                    sync(file, self.path)
        except OSError as error:
            self._writing = False
            super().note(f"{self.path.name} is incomplete: {error.strerror}. Free some space now.")

    @classmethod
    def read(cls, path: Path) -> "Journal":
        """A run that never ended comes back as aborted. Further entries go to the same file, if it is whole."""
        *lines, cut_off = read_bytes(path, _MAX_BYTES).split(b"\n")
        number = 1
        try:
            journal = cls._from_header(path, json.loads(lines[0]))
            for number, line in enumerate(lines[1:], 2):  # noqa: B007
                journal._replay(json.loads(line))
        except (ValueError, LookupError, TypeError, RecursionError) as error:
            raise InputError(
                f"Line {number} of {path} is not in the format '{_FORMAT}'. Give a run's readings file, unedited."
            ) from error
        if journal.driven_s is None:
            journal._end_at_last_speed()
        journal._writing = not cut_off
        return journal

    @classmethod
    def _from_header(cls, path: Path, header: Any) -> "Journal":
        if header["format"] != _FORMAT:
            raise ValueError
        cycle = Cycle(np.array(header["target_kmh"], dtype=np.float64), str(header["cycle"]))
        journal = cls(path, cycle, header["nox_source"], header["nox_sensor"])
        journal._writing = False  # or each line that is replayed would be written again
        return journal

    def _end_at_last_speed(self) -> None:
        last_s = self.speed().time_s.max(initial=0.0)
        self.state(Provenance(aborted=self.provenance.aborted or "the program stopped during the run"))
        self.end(min(len(self.cycle), math.floor(last_s) + 1))

    def _replay(self, entry: Any) -> None:
        match entry:
            case [int() | float() as time_s, str(channel), int() | float() | None as value] if (
                abs(time_s) < 1e6
            ):
                super().extend([Reading(time_s, channel, math.nan if value is None else value)])
            case {"meta": dict(meta)}:
                self.describe(**{key: str(value) for key, value in meta.items()})
            case {"note": str(text)}:
                self.note(text)
            case {"driven_s": int(driven_s)} if 1 <= driven_s <= len(self.cycle):
                self.end(driven_s)
            case {"bag_mg_per_km": int() | float() as mg_per_km}:
                self.enter_bag(mg_per_km)
            case _:
                raise ValueError
