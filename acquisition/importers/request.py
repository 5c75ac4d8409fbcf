"""What the user asks of an importer."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from acquisition.obd.identity import VIN


@dataclass(frozen=True)
class Request:
    """The options of ``read_log``."""

    nox_sensor: int | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    max_gap_s: float | None = None
    keep_private: bool = False
    require_nox: bool = False

    def permitted(self, facts: Mapping[str, str]) -> dict[str, str]:
        """Those of a car's facts that may reach the trip."""
        return {key: text for key, text in facts.items() if key != VIN or self.keep_private}
