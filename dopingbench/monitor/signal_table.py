"""Any table, or any log that ``inspect`` reads, as the rows of the signals that a formula names."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from cleanness import CleannessError, stl
from cleanness.monitoring import RESULT_NAME, Indices, Signal, Specification, compared_signals, unknown_signal
from dopingbench.monitor.columns import (
    find_time_column,
    require_all,
    require_rising,
    rows_by_trace,
    signal_values,
    time_values,
)
from drive_data import InputError, Trip
from drive_data.files import quoted
from drive_data.kinematics import Floats
from drive_data.tables import Columns, fold, read_columns
from drive_data.trips import YES_OR_NO

_IN_EVERY_TRIP = ("speed_kmh", "accel_ms2", "nox_mg_s")


@dataclass(frozen=True)
class Layout:
    """How to read a table's own columns. Giving any of it rules out reading the file as a log."""

    time_column: str | None = None
    step: float | None = None
    trace_column: str | None = None


@dataclass(frozen=True, eq=False)
class SignalTable:
    """``signals`` has NaN for a missing value. ``groups`` gives the rows of each trace, if there are several."""

    signals: Mapping[str, Floats]
    times: Floats
    groups: Mapping[str, Indices] = field(default_factory=dict)
    step: float | None = None
    """Set if the times only count the rows of each trace."""
    counts_rows: bool = False
    notes: tuple[str, ...] = ()

    @property
    def complete(self) -> Any:
        """For each row, whether every signal has a value."""
        return ~np.isnan([self.times, *self.signals.values()]).any(axis=0)

    def traces(self, *, with_gaps: bool = False) -> stl.Traces:
        """The complete rows; ``with_gaps``, all from the first that has any value to the last."""
        complete, chosen = self.complete, []
        wanted = complete | ~np.isnan(list(self.signals.values())).all(axis=0) if with_gaps else complete
        for name, rows in (self.groups or {"": np.arange(len(self.times))}).items():
            if not (kept := np.flatnonzero(wanted[rows])).size:
                where = f" of trace {quoted(name)}" * bool(self.groups)
                raise CleannessError(f"No row{where} has a value for all of {', '.join(self.signals)}.")
            chosen.append(rows[kept[0] : kept[-1] + 1] if with_gaps else rows[kept])
        signals = self.signals or {"": self.times}  # a formula may read no signal, but a trace needs one
        members = [{name: values[rows] for name, values in signals.items()} for rows in chosen]
        stamps = [self.times[rows] for rows in chosen]
        given, time = (members, stamps) if self.groups else (members[0], stamps[0])
        if self.step is not None and complete.all():
            return stl.Traces(given, step=self.step)
        return stl.Traces(given, time=time)

    @property
    def has_complete_rows(self) -> bool:
        """In each trace."""
        return all(self.complete[rows].any() for rows in self.groups.values() or [slice(None)])


def truth_words(path: Path, formula: stl.Formula) -> dict[str, float]:
    """The values of the words, such as yes and off, that the formula compares with and that name no column."""
    words = {name for name in compared_signals(formula) if name.lower() in YES_OR_NO}
    with contextlib.suppress(InputError):  # it is no table, but may be a log
        columns = read_columns(path) if words else ()
        words = {word for word in words if word not in columns}
    return {word: float(YES_OR_NO[word.lower()]) for word in words}


def read_signals(
    path: Path, specification: Specification, layout: Layout, *, skip_gaps: bool, reading: Mapping[str, Any]
) -> SignalTable:
    """A table's own columns go first. If they do not serve, the file may be a log, whose trip has the signals.

    ``reading`` holds the arguments of ``read_log`` that were given; any of them says that the file is a log.
    """
    wanted = specification.formula.signals
    if reading:
        return _of_trip(path, _read_trip(path, reading), wanted, ())
    table = None
    try:
        table = read_columns(path)
        return _of_table(table, specification, layout, skip_gaps)
    except InputError as error:
        if table is not None:
            _refuse_text(table, wanted)
        if layout != Layout() or (table is not None and _names_a_column(specification, table.names)):
            raise
        return _as_log_instead(path, wanted, table, error)


def _refuse_text(table: Columns, wanted: Sequence[Signal]) -> None:
    """Quotes name a signal, so ``mode == "run"`` would else be answered with a search for the signal run."""
    lacking = _lacking(wanted, table.names)
    for column in (signal.name for signal in wanted if signal not in lacking):
        for signal in lacking:
            if signal.name in table.cells(column):
                raise InputError(
                    f"{table.source}: {quoted(signal.name)} is text in the column {quoted(column)}, and formulas "
                    "compare only numbers. Add a column that is 1 where it stands, and else 0."
                )


