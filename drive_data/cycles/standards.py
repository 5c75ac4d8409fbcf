"""The regulations' test cycles."""

import re
from collections.abc import Callable
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

from drive_data.cycles.cycle import Cycle
from drive_data.kinematics import KM_PER_MILE, Floats

# (second, km/h) corners of the NEDC's two parts, from UN Regulation No. 83.
# fmt: off
_URBAN = [
    (0, 0), (11, 0), (15, 15), (23, 15), (25, 10), (28, 0), (49, 0), (54, 15), (56, 15), (61, 32), (85, 32),
    (93, 10), (96, 0), (117, 0), (122, 15), (124, 15), (133, 35), (135, 35), (143, 50), (155, 50), (163, 35),
    (176, 35), (178, 32), (185, 10), (188, 0), (195, 0),
]
_EXTRA_URBAN = [
    (0, 0), (20, 0), (25, 15), (27, 15), (36, 35), (38, 35), (46, 50), (48, 50), (61, 70), (111, 70),
    (119, 50), (188, 50), (201, 70), (251, 70), (286, 100), (316, 100), (336, 120), (346, 120), (362, 80),
    (370, 50), (380, 0), (400, 0),
]
# fmt: on
_FTP_HOT_START_S = 505


def _ramps(corners: list[tuple[int, int]]) -> Floats:
    seconds, speeds = zip(*corners, strict=True)
    return np.asarray(np.interp(np.arange(1, seconds[-1] + 1), seconds, speeds))


def _table(name: str) -> Floats:
    lines = (files("drive_data.cycles") / "speeds" / f"{name}.txt").read_text(encoding="ascii").splitlines()
    return np.array([float(word) for line in lines if not line.startswith("#") for word in line.split()])


_BUILDERS: dict[str, Callable[[], Floats]] = {
    "NEDC": lambda: np.concatenate([_ramps(_URBAN)] * 4 + [_ramps(_EXTRA_URBAN)]),
    "WLTC2": lambda: _table("wltc2"),
    "WLTC3a": lambda: _table("wltc3a"),
    "WLTC3b": lambda: _table("wltc3b"),
    "UDDS": lambda: _table("udds") * KM_PER_MILE,
    "FTP-75": lambda: np.concatenate([_table("udds"), _table("udds")[:_FTP_HOT_START_S]]) * KM_PER_MILE,
    "HWFET": lambda: _table("hwfet") * KM_PER_MILE,
}
STANDARD_NAMES = tuple(_BUILDERS)

# The first sample of each phase. The WLTC's end at seconds 589, 1022 and 1477 (Regulation (EU) 2017/1151, Annex XXI).
_WLTC_PHASES = {"low": 0, "medium": 590, "high": 1023, "extra high": 1478}
_PHASES = {
    "NEDC": {"urban": 0, "extra-urban": 4 * _URBAN[-1][0]},
    **dict.fromkeys(["WLTC2", "WLTC3a", "WLTC3b"], _WLTC_PHASES),
    "FTP-75": {"cold transient": 0, "stabilised": _FTP_HOT_START_S, "hot transient": 1370},
}


def _key(name: str) -> str:
    return re.sub(r"[-_ ]|class", "", name.lower())


_SPELLINGS = {_key(name): name for name in _BUILDERS} | {"wltc": "WLTC3b"}


def standard_cycle(name: str) -> Cycle | None:
    """The built-in cycle of this name, however it is cased or hyphenated; None if there is none."""
    known = _SPELLINGS.get(_key(name))
    return None if known is None else Cycle(_BUILDERS[known](), known)


def phases(cycle: Cycle) -> dict[str, NDArray[np.bool_]]:
    """Return the seconds of each phase, by its name. A cycle that is not a regulation's has none."""
    if cycle.name not in _PHASES or len(_BUILDERS[cycle.name]()) != len(cycle):
        return {}
    index = np.searchsorted(list(_PHASES[cycle.name].values()), np.arange(len(cycle)), side="right") - 1
    return {name: index == number for number, name in enumerate(_PHASES[cycle.name])}
