"""The mappings that a refusal may offer. A pasted command is run unread, so title, unit and values must all fit."""

from collections.abc import Sequence

import numpy as np

from acquisition.importers.columns import advice, vocabulary
from acquisition.importers.columns.mapping import TIME
from drive_data.kinematics import Floats
from drive_data.tables import numerals, timestamps
from drive_data.tables.units import Label

_USUAL_UNITS = {"speed": ("km/h", 60, 200), "nox": ("ppm", 50, 3000), "exhaust": ("kg/h", 300, 1500)}
"""With the range of highest values that rules out the other metric units, such as m/s, mg/s and g/s."""
_IMPERIAL = ("mph", "mi", "miles", "°f", "degf", "lb", "gal", "cfm", "scfm", "psi", "ft", "mpg")
_RISING_SHARE = 0.9


def with_usual_unit(labels: Sequence[Label], name: str, columns: Sequence[int]) -> dict[str, str]:
    """Of columns without a unit, the only one whose title names nothing else, if its values show the usual unit."""
    plain = [
        c for c in columns if vocabulary.says_only(labels[c], name) and not vocabulary.is_upstream(labels[c])
    ]
    is_metric = not any(
        part in _IMPERIAL for label in labels for part in label.spelling.casefold().split("/")
    )
    if len(plain) != 1 or labels[plain[0]].spelling or name not in _USUAL_UNITS:
        return {}
    unit, lowest, highest = _USUAL_UNITS[name]
    if name == "nox" and any(advice.is_named(other, name) and other.spelling == unit for other in labels):
        lowest = 0  # another sensor shows the unit, as under a merged cell
    elif name != "nox" and not is_metric:
        return {}
    values = _numbers(labels[plain[0]])
    if not values.size or not lowest <= np.percentile(values, 99) <= highest:
        return {}
    return {name: f"{advice.reference(labels, plain[0])}:{unit}"}


def time_axis(labels: Sequence[Label]) -> dict[str, str]:
    """The only candidate that holds clock times, or has a unit of time and keeps rising."""

    def fits(label: Label) -> bool:
        steps = np.diff(_numbers(label))
        rises = steps.size > 0 and steps.min() >= 0 and np.mean(steps > 0) >= _RISING_SHARE
        return timestamps.has_clock_times(label) or bool(rises and advice.suits(label, TIME))

    found = [column for column in advice.candidates(labels, TIME) if fits(labels[column])]
    return {TIME: advice.reference(labels, found[0])} if len(found) == 1 else {}


def _numbers(label: Label) -> Floats:
    cells = list(label.examples())
    mark = numerals.decimal_mark(cells) or "."
    return np.array([found[mark] for cell in cells if mark in (found := numerals.readings(cell))])
