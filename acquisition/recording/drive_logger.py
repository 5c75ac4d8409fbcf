"""A logger that stays in the car, and writes a trip and its raw log for each drive."""

import contextlib
import re
import shutil
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from filelock import FileLock, Timeout

from acquisition.can import is_can_port
from acquisition.can.obd import CanLink
from acquisition.obd.adapter.line import ElmLine
from acquisition.obd.adapter.session import Elm327
from acquisition.obd.adapter.transport import Port, Transport
from acquisition.obd.raw_log import RawLog, raw_log_beside
from acquisition.recording.own_instrument import Instrument
from acquisition.recording.parking import Parking
from acquisition.recording.probe import ObdProbe
from acquisition.recording.recorder import Status, record
from drive_data import BenchError, Clock, DopingbenchError, InputError, Trip
from drive_data.files import write_error

TRIP_GAP_S = 300.0
"""The longest stop that an RDE trip may have. A start-stop system keeps the engine off for less."""

_NAME = re.compile(r"drive-(\d+)\..*")
_LOOK_EVERY_S = 1.0
_CLOCK_SLACK_S = 60.0
_AWAIT_ENGINE_S = 10.0
"""How long a car that answers with its engine off is polled."""
_LEAST_FREE_BYTES = 10_000_000
"""A drive of two hours needs about a quarter of this."""


@dataclass
class DriveLogger:
    """Waits for the adapter and the engine, and records until the engine has been off for ``trip_gap_s``.

    Drives are numbered on from the highest number in the folder, so that neither their order nor their names rest
    on the computer's date. ``tell`` hears once why the logger waits, and ``finish`` gets each finished trip.
    The other fields are those of ``record``.
    """

    port: str | Callable[[], Transport]
    clock: Clock
    folder: Path
    baud: int | None = None
    trip_gap_s: float = TRIP_GAP_S
    nox_sensor: int | None = None
    open_analyser: Callable[[], AbstractContextManager[Instrument | None]] = contextlib.nullcontext
    analyser_delay_s: float = 0.0
    meta: Mapping[str, str] = field(default_factory=dict)
    watch: Callable[[Status], None] = lambda status: None
    finish: Callable[[Trip], None] = lambda trip: None
    tell: Callable[[str], None] = lambda text: None

    def __post_init__(self) -> None:
        self._name = self.port if isinstance(self.port, str) else "the simulated port"
        self._connect: Callable[[], Transport] | None = None
        if not is_can_port(self._name):
            self._connect = Port(self.port, self.baud) if isinstance(self.port, str) else self.port
        self._engine_has_run = False

    def drives(self, stopped: Callable[[], bool]) -> Iterator[tuple[Path, Trip]]:
        """Yield each drive as it ends, until ``stopped`` says so.

        A folder that cannot be used at the start raises an error. Any later fault is told and waited out.
        """
        line = ElmLine(self._connect, self._name, self.clock, None) if self._connect else None
        told = ""
        with self._lock_folder(), contextlib.closing(Parking(line, self.clock)) as parking:
            while not stopped():
                if not parking.is_time_to_ask():
                    self.clock.sleep(_LOOK_EVERY_S)
                    continue
                try:
                    drive = self._record_drive(stopped)
                except (DopingbenchError, OSError) as error:
                    parking.asked_in_vain()
                    if str(error) != told and not stopped():
                        self.tell(told := str(error))
                else:
                    told = ""
                    parking.begin()
                    self.finish(drive[1])
                    yield drive

    def _lock_folder(self) -> AbstractContextManager[object]:
        """Two loggers would choose the same names."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            return FileLock(self.folder / ".lock", timeout=0).acquire()
        except Timeout as error:
            raise InputError(
                f"Another logger is writing to {self.folder}. Stop it, or choose another folder."
            ) from error
        except OSError as error:
            raise write_error(self.folder, error) from error

    def _record_drive(self, stopped: Callable[[], bool]) -> tuple[Path, Trip]:
        """An attempt that finds no running engine raises an error. It writes nothing, so a power cut leaves no stub."""
        if shutil.disk_usage(self.folder).free < _LEAST_FREE_BYTES:
            raise BenchError(f"The disk of {self.folder} is full, so no drive is recorded. Free some space.")
        out, meta = self._next_file()
        self._engine_has_run = False
        log = RawLog(raw_log_beside(out), self.clock, lambda: self._engine_has_run)
        with contextlib.closing(self._open(log)) as probe, self.open_analyser() as analyser:
            give_up_s = self.clock.now() + _AWAIT_ENGINE_S + self.analyser_delay_s
            trip = record(
                probe,
                self.clock,
                out,
                nox_sensor=self.nox_sensor,
                watch=partial(self._watch, log),
                stopped=lambda: stopped() or (not self._engine_has_run and self.clock.now() > give_up_s),
                analyser=analyser,
                analyser_delay_s=self.analyser_delay_s,
                trip_gap_s=self.trip_gap_s,
                meta=meta,
                is_wanted=lambda: self._engine_has_run,
            )
        if not self._engine_has_run:
            raise BenchError("The car answers, but its engine is off.")
        return out, trip

    def _next_file(self) -> tuple[Path, dict[str, str]]:
        """Return the next trip's path and its header, which says so if the computer's date cannot be right."""
        earlier = {
            int(match[1]): path for path in self.folder.iterdir() if (match := _NAME.fullmatch(path.name))
        }
        last, meta = max(earlier, default=0), dict(self.meta)
        if earlier and time.time() < earlier[last].stat().st_mtime - _CLOCK_SLACK_S:
            meta["clock"] = "behind the date of the previous drive, so one of the two dates is wrong"
        return self.folder / f"drive-{last + 1:04}.csv", meta

    def _open(self, log: RawLog) -> ObdProbe:
        if self._connect is None:
            return ObdProbe(CanLink(self._name, self.clock, log), self.clock, log)
        return ObdProbe(Elm327(self._connect, self._name, self.clock, log), self.clock, log)

    def _watch(self, log: RawLog, status: Status) -> None:
        self._engine_has_run = status.engine_has_run
        if status.engine_has_run:
            log.flush()
            self.watch(status)
