"""An append-only file of JSON lines. Each line holds the hash of the one before."""

import hashlib
import itertools
import json
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from drive_data import InputError
from drive_data.files import read_bytes, sync, write_error

Entry = dict[str, Any]

_MAX_BYTES = 50_000_000
_OWN_HASH = "sha256"


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _own_hash(entry: Entry) -> str:
    return _sha256(json.dumps({key: value for key, value in entry.items() if key != _OWN_HASH}).encode())


def file_sha256(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


class Journal:
    """A last line without its line end was cut off by a crash. It never counted, and the next entry replaces it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        content = read_bytes(path, _MAX_BYTES) if path.exists() else b""
        self._lines = content.split(b"\n")[:-1]
        self.entries = [self._parse(number, line) for number, line in enumerate(self._lines, 1)]

    @property
    def head(self) -> str | None:
        """The hash of the last line, which vouches for every line and file before it."""
        return _sha256(self._lines[-1]) if self._lines else None

    @property
    def fingerprints(self) -> list[str]:
        """What ``head`` was after each entry."""
        return [_sha256(line) for line in self._lines]

    @property
    def files(self) -> dict[str, str]:
        """The hash of every file that an entry names."""
        return {name: digest for entry in self.entries for name, digest in entry["files"].items()}

    def of(self, event: str) -> list[Entry]:
        return [entry for entry in self.entries if entry["event"] == event]

    def append(self, event: str, **facts: Any) -> Entry:
        time = datetime.now(UTC).isoformat(timespec="seconds")
        entry = {"event": event, "time": time, **facts, "previous": self.head}
        line = json.dumps(entry | {_OWN_HASH: _own_hash(entry)}, allow_nan=False).encode()
        try:
            with self.path.open("ab") as file:
                file.truncate(sum(len(kept) + 1 for kept in self._lines))
                file.write(line + b"\n")
                sync(file, None if self._lines else self.path)
        except OSError as error:
            raise write_error(self.path, error) from error
        self._lines.append(line)
        self.entries.append(json.loads(line))
        return self.entries[-1]

    def broken_links(self) -> list[int]:
        """The numbers of the lines that do not follow from the line before."""
        hashes = [None, *self.fingerprints]
        return [i + 1 for i, entry in enumerate(self.entries) if entry.get("previous") != hashes[i]]

    def edited_lines(self) -> list[int]:
        """Those that are not what their own hash says, which is all that guards the last. Format 1 had none."""
        hashed = itertools.dropwhile(lambda line: _OWN_HASH not in line[1], enumerate(self.entries, 1))
        return [number for number, entry in hashed if entry.get(_OWN_HASH) != _own_hash(entry)]

    def _parse(self, number: int, line: bytes) -> Entry:
        try:
            entry: Entry = json.loads(line)
            entry["event"], entry["files"].keys()
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise InputError(f"{self.path}, line {number} is damaged. Restore it from a copy.") from error
        return entry
