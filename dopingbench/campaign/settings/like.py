"""Handing one campaign's settings on to the next car of a programme."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from dopingbench.campaign.settings.config_file import existing_config
from drive_data.cycles import standard_cycle
from drive_data.files import read_toml

# These tell of one car, or of the release that wrote the file.
_NOT_HANDED_ON = ("format", "car.", "tested_by.remarks", "road.logs", "lab.road_load.")
_FILES = ("contract.standards", "road.columns", "search.regressor")


def settings_like(other: Path, path: Path) -> dict[str, Any]:
    """Return the settings of ``other`` by their dotted keys, as a new campaign in ``path`` needs them.

    That is its contract, its budgets, the lab and its equipment, and how logs are read. Files are named from ``path``.
    """

    def moved(key: str, value: Any) -> Any:
        if isinstance(value, list):
            return [moved(key, each) for each in value]
        is_a_file = key in _FILES or (key.startswith("lab.") and key.endswith("_file"))
        if (
            not is_a_file
            or Path(value).is_absolute()
            or (key == "contract.standards" and standard_cycle(value))
        ):
            return value
        return seen_from(path, other / value)

    settings = _dotted(read_toml(existing_config(other)))
    return {key: moved(key, value) for key, value in settings if not key.startswith(_NOT_HANDED_ON)}


def seen_from(folder: Path, file: Path) -> str:
    """Return the path by which a configuration in this folder names the file."""
    file, folder = file.resolve(), folder.resolve()
    return (Path(os.path.relpath(file, folder)) if file.drive == folder.drive else file).as_posix()


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        yield from (
            _dotted(value, f"{prefix}{key}.") if isinstance(value, dict) else [(f"{prefix}{key}", value)]
        )
