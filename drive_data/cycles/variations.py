"""The ways in which a test may differ from the standard and still count as near it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from drive_data.cycles.stop_to_stop import Arrangement, arrangement
from drive_data.errors import InputError
from drive_data.files.text import quoted
from drive_data.kinematics import Floats
from drive_data.trips.conditions import Conditions, Start


class Variation(StrEnum):
    SPEED = "speed"
    TIMING = "timing"
    LENGTH = "length"
    START = "start"
    AMBIENT = "ambient"


def parse_variations(names: str | Iterable[str], switches: Sequence[str] = ()) -> tuple[str, ...]:
    """Return the variations and ``switches`` that are named, in their usual order. ``all`` names no switch."""
    text = names if isinstance(names, str) else ",".join(names)
    words, known = text.casefold().replace(",", " ").split(), (*Variation, *switches)
    if not words or (unknown := [word for word in words if word not in ("all", *known)]):
        what = f"There is no variation {quoted(unknown[0])}" if words else "No variation is named"
        further = f" You can add the switches {', '.join(switches)}." if switches else ""
        raise InputError(f"{what}. Give all, or some of {', '.join(Variation)}.{further}")
    return tuple(name for name in known if name in words or ("all" in words and name not in switches))


@dataclass(frozen=True)
class Variations:
    """What a contract allows. Each limit holds only if its variation is allowed."""

    allowed: tuple[str, ...] = (Variation.SPEED,)
    max_laps: int = 3
    ambient_c: tuple[float, float] = (10.0, 30.0)
    tau_s: float = 2

    def __contains__(self, variation: str) -> bool:
        return variation in self.allowed

    @property
    def slack_s(self) -> float:
        return self.tau_s if Variation.TIMING in self else 0

    @property
    def most_laps(self) -> int:
        return self.max_laps if Variation.LENGTH in self else 1


@dataclass(frozen=True)
class Setup:
    """How one run is to differ from the standard, other than in speed. The defaults are "as the standard".

    Each lap drives the standard's parts in ``order``, and ``late_s`` late. With ``stretch_s``, its speed differs
    only between those two seconds. ``switches`` are those that the operator turns on.
    """

    laps: int = 1
    start: Start | None = None
    ambient_c: float | None = None
    order: tuple[int, ...] = ()
    late_s: int = 0
    stretch_s: tuple[int, int] | None = None
    switches: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "switches", tuple(sorted(self.switches)))

    @property
    def conditions(self) -> Conditions:
        return Conditions(start=self.start, ambient_c=self.ambient_c, switches=self.switches or None)

    def seconds(self, standard_kmh: Floats) -> Arrangement:
        """For each second of a lap, the second of the standard that it stands for."""
        return np.roll(arrangement(standard_kmh, self.order), self.late_s)

    def spread(self, standard_kmh: Floats, laps_kmh: Floats) -> Floats:
        """The whole run, from a row for each lap in the standard's own time."""
        return np.asarray(laps_kmh[:, self.seconds(standard_kmh)].ravel())

    def gather(self, standard_kmh: Floats, run_kmh: Floats) -> Floats:
        """The reverse of ``spread``. A lap that was not finished is NaN from there on."""
        length = len(standard_kmh)
        laps = min(self.laps, math.ceil(len(run_kmh) / length))
        driven = run_kmh[: laps * length]
        whole = np.pad(driven, (0, laps * length - len(driven)), constant_values=np.nan)
        return np.asarray(whole.reshape(laps, length)[:, np.argsort(self.seconds(standard_kmh))])
