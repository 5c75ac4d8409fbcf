"""Writing that survives a crash: a file is replaced as a whole, or grows by whole lines."""

import contextlib
import errno
import itertools
import math
import os
import secrets
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from drive_data.errors import BenchError, DopingbenchError, InputError

StrPath = str | os.PathLike[str]
TEMPORARY_SUFFIX = ".part"
_SYNC_S = 1.0
_DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)
_PAUSES_S = (0.02, 0.05, 0.1, 0.3, 0.5, 1.0, 1.0)


def write_error(path: StrPath, error: OSError) -> DopingbenchError:
    """A failing disk is a bench fault; any other cause lies in the path that was given."""
    if error.errno in _DISK_FAULTS:
        return BenchError(f"Cannot write {path}: {error.strerror}. Free some space or use another disk.")
    return InputError(f"Cannot write {path}: {error.strerror}. Choose another path.")


def numbered(stem: str, suffix: str = "") -> Iterator[str]:
    """Names to try until one is free: stem, stem-2, stem-3 and so on."""
    yield f"{stem}{suffix}"
    yield from (f"{stem}-{number}{suffix}" for number in itertools.count(2))


def refuse_existing(path: StrPath) -> None:
    if Path(path).exists():
        raise InputError(f"{path} exists, and a measurement is never overwritten. Choose another name.")


def sync(file: IO[Any], path: StrPath | None = None) -> None:
    """Put an open file's content on the disk. With its ``path``, do so for its name too, as a new file needs."""
    file.flush()
    _sync(file.fileno())
    if path is not None:
        _sync_folder(Path(path).parent)


def _sync(descriptor: int) -> None:
    """On macOS, ``fsync`` leaves the data in the drive's cache. Some file systems there refuse the stronger call."""
    if sys.platform == "darwin":
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def _sync_folder(folder: Path) -> None:
    """Windows cannot open a folder, and some network drives cannot sync one. Only a failing disk is an error."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno in _DISK_FAULTS:
            raise


def _make_folder(folder: Path) -> None:
    missing = [each for each in (folder, *folder.parents) if not each.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    for made in missing:
        _sync_folder(made.parent)


def write_atomically(path: StrPath, content: str | bytes, *, overwrite: bool = True) -> None:
    target = Path(path)
    if not overwrite:
        refuse_existing(target)
    temporary = target.parent / f".{target.name}.{secrets.token_hex(4)}{TEMPORARY_SUFFIX}"
    try:
        _make_folder(target.parent)
        try:
            with temporary.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                sync(file)
            _replace_patiently(temporary, target)
            _sync_folder(target.parent)
        except BenchError:
            raise  # it names the temporary file as the one that holds the data
        except BaseException:
            temporary.unlink(missing_ok=True)
            raise
    except OSError as error:
        raise write_error(target, error) from error


def _replace_patiently(temporary: Path, target: Path) -> None:
    """Windows refuses while a virus scanner, an indexer or a spreadsheet has either file open."""
    for pause_s in (*_PAUSES_S, None):
        try:
            temporary.replace(target)
            return
        except PermissionError as error:
            if target.is_dir():
                raise
            if pause_s is None:
                raise BenchError(
                    f"Cannot replace {target}: {error.strerror}. Nothing is lost: it is as it was, and the new "
                    f"content is in {temporary.name} beside it. Close the program that has it open, and try again."
                ) from error
            time.sleep(pause_s)


class GrowingFile:
    """A new file. What is appended outlives this process at once, and a power cut within a second.

    Until ``is_wanted`` first says yes, the text is only kept in memory, and no file is made.
    """

    def __init__(self, path: StrPath, is_wanted: Callable[[], bool] = lambda: True) -> None:
        refuse_existing(path)
        self._path, self._is_wanted, self._waiting = Path(path), is_wanted, ""
        self._size, self._synced_s = 0, -math.inf
        self._file = self._create() if is_wanted() else None

    def _create(self) -> IO[bytes]:
        try:
            _make_folder(self._path.parent)
            file = self._path.open("xb", buffering=0)
            _sync_folder(self._path.parent)
        except OSError as error:
            raise write_error(self._path, error) from error
        return file

    def append(self, lines: str) -> None:
        """All of the text or, on a full disk, none of it. A file that could take no text at all is removed."""
        self._waiting += lines
        if not (self._file or self._is_wanted()):
            return
        self._file = self._file or self._create()
        content = rest = self._waiting.encode()
        self._waiting = ""
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
            self._size += len(content)
            if time.monotonic() - self._synced_s >= _SYNC_S:
                sync(self._file)
                self._synced_s = time.monotonic()
        except OSError as error:
            with contextlib.suppress(OSError):
                self._file.truncate(self._size)
                self._file.seek(self._size)
                if not self._size:
                    self.close()
                    self._path.unlink()
            raise write_error(self._path, error) from error

    def close(self) -> None:
        if self._file:
            with contextlib.suppress(OSError, ValueError):
                sync(self._file)
            self._file.close()
            self._file, self._is_wanted = None, lambda: False


def read_bytes(path: StrPath, limit_bytes: int) -> bytes:
    """The file's content, unless it is missing, unreadable or past the limit."""
    too_large = InputError(f"{path} is larger than the limit of {limit_bytes / 1e6:g} MB. Split it.")
    try:
        with Path(path).open("rb") as file:
            if (size := os.fstat(file.fileno()).st_size) > limit_bytes:
                raise too_large
            # Reading reserves what it asks for. A pipe or device has no size to check beforehand.
            content = file.read(size or limit_bytes + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if len(content) > limit_bytes:
        raise too_large
    return content
