"""A recording that reaches the disk as it is made, so that a killed process loses nothing.

One JSON value a line: a header, then readings ``[seconds into the cycle, channel, value]`` among events.
"""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.recording import Recorder
from drive_data import Cycle, InputError
from drive_data.files import read_bytes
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
        self._log = self._recorder = Recorder(path, self._lines_for)
        self._is_incomplete = False

    def create(self) -> None:
        header = {
            "format": _FORMAT,
            "cycle": self.cycle.name,
            "nox_source": self.nox_source,
            "nox_sensor": self.nox_sensor,
            "target_kmh": self.cycle.speed_kmh.tolist(),
        }
        self._recorder.create(json.dumps(header) + "\n")

    def extend(self, readings: Sequence[Reading]) -> None:
        super().extend(readings)
        self._note_failure()

    def describe(self, **meta: str) -> None:
        super().describe(**meta)
        self._append({"meta": meta})

    def note(self, text: str) -> None:
        super().note(text)
        self._append({"note": text})

    def end(self, driven_s: int) -> None:
        super().end(driven_s)
        self._append({"driven_s": driven_s})
        self._recorder.close()

    def enter_bag(self, mg_per_km: float) -> None:
        super().enter_bag(mg_per_km)
        self._append({"bag_mg_per_km": mg_per_km})

    def _lines_for(self, readings: Sequence[Reading]) -> str:
        rows = (
            [round(t - self.start_s, 6), name, float(v) if math.isfinite(v) else None]
            for t, name, v in readings
        )
        return "".join(json.dumps(row) + "\n" for row in rows)

    def _append(self, entry: Any) -> None:
        self._recorder.write(json.dumps(entry) + "\n")
        self._note_failure()

    def _note_failure(self) -> None:
        if self._recorder.failure and not self._is_incomplete:
            self._is_incomplete = True
            super().note(f"{self.path.name} is incomplete. {self._recorder.failure}")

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
        if not cut_off:
            journal._recorder.resume()
        return journal

    @classmethod
    def _from_header(cls, path: Path, header: Any) -> "Journal":
        if header["format"] != _FORMAT:
            raise ValueError
        cycle = Cycle(np.array(header["target_kmh"], dtype=np.float64), str(header["cycle"]))
        return cls(path, cycle, header["nox_source"], header["nox_sensor"])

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