def _as_log_instead(
    path: Path, wanted: Sequence[Signal], table: Columns | None, why: InputError
) -> SignalTable:
    """``why`` the file does not serve as a table is what the user hears, unless they seem to have meant a log."""
    columns = [] if table is None else table.names
    lacking = _lacking(wanted, columns)
    try:
        trip = _read_trip(path, {})
    except InputError as error:
        meant_as_log = any(fold(signal.name) in _IN_EVERY_TRIP for signal in lacking)
        raise (error if meant_as_log else why) from None
    if table is None or lacking:
        return _of_trip(path, trip, wanted, columns)
    if _lacking(wanted, list(_trip_signals(trip))):
        raise why
    read = _of_trip(path, trip, wanted, columns)
    if "time_s" in table and len(table) == len(trip):  # the table is that trip already
        return read
    note = f"{path} is read as inspect reads it, at 1 Hz and in seconds, as its rows do not serve: {why}"
    return replace(read, notes=(note, *read.notes))


def _read_trip(path: Path, reading: Mapping[str, Any]) -> Trip:
    from acquisition import read_log

    return read_log(path, require_nox=False, **reading)


def _trip_signals(trip: Trip) -> dict[str, Floats]:
    own = {name: getattr(trip, name) for name in _IN_EVERY_TRIP}
    return {"time_s": np.arange(len(trip), dtype=np.float64), **own, **trip.channels}


def _of_trip(path: Path, trip: Trip, wanted: Sequence[Signal], columns: Sequence[str]) -> SignalTable:
    available = {fold(name): values for name, values in _trip_signals(trip).items()}
    names = list(dict.fromkeys([*available, *columns]))
    if unknown := _lacking(wanted, names):
        raise InputError(f"{path}: {unknown_signal(unknown[0], names)}")
    if only_columns := _lacking(wanted, list(available)):
        raise InputError(
            f"{path}: the formula mixes the column {only_columns[0]} with names that are no columns. Use only "
            f"columns, or only the log's signals: {', '.join(available)}."
        )
    signals = {signal.name: available[fold(signal.name)] for signal in wanted}
    for name, values in signals.items():
        if np.isnan(values).all():
            why = trip.meta.get("nox_missing") if fold(name) == "nox_mg_s" else None
            raise InputError(f"{path} {why or f'has no reading of {name} at any second'}.")
    return SignalTable(signals, available["time_s"], step=1.0, notes=trip.notes)


def _lacking(wanted: Sequence[Signal], names: Sequence[str]) -> list[Signal]:
    return [signal for signal in wanted if fold(signal.name) not in map(fold, names)]


def _names_a_column(specification: Specification, columns: Sequence[str]) -> bool:
    """Then ``x = y`` was most likely meant to compare."""
    name = specification.name
    return name is not None and name != RESULT_NAME and fold(name) in map(fold, columns)


def _of_table(table: Columns, specification: Specification, layout: Layout, skip_gaps: bool) -> SignalTable:
    """Reads only the columns that the formula names, so the others may hold anything."""
    if not len(table):
        raise InputError(f"{table.source} has no rows under its header. Give a table with samples.")
    if _names_a_column(specification, table.names):
        raise InputError(
            f"'{specification.name} =' gives the formula the name of a column of {table.source}. "
            "Write == to compare, or choose another name."
        )
    wanted = specification.formula.signals
    if lacking := _lacking(wanted, table.names):
        raise InputError(f"{table.source}: {unknown_signal(lacking[0], table.names)}")
    # In a table of one column, an empty cell is a blank line, which the reader passes over.
    if len(table.names) == 1 and (blanks := np.flatnonzero(np.diff(table.lines) > 1)).size:
        raise table.error(0, int(blanks[0]), "the value after this one is missing. Fill it in, or write NaN")
    signals = {signal.name: signal_values(table, signal.name) for signal in wanted}
    if not skip_gaps:
        for name, values in signals.items():
            require_all(table, name, values, "Fill the gaps, or leave those rows out with --skip-gaps")

    groups = rows_by_trace(table, layout.trace_column)
    traces = list(groups.values()) or [np.arange(len(table))]
    time_column = layout.time_column or (find_time_column(table) if layout.step is None else None)
    if time_column is not None:
        times = time_values(table, time_column, specification.in_seconds)
        require_all(table, time_column, times, "Give every row a time")
        require_rising(table, time_column, times, traces)
        return SignalTable(signals, times, groups)
    times, step = np.empty(len(table)), 1.0 if layout.step is None else layout.step
    for rows in traces:
        times[rows] = step * np.arange(len(rows))
    return SignalTable(signals, times, groups, step, counts_rows=layout.step is None)
