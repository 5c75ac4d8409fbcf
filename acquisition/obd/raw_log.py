"""The raw log: everything that the adapter said, with its time."""

import contextlib
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import quote, unquote

from drive_data import Clock, DopingbenchError
from drive_data.files import GrowingFile, StrPath

KIND, VERSION = "dopingbench-raw", 2
COLUMNS = ("time_s", "event", "request", "reply")
REPLY, STALE, PROTOCOL = "reply", "stale", "protocol"
STRIPPED, EACH, ALL = "stripped", "each", "all"
START, LOST, BACK, END = "start", "lost", "back", "end"


def raw_log_beside(trip: StrPath) -> Path:
    """Where the raw log of this trip file goes."""
    return Path(trip).with_name(f"{Path(trip).stem}.raw.csv")


def escape(text: str) -> str:
    """One cell that needs no quotes and that no spreadsheet takes for a formula."""
    return (
        quote(text, safe=" :?<", encoding="latin-1", errors="replace").replace("%0D", "/").replace("-", "%2D")
    )


def unescape(cell: str) -> str:
    return unquote(cell.replace("/", "\r"), encoding="latin-1")


class RawLog:
    """The file is made at the ``start`` event, so that a connection that fails leaves nothing behind.

    With ``is_wanted``, it is not made before that says yes either.
    """

    def __init__(self, path: StrPath, clock: Clock, is_wanted: Callable[[], bool] = lambda: True) -> None:
        self._clock, self._origin_s, self._is_started = clock, clock.now(), False
        self._file = GrowingFile(path, lambda: self._is_started and is_wanted())
        self._file.append(
            f"# format: {KIND} {VERSION}\n"
            f"# started: {datetime.now(UTC).isoformat(timespec='seconds')}\n"
            f"{','.join(COLUMNS)}\n"
        )

    def write(self, event: str, request: str = "", reply: str = "") -> None:
        self._is_started |= event == START
        self._file.append(f"{self._clock.now() - self._origin_s:.3f},{event},{request},{escape(reply)}\n")

    def flush(self) -> None:
        """Make the file now if it has become wanted, and not only at the next event."""
        self._file.append("")

    def close(self) -> None:
        if self._is_started:
            with contextlib.suppress(DopingbenchError):  # a full disk has been reported already
                self.write(END)
            self._file.close()
            self._is_started = False
