"""One column of a table as a signal, as the time, or as the names of traces."""

from collections.abc import Sequence

import numpy as np

from cleanness.monitoring import Indices
from drive_data import InputError
from drive_data.files import quoted
from drive_data.kinematics import Floats
from drive_data.tables import Columns, fold
from drive_data.tables.timestamps import NO_READING, seconds, time_columns
from drive_data.tables.units import label
from drive_data.trips import YES_OR_NO


def find_time_column(table: Columns) -> str | None:
    found = [table.names[column] for column in time_columns([label(name) for name in table.names])]
    if len(found) > 1:  # next to a longer name, T is more likely a temperature
        found = [name for name in found if fold(name) != "t"]
    if len(found) > 1:
        raise InputError(
            f"{table.source} has the time columns {' and '.join(found)}. Choose one with --time."
        )
    return found[0] if found else None


def rows_by_trace(table: Columns, trace_column: str | None) -> dict[str, Indices]:
    if trace_column is None:
        return {}
    groups: dict[str, list[int]] = {}
    for row, name in enumerate(table.text(trace_column)):
        if not name:
            raise table.error(trace_column, row, "the name of the trace is missing. Fill it in")
        groups.setdefault(name, []).append(row)
    return {name: np.array(rows) for name, rows in groups.items()}


def signal_values(table: Columns, name: str) -> Floats:
    """A column that begins with a word for true or false counts as 1 and 0."""
    blank = {"", *NO_READING}
    first = next((cell for cell in map(str.lower, table.cells(name)) if cell not in blank), "")
    if first.isdigit() or first not in YES_OR_NO:
        return table.numbers(name, NO_READING)
    meanings = {**YES_OR_NO, **dict.fromkeys(blank, np.nan)}
    for row, cell in enumerate(table.cells(name)):
        if cell.lower() not in meanings:
            raise table.error(name, row, f"{quoted(cell)} is neither true nor false. Correct that cell")
    return np.array([meanings[cell.lower()] for cell in table.cells(name)], dtype=np.float64)


def time_values(table: Columns, name: str, in_seconds: bool) -> Floats:
    """Numbers keep their own unit, unless seconds are needed. Clock times become seconds from the first row."""
    if ":" in next(table.cells(name)):
        stamps = seconds(table, table.index(name), label(name))
        return np.round(stamps - float(stamps[0]), 6)
    unit = label(name).unit
    return table.numbers(name, NO_READING) * (unit.scale if in_seconds and unit and unit.base == "s" else 1)


def require_all(table: Columns, name: str, values: Floats, advice: str) -> None:
    if (gaps := np.flatnonzero(np.isnan(values))).size:
        raise table.error(name, int(gaps[0]), f"the value is missing ({gaps.size} in all). {advice}")


def require_rising(table: Columns, name: str, times: Floats, traces: Sequence[Indices]) -> None:
    for rows in traces:
        if (stalls := np.flatnonzero(np.diff(times[rows]) <= 0)).size:
            before, row = rows[stalls[0] : stalls[0] + 2]
            raise table.error(
                name,
                int(row),
                f"time does not rise from {times[before]:.12g} to {times[row]:.12g}. Sort the rows and remove "
                "repeats, split them with --traces, or take them as evenly spaced with --step",
            )
