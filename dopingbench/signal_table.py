"""Any table as the traces that a formula is evaluated on."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cleanness import CleannessError, stl
from cleanness.stl.traces import STEP_TOLERANCE, unknown_signal
from drive_data import InputError
from drive_data.columns import Columns, fold
from drive_data.kinematics import Floats
from drive_data.table import read_columns
from drive_data.text import quoted
from drive_data.timestamps import NO_READING, seconds, time_columns
from drive_data.units import label


@dataclass(frozen=True)
class SignalTable:
    """``names`` are those of the traces, if the table holds several. ``time_column`` is None if rows count."""

    traces: stl.Traces
    names: list[str] | None
    time_column: str | None


def read_signals(
    path: Path,
    formula: stl.Formula,
    *,
    time_column: str | None = None,
    step: float | None = None,
    trace_column: str | None = None,
) -> SignalTable:
    """Reads only the columns that the formula names, so the others may hold anything."""
    table = read_columns(path)
    if not len(table):
        raise InputError(f"{path} has no rows under its header. Give a table with samples.")
    for signal in formula.signals:
        if signal.name not in table:
            raise InputError(f"{path}: {unknown_signal(signal, table.names)}")
    if time_column is None and step is None:
        time_column = _time_column(table)
    groups = _groups(table, trace_column)
    rows = np.array(list(groups.values())) if trace_column else np.arange(len(table))
    signals = {
        signal.name: _complete(table, signal.name, table.numbers(signal.name, NO_READING))[rows]
        for signal in formula.signals
    }
    stamps = (
        None
        if time_column is None
        else np.atleast_2d(_complete(table, time_column, _time(table, time_column))[rows])
    )
    try:
        traces = stl.Traces(
            signals or {"": np.zeros(rows.shape)}, time=None if stamps is None else stamps[0], step=step
        )
    except CleannessError as error:
        other_way = " To take the rows as evenly spaced, give --step." * (stamps is not None)
        raise InputError(f"{path}: {error}{other_way}") from error
    if stamps is not None:
        _check_shared_time(path, stamps, list(groups), traces.step)
    return SignalTable(traces, list(groups) if trace_column else None, time_column)


def _time_column(table: Columns) -> str | None:
    found = [table.names[column] for column in time_columns([label(name) for name in table.names])]
    if len(found) > 1:  # next to a longer name, T is more likely a temperature
        found = [name for name in found if fold(name) != "t"]
    if len(found) > 1:
        raise InputError(
            f"{table.source} has the time columns {' and '.join(found)}. Choose one with --time."
        )
    return found[0] if found else None


def _groups(table: Columns, trace_column: str | None) -> dict[str, list[int]]:
    if trace_column is None:
        return {}
    groups: dict[str, list[int]] = {}
    for row, name in enumerate(table.text(trace_column)):
        if not name:
            raise table.error(trace_column, row, "the name of the trace is missing. Fill it in")
        groups.setdefault(name, []).append(row)
    (first, rows), *others = groups.items()
    for name, other in others:
        if len(other) != len(rows):
            raise InputError(
                f"{table.source}: trace {quoted(first)} has {len(rows)} rows and {quoted(name)} {len(other)}. "
                "Cut the traces to one length."
            )
    return groups


def _time(table: Columns, name: str) -> Floats:
    """Numbers keep their own unit. Clock times and dates become seconds from the first row."""
    if ":" not in next(table.cells(name)):
        return table.numbers(name, NO_READING)
    stamps = seconds(table, table.index(name), label(name))
    return np.round(stamps - float(stamps[0]), 6)


def _complete(table: Columns, name: str, values: Floats) -> Floats:
    advice = "Fill the gaps, or cut the table to a part without any"
    if (gaps := np.flatnonzero(np.isnan(values))).size:
        raise table.error(name, int(gaps[0]), f"the value is missing ({gaps.size} in all). {advice}")
    # In a table of one column, an empty cell is a blank line, which the reader passes over.
    if len(table.names) == 1 and (blanks := np.flatnonzero(np.diff(table.lines) > 1)).size:
        raise table.error(name, int(blanks[0]), f"the value after this one is missing. {advice}")
    return values


def _check_shared_time(path: Path, stamps: Floats, names: list[str], step: float) -> None:
    """Traces may start at different times, but must keep the same pace."""
    elapsed = stamps - stamps[:, :1]
    if (apart := np.argwhere(np.abs(elapsed - elapsed[0]) > 2 * STEP_TOLERANCE * step)).size:
        trace, sample = apart[0]
        raise InputError(
            f"{path}: the time steps of trace {quoted(names[trace])} are uneven or unlike those of "
            f"{quoted(names[0])}, at time {stamps[trace, sample]:.12g}. Resample all to one step."
        )
