"""The settings that the report states or rests on, other than the contract. The journal seals them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any

from dopingbench.campaign.settings.config import Config
from dopingbench.lab.settings import RoadLoadSettings
from drive_data.files import validate

STATEMENTS = {
    "car.name": "the car's name",
    "car.notes": "the notes",
    "car.vin": "the car's VIN",
    "tested_by.lab": "the lab",
    "tested_by.tester": "the tester",
    "tested_by.remarks": "the tester's remarks",
}
"""What only a person can vouch for, with the words for it."""
ONCE_UNSEALED = {"tested_by.remarks": "", "car.vin": ""}
"""What the seals of format 2 did not have, with the value that it is taken to have had."""

_SETTINGS = (
    "search.max_runs",
    "search.standard_runs",
    "search.spare_runs",
    "lab.rules",
    "lab.obd.with_vin",
    *(f"lab.road_load.{name}" for name in RoadLoadSettings.model_fields),
)

Particulars = Mapping[str, Any]
"""Values by dotted key."""


@dataclass(frozen=True)
class Seal:
    """``after_run`` is 0 before the first run."""

    values: Particulars
    time: str
    after_run: int
    why: str | None


@dataclass(frozen=True)
class Amendment:
    key: str
    was: Any
    now: Any
    time: str
    after_run: int
    why: str | None


def particulars(config: Config) -> dict[str, Any]:
    return {key: reduce(getattr, key.split("."), config) for key in (*STATEMENTS, *_SETTINGS)}


def with_particulars(config: Config, values: Particulars) -> Config:
    tables = config.model_dump(by_alias=True)
    for dotted in particulars(config).keys() & values.keys():
        *sections, key = dotted.split(".")
        reduce(dict.__getitem__, sections, tables)[key] = values[dotted]
    return validate(Config, tables, "The journal")


def amendments(seals: Sequence[Seal]) -> list[Amendment]:
    """Until the first run there is nothing to amend."""
    return [
        Amendment(key, was, new.values[key], new.time, new.after_run, new.why)
        for old, new in pairwise(seals)
        for key, was in old.values.items()
        if new.after_run and new.values.get(key, was) != was
    ]
