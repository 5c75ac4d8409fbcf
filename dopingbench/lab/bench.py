"""A test cell as the campaign's bench."""

from contextlib import AbstractContextManager
from pathlib import Path

from dopingbench.campaign.bench import Bench
from dopingbench.lab.settings import LabSettings
from drive_data import InputError


def open_lab(settings: LabSettings, *, base: Path, nox_sensor: int | None) -> AbstractContextManager[Bench]:
    raise InputError("The lab bench is not wired up yet. Use a simulated car.")
