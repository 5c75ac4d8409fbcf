"""The cycle file format, and cycles by name."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from drive_data.cycles.cycle import MAX_DURATION_S, Cycle
from drive_data.cycles.standards import STANDARD_NAMES, standard_cycle
from drive_data.errors import InputError
from drive_data.files.disk import StrPath, write_atomically
from drive_data.files.text import Text
from drive_data.kinematics import Floats
from drive_data.tables import timestamps
from drive_data.tables.columns import Columns, fold, listed
from drive_data.tables.containers import read_only_part
from drive_data.tables.headers import find_header
from drive_data.tables.table import Table, check_format, format_table
from drive_data.tables.units import Label

_KIND, _VERSION = "dopingbench-cycle", 1
_MAX_BYTES = 50_000_000
_ROLLER_NOISE_KMH = 0.5
_ROUNDING_KMH = 0.2
"""Between columns that give one speed in several units."""


def load_cycle(name_or_path: StrPath, speed_unit: str | None = None) -> Cycle:
    """A built-in cycle by its name, or a user's own from a file at any sample rate.

    ``speed_unit``, such as ``"mph"``, is for a file with one column beside its time, whose title has no unit.
    A time without a unit is then taken to be in seconds.
    """
    if isinstance(name_or_path, str) and (built_in := standard_cycle(name_or_path)):
        return built_in
    path = Path(name_or_path)
    if not path.exists():
        raise InputError(f"{path} is neither a file nor a built-in cycle. Use {', '.join(STANDARD_NAMES)}.")
    return read_only_part(path, _MAX_BYTES, lambda file: _cycle(Table(Text.of(file)), path.stem, speed_unit))


def _cycle(table: Table, name: str, speed_unit: str | None) -> Cycle:
    check_format(table, _KIND, _VERSION)
    speed_kmh = _speeds_kmh(table, speed_unit)
    speed_kmh[(speed_kmh < 0) & (speed_kmh >= -_ROLLER_NOISE_KMH)] = 0
    return Cycle(speed_kmh, dict(table.meta).get("name", name))


def write_cycle(cycle: Cycle, path: StrPath, meta: Mapping[str, str] | None = None) -> None:
    lines = [("format", f"{_KIND} {_VERSION}"), ("name", cycle.name), *(meta or {}).items()]
    columns = {"time_s": np.arange(len(cycle), dtype=np.float64), "speed_kmh": cycle.speed_kmh}
    write_atomically(path, format_table(lines, columns))


def _speed_scales(labels: Sequence[Label]) -> dict[int, float]:
    found = {i: unit.scale for i, label in enumerate(labels) if (unit := label.unit) and unit.base == "km/h"}
    return {i: scale for i, scale in found.items() if fold(labels[i].title) == "speed_kmh"} or found


def _with_units(labels: list[Label], speed_unit: str | None) -> list[Label]:
    """The titles that have no unit get seconds, or that of the speed."""
    times = timestamps.time_columns(labels)
    if not speed_unit or sum(bool(each.title) for each in labels) != len(times) + 1:
        return labels
    return [
        each._replace(spelling="s" if column in times else speed_unit)
        if each.title and not each.unit
        else each
        for column, each in enumerate(labels)
    ]


def _speeds_kmh(table: Table, speed_unit: str | None) -> Floats:
    header = find_header(
        table, lambda labels: bool(_speed_scales(labels) and timestamps.time_columns(labels))
    )
    if header is None:
        raise InputError(
            f"{table.source} has no header row. Add one, such as time_s,speed_kmh.{table.search_limit}"
        )
    labels = _with_units(header.labels, speed_unit)
    if not (scales := _speed_scales(labels)):
        raise _no_one_speed(table, [each.title for each in labels], "no")
    times = timestamps.time_columns(labels)[:1]
    if not times and sum(bool(each.title) for each in labels) > len(scales):
        raise InputError(
            f"{table.source} has no time among {listed(x.title for x in labels)}. Name it time_s."
        )
    columns = header.columns([*scales, *times])
    speed_kmh, *others = (_complete(columns, i, columns.numbers(i)) * scale for i, scale in scales.items())
    is_one_speed = all(np.allclose(speed_kmh, other, rtol=0, atol=_ROUNDING_KMH) for other in others)
    if not is_one_speed or len(set(scales.values())) < len(scales):
        raise _no_one_speed(table, [labels[i].title for i in scales], str(len(scales)))
    if not times or len(columns) < 2:
        return speed_kmh
    return _each_second(speed_kmh, columns, times[0], labels[times[0]])


def _each_second(speed_kmh: Floats, columns: Columns, clock: int, title: Label) -> Floats:
    """Straight lines between the rows. A time may repeat only with the same speed."""
    time_s = _complete(columns, clock, timestamps.seconds(columns, clock, title))
    time_s -= time_s[0]
    steps_s = np.diff(time_s)
    if (wrong := np.flatnonzero((steps_s < 0) | ((steps_s == 0) & (np.diff(speed_kmh) != 0)))).size:
        raise columns.error(clock, int(wrong[0]) + 1, "time does not go forward. Sort or correct the rows")
    if time_s[-1] >= MAX_DURATION_S:
        raise InputError(
            f"{columns.source} lasts {time_s[-1]:g} s, past the limit of {MAX_DURATION_S} s. Shorten it."
        )
    return np.asarray(np.interp(np.arange(math.floor(time_s[-1] + 1e-3) + 1), time_s, speed_kmh))


def _no_one_speed(table: Table, titles: Sequence[str], count: str) -> InputError:
    return InputError(
        f"{table.source} has {count} columns with a unit of speed among {listed(titles)}. "
        "Name the one to drive speed_kmh, speed_mph or 'speed (m/s)', or convert the file with "
        "'dopingbench export' and its option --cycle-unit."
        f"{table.search_limit}"
    )


def _complete(columns: Columns, column: int, values: Floats) -> Floats:
    if (empty := np.flatnonzero(np.isnan(values))).size:
        raise columns.error(column, int(empty[0]), "a cycle needs a value here. Fill it in or delete the row")
    return values
