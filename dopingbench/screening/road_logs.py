"""Reading the logs that ``screen`` is given, as files or as a logger's folder, with each drive once."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from acquisition import read_log
from acquisition.obd import raw_log_beside
from drive_data import InputError, Trip


def read_road_logs(
    given: Sequence[Path], reading: Mapping[str, Any], warn: Callable[[str], None]
) -> dict[Path, Trip]:
    """Return the trips by their files. A raw log is read only if its trip is missing or unreadable.

    A power cut can leave a file without a row. So an unreadable file is left out with a warning if it was found in a
    folder, or is one of a trip and its raw log. Any other raises an ``InputError``.
    """
    paths = list(
        dict.fromkeys(log for each in given for log in (_files_in(each) if each.is_dir() else [each]))
    )
    raw_logs = {path: raw for path in paths if (raw := raw_log_beside(path)) in paths}
    named = set(given).difference(raw_logs, raw_logs.values())
    trips = {}
    for path in (path for path in paths if path not in raw_logs.values()):
        for source in filter(None, (path, raw_logs.get(path))):
            try:
                trips[source] = read_log(source, **reading, require_nox=False)
                break
            except InputError as error:
                if source in named:
                    raise
                warn(f"{source} is left out. {error}")
    if not trips:
        raise InputError(f"{given[0]} holds no log that can be read. Give the folder of 'record --folder'.")
    return trips


def _files_in(folder: Path) -> list[Path]:
    try:
        found = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}. Check the path.") from error
    return [
        path for path in found if path.is_file() and not path.name.startswith(".") and path.suffix != ".html"
    ]
