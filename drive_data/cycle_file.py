"""The cycle file format, and cycles by name."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from drive_data.cycle import Cycle
from drive_data.errors import InputError
from drive_data.files import StrPath, write_atomically
from drive_data.standards import STANDARD_NAMES, standard_cycle
from drive_data.table import check_format, format_table, read_table
from drive_data.trip_file import trip_from_table

_KIND, _VERSION = "dopingbench-cycle", 1


def load_cycle(name_or_path: StrPath) -> Cycle:
    """A built-in cycle by its name, or a user's own from a file."""
    if isinstance(name_or_path, str) and (built_in := standard_cycle(name_or_path)):
        return built_in
    path = Path(name_or_path)
    if not path.exists():
        raise InputError(f"{path} is neither a file nor a built-in cycle. Use {', '.join(STANDARD_NAMES)}.")
    table = read_table(path)
    check_format(table, _KIND, _VERSION)
    return Cycle(trip_from_table(table).speed_kmh, dict(table.meta).get("name", path.stem))


def write_cycle(cycle: Cycle, path: StrPath, meta: Mapping[str, str] | None = None) -> None:
    lines = [("format", f"{_KIND} {_VERSION}"), ("name", cycle.name), *(meta or {}).items()]
    columns = {"time_s": np.arange(len(cycle), dtype=np.float64), "speed_kmh": cycle.speed_kmh}
    write_atomically(path, format_table(lines, columns))
