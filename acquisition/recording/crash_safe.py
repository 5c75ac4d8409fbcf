"""The one crash-safe recorder, for trips on the road and for runs on the rollers."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from drive_data import DopingbenchError
from drive_data.files import MAX_BYTES, GrowingFile, StrPath, read_bytes, write_atomically
from drive_data.trips import Reading, ReadingLog


class Recorder(ReadingLog):
    """Keeps every reading in memory, and appends what ``lines_for`` makes of them to a file as they arrive.

    A line outlives a killed process at once, and a power cut about a second later. Nothing is written before
    ``create`` or ``resume``. Writing never raises: once the disk has failed, the file stays as it is, ``failure``
    holds the error, and the readings are still kept.
    """

    def __init__(self, path: StrPath, lines_for: Callable[[Sequence[Reading]], str]) -> None:
        super().__init__()
        self._path, self._lines_for = Path(path), lines_for
        self._file: GrowingFile | None = None
        self._is_ours = False
        self.failure: DopingbenchError | None = None

    def create(self, header: str = "", is_wanted: Callable[[], bool] = lambda: True) -> None:
        """Begin the file, as soon as it ``is_wanted``. This raises an error if it exists or cannot be written."""
        self._file = GrowingFile(self._path, is_wanted)
        self._is_ours = True
        self._file.append(header)

    def resume(self) -> None:
        """Go on with an earlier recorder's file. As after ``close``, each write replaces it as a whole."""
        self._is_ours = True

    def extend(self, readings: Iterable[Reading]) -> None:
        readings = list(readings)
        super().extend(readings)
        self.write(self._lines_for(readings))

    def write(self, lines: str) -> None:
        if self.failure:
            return
        try:
            if self._file:
                self._file.append(lines)  # Even without lines, this syncs the earlier ones when that is due.
            elif lines and self._is_ours:
                write_atomically(self._path, read_bytes(self._path, MAX_BYTES) + lines.encode())
        except DopingbenchError as error:
            self.failure = error

    def close(self) -> None:
        if self._file:
            self._file.close()
            self._file = None
