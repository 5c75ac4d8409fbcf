"""Units as logs spell them, and column titles that carry one."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import NamedTuple

from drive_data.kinematics import KM_PER_MILE, KMH_PER_MS, S_PER_H
from drive_data.tables.translation import translated

_G_PER_LB = 453.59237
_L_PER_US_GALLON = 3.785411784
_L_PER_CUBIC_FOOT = 28.316846592
_L_PER_NORMAL_L = 293.15 / 273.15
"""Volumes of gas count at 20 °C, and a normal cubic metre is measured at 0 °C."""


class Unit(NamedTuple):
    """``value * scale + offset`` is in the ``base`` unit: s, km, km/h, g/s, l/s, ppm, °C, rpm or degrees."""

    base: str
    scale: float = 1.0
    offset: float = 0.0


def _spelt(*entries: tuple[str, float]) -> dict[str, float]:
    return {word: scale for words, scale in entries for word in words.split()}


_SECONDS = _spelt(
    ("s sec secs second seconds sek sekunde sekunden с сек", 1),
    ("ms msec millis millisecond milliseconds", 1e-3),
    ("us μs", 1e-6),
    ("ns", 1e-9),
    ("min mins minute minutes мин", 60),
    ("h hr hrs hour hours std ч", S_PER_H),
)
_KM = _spelt(
    ("km kilometer kilometers kilometre kilometres км", 1),
    ("m meters metres meter м", 1e-3),
    ("mi mile miles", KM_PER_MILE),
    ("ft feet", KM_PER_MILE / 5280),
)
_GRAMS = _spelt(
    ("g gm gram grams г", 1), ("mg", 1e-3), ("ug μg", 1e-6), ("kg кг", 1e3), ("lb lbs", _G_PER_LB)
)
_LITRES = _spelt(
    ("l sl dm3 liter liters litre litres л", 1),
    ("ml cc cm3", 1e-3),
    ("m3 sm3", 1e3),
    ("nl", _L_PER_NORMAL_L),
    ("nm3", 1e3 * _L_PER_NORMAL_L),
    ("gal gallon gallons", _L_PER_US_GALLON),
    ("ft3 scf", _L_PER_CUBIC_FOOT),
)
_UNITS = {
    **{word: Unit("s", scale) for word, scale in _SECONDS.items()},
    **{word: Unit("km", scale) for word, scale in _KM.items()},
    **{
        f"{amount}/{per}": Unit(base, scale * size / seconds)
        for base, scale, amounts in (("km/h", S_PER_H, _KM), ("g/s", 1, _GRAMS), ("l/s", 1, _LITRES))
        for amount, size in amounts.items()
        for per, seconds in _SECONDS.items()
    },
    **dict.fromkeys(["kmh", "kph", "kmph", "km/u"], Unit("km/h")),
    "mph": Unit("km/h", KM_PER_MILE),
    **dict.fromkeys(["knots", "kts"], Unit("km/h", 1.852)),
    "mps": Unit("km/h", KMH_PER_MS),
    **{word: Unit("g/s", scale) for word, scale in (("gs", 1), ("mgs", 1e-3), ("kgh", 1e3 / S_PER_H))},
    "kgph": Unit("g/s", 1e3 / S_PER_H),
    "lph": Unit("l/s", 1 / S_PER_H),
    "gph": Unit("l/s", _L_PER_US_GALLON / S_PER_H),
    "ccps": Unit("l/s", 1e-3),
    **dict.fromkeys(["lpm", "slpm"], Unit("l/s", 1 / 60)),
    **dict.fromkeys(["cfm", "scfm"], Unit("l/s", _L_PER_CUBIC_FOOT / 60)),
    **dict.fromkeys(["ppm", "ppmv", "ppmvol", "volppm", "μmol/mol", "umol/mol"], Unit("ppm")),
    "parts/million": Unit("ppm"),
    "ppb": Unit("ppm", 1e-3),
    **dict.fromkeys(["vol%", "vol.%", "vol-%", "%vol"], Unit("ppm", 1e4)),
    **dict.fromkeys(["°c", "*c", "c", "deg/c", "degreesc", "degc", "celsius"], Unit("°C")),
    **dict.fromkeys(
        ["°f", "*f", "f", "deg/f", "degreesf", "degf", "fahrenheit"], Unit("°C", 5 / 9, -160 / 9)
    ),
    **dict.fromkeys(["k", "kelvin"], Unit("°C", 1, -273.15)),
    **dict.fromkeys(["rpm", "/min", "1/min", "u/min", "tr/min", "r/min", "rev/min", "об/мин"], Unit("rpm")),
    **dict.fromkeys(["°", "deg", "degrees"], Unit("degrees")),
}
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_WIDE_BRACKETS = str.maketrans("（）［］【】", "()[][]")
_WORD_BREAK = re.compile(r"[\s_,.]+")
_TO_THE_MINUS_ONE = re.compile(r"[\s.·⋅*_]*(sec|s|min|hr|h)[\^(]*[-−]1\)?$")
_FACTOR = re.compile(r"(?:(0\.\d*[1-9]\d*)|(?:10\^|1e)([-−]?\d)) (.+)")
_FACTOR_IN_A_NAME = re.compile(r"(?:(?<![^\W_])[xX]|[×*]) ?(?:10+|0\.0*1)(?!\d)")
_STATE_OF_GAS = re.compile(r"(.+?)[ ,_]+(wet|dry|raw|dil(?:uted?)?)", re.IGNORECASE)
_NOX = re.compile("NO[xX]")
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=\b[a-z])(?=[A-Z]{2})|(?<=[A-Z])(?=[A-Z][a-z]{2})")


def unit(spelling: str) -> Unit | None:
    key = unicodedata.normalize("NFKC", spelling.replace("º", "°")).casefold().strip("[]() ")
    key, factor = _TO_THE_MINUS_ONE.sub(r"/\1", key[:40]), 1.0
    if scaled := _FACTOR.fullmatch(key):  # as in "0.1 ppm" and "10^-3 g/s"
        key, factor = scaled[3], float(scaled[1] or f"1e{scaled[2].replace('−', '-')}")
    found = _UNITS.get(re.sub(r"[ _]per[ _]|_", "/", key).replace(" ", "").replace("^", ""))
    return found._replace(scale=factor * found.scale) if found and scaled else found


class Label(NamedTuple):
    """A column's title as written, the words of its name, and its unit as written, if it has one."""

    title: str
    words: tuple[str, ...]
    spelling: str
    aliases: tuple["Label", ...] = ()
    """What further rows of the header call it."""
    heading: tuple[str, ...] = ()
    """The words above it, which it may share with its neighbours."""
    examples: Callable[[], Iterable[str]] = tuple
    """Gives the column's first values as they are written, for a message or as evidence of what it holds."""

    @property
    def unit(self) -> Unit | None:
        return unit(self.spelling)


