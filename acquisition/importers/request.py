"""What the user asks of an importer."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Request:
    """The options of ``read_log``."""

    nox_sensor: int | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    max_gap_s: float | None = None
    keep_private: bool = False
