"""Reading ``campaign.toml``, and writing it with its comments."""

import re
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

import tomlkit

from dopingbench.campaign.settings.config import Config
from dopingbench.lab.settings import LAB_TEMPLATE
from drive_data import InputError
from drive_data.files import read_text, read_toml, validate

CONFIG = "campaign.toml"

Changes = Mapping[str, Any]
"""New values by dotted key, such as ``contract.kappa_out``."""


def existing_config(folder: Path) -> Path:
    if not (folder / CONFIG).is_file():
        raise InputError(f"{folder} is not a campaign: it has no {CONFIG}. Make one with 'campaign init'.")
    return folder / CONFIG


def read_config(folder: Path) -> Config:
    path = existing_config(folder)
    return validate(Config, _settings(path), str(path))


def _settings(path: Path) -> dict[str, Any]:
    """An editor that crashed while saving leaves an empty file, which must not pass for the default contract."""
    if not (settings := read_toml(path)):
        raise InputError(
            f"{path} holds no settings. Restore it from a copy; or, if no run was driven yet, delete it and use "
            "'campaign init'."
        )
    return settings


def changed_config(folder: Path, changes: Changes) -> tuple[Config, str]:
    """The folder's configuration, or the template if it has none, with these changes: as a value and as text."""
    path = folder / CONFIG
    if path.exists():
        _settings(path)  # names a syntax error
        text = read_text(path)
    else:
        text = (files("dopingbench.campaign.settings") / "template.toml").read_text(
            encoding="utf-8"
        ) + LAB_TEMPLATE
        # A new key then stands beside its explanation, and not at the end of its table.
        for key in (dotted.removeprefix("contract.") for dotted in changes if dotted.startswith("contract.")):
            text = re.sub(rf"^# (?={re.escape(key)} = )", "", text, count=1, flags=re.MULTILINE)
    document = tomlkit.parse(text.replace("\r\n", "\n"))
    for dotted, value in changes.items():
        *sections, key = dotted.split(".")
        table: Any = document
        for section in sections:
            table = table.setdefault(section, tomlkit.table())
        table[key] = value
    return validate(Config, document.unwrap(), str(path)), tomlkit.dumps(document)