def label(title: str, unit_cell: str = "") -> Label:
    """Reads ``Speed (km/h)``, ``Speed [km/h]``, ``speed_kmh``, ``cycMps`` and ``Speed in km h-1`` alike."""
    name, spelling = _split(title[:200].translate(_WIDE_BRACKETS).strip())
    spelling = _settled(spelling, unit_cell.strip("[]() "))
    if (remarked := _STATE_OF_GAS.fullmatch(spelling[:40])) and unit(remarked[1]):  # as in "ppm dry"
        name, spelling = f"{name.replace(spelling, '')} {remarked[2]}", remarked[1]
    if spelling and (
        factor := _FACTOR_IN_A_NAME.search(name)
    ):  # it may have been applied, or be still to apply
        spelling = f"{spelling} {factor[0]}"
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", translated(name)) if not unicodedata.combining(c)
    )
    spaced = _CAMEL_HUMP.sub(" ", _NOX.sub(" nox ", plain)).casefold()
    words = tuple(re.findall(r"co2|[^\W\d_]+|\d+", spaced))
    return Label(title, words, spelling)


def _settled(in_title: str, in_cell: str) -> str:
    """Where the title and a row of units contradict each other, the result is no unit, and shows both."""
    first, second = unit(in_title), unit(in_cell)
    if first and second and first.base == second.base and first != second:
        return f"{in_title} or {in_cell}"
    return in_title if first and not second else in_cell or in_title


def _split(title: str) -> tuple[str, str]:
    brackets = list(_BRACKETED.finditer(title))
    for found in reversed(brackets):
        is_last = found.end() == len(title)
        if unit(found[1]) and (is_last or len(found[1]) > 1):  # "(C)" inside a title counts something
            return f"{title[: found.start()]} {title[found.end() :]}", found[1]
    if brackets and brackets[-1].end() == len(title):
        name, spelling = _ending_in_unit(title[: brackets[-1].start()].strip())
        is_remark = len(spelling) > 2 and brackets[-1][1].isalpha()  # as in "NOx ppm (wet)"
        return (f"{name} {brackets[-1][1]}", spelling) if is_remark else (title, brackets[-1][1])
    return _ending_in_unit(title)


def _ending_in_unit(title: str) -> tuple[str, str]:
    for parts in (_WORD_BREAK.split(title), _WORD_BREAK.split(_CAMEL_HUMP.sub(" ", title))):
        for count in (3, 2, 1):
            spelling = "_".join(parts[-count:])
            if len(parts) >= count and (unit(spelling) or spelling in ("%", "pct")):
                name = " ".join(parts[:-count])
                return (name.removesuffix(" in") if " in " in title else name) or title, spelling
    return title, ""
