"""A table's time column in seconds, from counts in any unit, clock times or dates."""

import contextlib
import math
import re
from collections.abc import Sequence
from datetime import date

import numpy as np
from numpy.typing import NDArray

from drive_data.errors import InputError
from drive_data.files.text import quoted
from drive_data.kinematics import Floats
from drive_data.tables import numerals
from drive_data.tables.columns import Columns
from drive_data.tables.units import Label

NO_READING = frozenset({
    "-", "--", "---", "∞", "-∞", "inf", "-inf", "nan", "na", "n/a", "n.a.", "null", "none", "no data", "nodata",
    "#n/a", "#nv", "#value!", "#div/0!", "sna", "not available", "notavailable", "error", "invalid",
})  # fmt: skip
"""What loggers and spreadsheets write for a missing value."""

_DAY_S = 86400
_MAX_STEP_BACK_S = 5.0
_STALLED_ROWS = 20
_TIME_WORDS = {
    "time", "t", "timestamp", "timestamps", "datetime", "seconds", "second", "sec", "secs", "elapsed", "date",
    "stime", "ts", "zeit", "uhrzeit", "zeitstempel", "sekunden", "temps", "tiempo", "tempo", "tijd", "czas", "время",
}  # fmt: skip
_AXIS_WORDS = {
    "test", "cycle", "cyc", "log", "relative", "rel", "absolute", "abs", "record", "recording", "recorder", "sample",
}  # fmt: skip
"""They name a time axis by themselves, if the unit is one of time."""
_TIME_QUALIFIERS = _AXIS_WORDS | {
    "device", "stamp", "total", "utc", "local", "unix", "gps", "epoch", "trip", "system", "pc", "daq", "offset",
    "hh", "mm", "ss", "ms", "fff", "xxx", "h", "min", "s", "e", "iso", "datum", "of", "day", "and",
}  # fmt: skip
_CLOCK = re.compile(r"(?<![\d:+])(\d{1,3}):(\d\d)(?::(\d\d))?([.,]\d+)?(?![\d:])", re.ASCII)
_ZONE = re.compile(r"\s*(?:GMT|UTC)?([+-])(\d\d):?(\d\d)?\b", re.ASCII)
_HALF_DAY = re.compile(r"\s*([ap])\.?m\b\.?", re.IGNORECASE)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


class NoClockError(InputError):
    """The column cannot serve as a time axis, though another may."""


def time_columns(labels: Sequence[Label]) -> list[int]:
    """The columns that are named like a time axis, the most likely first."""
    found = [column for column, label in enumerate(labels) if _is_time(label)]
    return sorted(found, key=lambda column: _drawbacks(labels[column]))


def has_clock_times(label: Label) -> bool:
    """Whether the column's first value is one, whatever its title."""
    return _CLOCK.search(next(iter(label.examples()), ""), 0, 80) is not None


def _drawbacks(label: Label) -> tuple[bool, ...]:
    """The gravest first."""
    words = set(label.words)
    return words == {"date"}, "gps" in words or "trip" in words, "offset" in words, not label.unit


def _is_time(label: Label) -> bool:
    words = set(label.words)
    if words & _TIME_WORDS:
        return words <= _TIME_WORDS | _TIME_QUALIFIERS
    return bool(words and words <= _AXIS_WORDS and label.unit and label.unit.base == "s")


