"""Any table with a time column and a column for each signal: Torque, OBDLink, spreadsheets, loggers."""

from collections.abc import Iterable, Sequence

import numpy as np

from acquisition import channels
from acquisition.importers.columns import advice, proposals
from acquisition.importers.columns.mapping import TIME, mapped_columns
from acquisition.importers.columns.matching import Match, recognise
from acquisition.importers.columns.selection import Selection
from acquisition.importers.request import Request
from acquisition.readings.impossible_speeds import HARDEST_KMH_PER_S
from drive_data import InputError, Trip
from drive_data.files import quoted
from drive_data.kinematics import Floats
from drive_data.tables import Columns, Table, find_header, timestamps
from drive_data.tables.units import Label
from drive_data.trips import Series

_Clocks = Sequence[tuple[int, Label]]
_MOSTLY_TIMED = 0.9


def load(table: Table, request: Request) -> Trip | None:
    header = find_header(table, lambda labels: _has_time(labels, request) and _has_speed(labels, request))
    if header is None or len(header.labels) < 2:
        return None
    labels, source = header.labels, table.source
    suggested = recognise(labels)
    try:
        clocks = _clocks(source, labels, request)
        selection = Selection(source, labels, suggested, request)
    except advice.UnclearColumnsError as error:
        has_data = "".join(table.head[-1][1])[0].isdigit()
        is_header = _has_time(labels, request) and (has_data or _has_speed(labels, request))
        raise advice.UnclearColumnsError(
            f"{error}{'' if is_header else table.search_limit}", error.proposal
        ) from None
    own_clocks = _own_clocks(clocks, selection.columns)
    columns = header.columns({*selection.columns, *(column for column, _ in clocks)})
    values = {column: selection.numbers(column, columns) for column in selection.columns}
    kind = _kind(table, labels)
    if own_clocks:
        times_s = {
            clock: _time_s(columns, [(clock, labels[clock])], from_zero=False)
            for clock in set(own_clocks.values())
        }
        return selection.trip(lambda column: Series(times_s[own_clocks[column]], values[column]), kind)
    time_s, notes = _time_s(columns, clocks), []
    if untimed := int((np.isnan(time_s) & np.isfinite(list(values.values())).any(axis=0)).sum()):
        notes.append(f"{untimed} rows have no time, or one that stands still, and are left out.")
    time_s[: _blank_rows(values, suggested, kind)] = np.nan
    return selection.trip(lambda column: Series(time_s, values[column]), kind, notes, [time_s])


def _has_time(labels: Sequence[Label], request: Request) -> bool:
    wanted = request.columns.get(TIME)
    return bool(mapped_columns(labels, wanted) if wanted else timestamps.time_columns(labels))


def _has_speed(labels: Sequence[Label], request: Request) -> bool:
    if wanted := request.columns.get("speed"):
        return bool(mapped_columns(labels, wanted))
    return any(advice.is_named(label, "speed") for label in labels)


def _clocks(source: str, labels: Sequence[Label], request: Request) -> _Clocks:
    if TIME in request.columns:
        return advice.require_columns(source, labels, TIME, request.columns[TIME])
    if clocks := [(column, labels[column]) for column in timestamps.time_columns(labels)]:
        return clocks
    raise advice.UnclearColumnsError(
        f"{source} has no time column. {advice.choices(labels, TIME)}.", proposals.time_axis(labels)
    )


def _own_clocks(clocks: _Clocks, signals: Iterable[int]) -> dict[int, int]:
    """Each signal's time column, where a table repeats one before every signal or group. Else nothing."""
    _, likeliest = clocks[0]
    title = (likeliest.words, likeliest.spelling)
    repeated = sorted(column for column, label in clocks if (label.words, label.spelling) == title)
    found = {signal: max((c for c in repeated if c < signal), default=repeated[0]) for signal in signals}
    return found if len(set(found.values())) > 1 else {}


def _time_s(columns: Columns, clocks: _Clocks, *, from_zero: bool = True) -> Floats:
    """From the likeliest column that runs on in nearly every row; else from the one that does in the most."""
    usable: list[Floats] = []
    problems = []
    for clock, label in clocks:
        try:
            time_s = timestamps.seconds(columns, clock, label, from_zero=from_zero)
            timestamps.require_order(columns, clock, time_s)
        except timestamps.NoClockError as problem:
            problems.append(str(problem))
            continue
        is_stalled = timestamps.stalled(time_s)
        time_s[is_stalled] = np.nan
        timed = int(np.isfinite(time_s).sum())
        runs_on = timed > 0 and not is_stalled.any()
        if runs_on and timed >= _MOSTLY_TIMED * len(time_s):
            return time_s
        if runs_on or timed > 1:
            usable.append(time_s)
        elif timed:
            problems.append(f"{columns.source}: the time in column {quoted(label.title)} does not advance.")
    if usable:
        return max(usable, key=lambda time_s: int(np.isfinite(time_s).sum()))
    if problems:
        raise InputError(
            f"{problems[0]} A time column and its unit can be named with --column time=NAME:UNIT."
        )
    raise InputError(f"{columns.source} has no rows with a time. Record or export it again.")


def _kind(table: Table, labels: Sequence[Label]) -> str:
    titles = {label.title.casefold() for label in labels}
    if "device time" in titles:
        return "Torque"
    if "time (sec)" in titles or any("starttime" in comment.lower() for comment in table.comments):
        return "OBDLink"
    return "CSV"


def _blank_rows(values: dict[int, Floats], matches: Sequence[Match], kind: str) -> int:
    """How many rows of zeros a logger wrote before it had asked for anything. OBDLink usually writes one.

    A car whose engine is off gives such rows too, but is not at speed in the next.
    """
    of_the_place = (channels.ODOMETER, channels.ALTITUDE, *channels.POSITIONS)
    unasked = {m.column for m in matches if m.signal.channel in of_the_place}
    signals = [column for at, column in values.items() if at not in unasked]
    first = int(np.any([np.nan_to_num(column) != 0 for column in signals], axis=0).argmax())
    speeds = [m for m in matches if m.signal.channel == channels.SPEED and m.column in values]
    is_at_speed = any(values[m.column][first] * m.scale > HARDEST_KMH_PER_S / 2 for m in speeds)
    return first if is_at_speed or (kind == "OBDLink" and first == 1) else 0