def stalled(time_s: Floats) -> NDArray[np.bool_]:
    """The rows in which the clock stands still. A coarse clock repeats each of its values about equally often."""
    known = np.flatnonzero(np.isfinite(time_s))
    is_new = np.diff(time_s[known], prepend=np.nan) != 0
    repeats = np.diff(np.flatnonzero(is_new), append=len(known))
    # The shorter middle one, so that of a count that ticks once and then stands, the standing is unusual.
    usual = np.sort(repeats)[(len(repeats) - 1) // 2] if len(repeats) > 1 else 0
    rows = np.zeros(len(time_s), dtype=np.bool_)
    rows[known] = np.repeat(repeats > _STALLED_ROWS * usual, repeats) & ~is_new
    return rows


def seconds(columns: Columns, column: int, label: Label, *, from_zero: bool = True) -> Floats:
    """NaN where a row has no time. A clock that passes midnight counts on.

    Counts are exact only ``from_zero``. Columns that must fit each other keep their own origin.
    """
    first = next((cell for cell in columns.cells(column) if cell and cell.lower() not in NO_READING), None)
    if first is None:
        return np.full(len(columns), np.nan)
    if not numerals.is_number(first):
        try:
            return _stamps(columns, column)
        except InputError as error:
            raise NoClockError(str(error)) from None
    values = columns.numbers(column, NO_READING)
    known = values[np.isfinite(values)]
    if np.abs(known).max() > 1e20:
        raise columns.error(
            column, int(np.nanargmax(np.abs(values))), "this is not a time. Correct that cell"
        )
    scale = label.unit.scale if label.unit and label.unit.base == "s" else _evident_scale(known)
    if scale is None:
        raise NoClockError(
            f"{columns.source}: column {quoted(label.title)} has no unit of time. "
            "Add one to its name, such as (s) or (ms)."
        )
    return _unwrapped((values - known[0] * from_zero) * scale, _DAY_S)


def require_order(
    columns: Columns, column: int, time_s: Floats, rows: NDArray[np.intp] | None = None
) -> None:
    """Rows may be a little out of order, or newest first. A jump back means two recordings in one file."""
    known = np.flatnonzero(np.isfinite(time_s))
    steps_s = np.diff(time_s[known])
    if (back := np.flatnonzero(steps_s < -_MAX_STEP_BACK_S)).size and (steps_s > 0).any():
        row = int(known[back[0] + 1])
        raise columns.error(
            column,
            row if rows is None else int(rows[row]),
            f"time goes back by {-steps_s[back[0]]:g} s. Correct that, or keep one recording in a file",
        )


def _evident_scale(values: Floats) -> float | None:
    """Without a unit, only one reading of the numbers may give a rate that a logger could have."""
    steps = np.abs(np.diff(values))
    step = float(np.median(steps[steps > 0])) if steps.any() else 1.0
    if 1e12 < values[0] < 5e12:
        return 1e-3  # Unix time
    if 2e4 < values[0] < 8e4 and step < 2e-4:
        return _DAY_S  # a spreadsheet's days
    return 1.0 if 0.049 < step <= 5 else None


def _unwrapped(time_s: Floats, period_s: float) -> Floats:
    known = np.isfinite(time_s)
    steps_s = np.diff(time_s[known], prepend=time_s[known][:1])
    wraps = (0.9 * period_s < np.abs(steps_s)) & (np.abs(steps_s) <= period_s)
    # A leap forward undoes a wrap, as when rows round midnight are out of order; by itself it is a pause.
    turns = np.cumsum(-np.sign(steps_s) * wraps)
    time_s[known] += period_s * (turns - np.minimum.accumulate(np.minimum(turns, 0)))
    return time_s


def _stamps(columns: Columns, column: int) -> Floats:
    """From clock times. The text round the clock changes seldom, so each kind of it is parsed only once."""
    time_s, kinds = np.full(len(columns), np.nan), np.zeros(len(columns), dtype=np.intp)
    surroundings: dict[tuple[str, str], int] = {}
    period_s = _DAY_S
    for row, cell in enumerate(columns.cells(column)):
        if (clock := _CLOCK.search(cell, 0, 80)) is None:
            if cell and cell.lower() not in NO_READING:
                raise columns.error(column, row, f"{quoted(cell)} is not a time. Correct that cell")
            continue
        first, second, third, fraction = clock.groups()
        if third is None and fraction is None:
            raise columns.error(
                column, row, f"{quoted(cell)} has no seconds, or no hours. Save times as hh:mm:ss"
            )
        if third is None:
            first, second, third, period_s = "0", first, second, 3600
        part_s = float("." + fraction[1:]) if fraction else 0.0
        time_s[row] = int(first) * 3600 + int(second) * 60 + int(third) + part_s
        kinds[row] = surroundings.setdefault((cell[: clock.start()], cell[clock.end() :]), len(surroundings))
    dates, shifts_s, halves = zip(*(_surrounding(*pair) for pair in surroundings), strict=True)
    time_s = np.where(np.array(halves)[kinds], time_s % (_DAY_S / 2), time_s) + np.array(shifts_s)[kinds]
    days = _days(dates)
    return _unwrapped(time_s, period_s) if days is None else np.asarray(time_s + _DAY_S * days[kinds])


def _surrounding(before: str, after: str) -> tuple[str, float, bool]:
    """The date, the seconds to add for PM and the time zone, and whether the clock counts to 12."""
    shift_s = 0.0
    if half := _HALF_DAY.match(after):
        shift_s, after = _DAY_S / 2 * (half[1] in "pP"), after[half.end() :]
    if zone := _ZONE.match(after):
        shift_s -= math.copysign(int(zone[2]) * 3600 + int(zone[3] or 0) * 60, -1 if zone[1] == "-" else 1)
        after = after[zone.end() :]
    return f"{before} {after}".lower(), shift_s, half is not None


def _days(dates: Sequence[str]) -> Floats | None:
    """Only differences matter, so 01/02 is read in the order that keeps the dates closest together."""
    readings = []
    for order in ("dmy", "mdy", "ymd"):
        with contextlib.suppress(ValueError, OverflowError):
            readings.append(np.array([_ordinal(text, order) for text in dates], dtype=np.float64))
    if not readings:  # no dates, or months in another language: the clock alone shows midnight
        return None
    days = min(readings, key=lambda days: float(np.ptp(days)))
    return np.asarray(days - days[0])


def _ordinal(text: str, order: str) -> int:
    month = next((n for n, name in enumerate(_MONTHS, 1) if re.search(rf"\b{name}", text)), None)
    numbers = [int(digits) for digits in re.findall(r"[0-9]{1,8}", text)]
    if month:
        numbers.insert(order.index("m"), month)
    parts = dict(zip(order, numbers, strict=True))
    return date(parts["y"] + 2000 * (parts["y"] < 100), parts["m"], parts["d"]).toordinal()
