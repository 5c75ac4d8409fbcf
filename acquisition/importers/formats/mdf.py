"""ASAM MDF 2 to 4, through asammdf: decoded signals, or raw CAN frames."""

import contextlib
import heapq
import io
import logging
import re
from collections.abc import Iterable, Iterator
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

from acquisition.can.bus import ID_BITS, LAST_11_BIT_ID, Frame
from acquisition.can.traffic import SAMPLE_EVERY, is_of_use
from acquisition.importers.columns import vocabulary
from acquisition.importers.columns.matching import recognise
from acquisition.importers.columns.selection import Selection, states
from acquisition.importers.formats import mdf_blocks
from acquisition.importers.formats.can_log import trip_of
from acquisition.importers.request import Request
from drive_data import InputError, Trip
from drive_data.files import File, quoted, shell_quoted
from drive_data.kinematics import Floats
from drive_data.tables.units import label
from drive_data.trips import Series

_FRAMES = "CAN_DataFrame"
_OF_BUSES = ("CAN_DataFrame", "CAN_ErrorFrame", "CAN_RemoteFrame", "CAN_OverloadFrame", "LIN_Frame")
_FRAMES_AT_ONCE, _EXAMPLES = 200_000, 20_000
_VIRTUAL = (3, 6)
"""The types of channel that take no room in a record. Their raw value is the record's number."""
_SYNCED_TO_TIME = 1
_ARITHMETIC = re.compile(
    r"(?:[\s\d.,+\-*/^%()<>=!&|~eExX]|INF|NaN|abs|sqrt|pow|exp|log|where|(?:arc|a)?(?:sin|cos|tan)h?){0,1000}"
)


def load(file: File, request: Request) -> Trip | None:
    """Where a file holds both, its decoded signals count, unless only its frames give NOx."""
    if (
        not file.content.startswith((mdf_blocks.FINISHED, mdf_blocks.UNFINISHED))
        or b"\0" not in file.content[:64]
    ):
        return None
    with _opened(file) as mdf:
        framed = [group for group, _ in mdf.channels_db.get(_FRAMES, ()) if _count(mdf, group)]
        places = _signal_places(mdf)
        outcomes: list[Trip | InputError] = []
        if places or not framed:
            try:
                outcomes.append(_of_signals(mdf, places, file.source, request))
            except InputError as error:
                outcomes.append(error)
        if framed and not (outcomes and (request.columns or _has_nox(outcomes[0]))):
            frames = heapq.merge(*(_frames(mdf, group) for group in framed), key=attrgetter("time_s"))
            try:
                outcomes.append(trip_of(frames, file.source, request, "MDF"))
            except InputError as error:
                outcomes.append(error)
    best = max(outcomes, key=lambda outcome: (_has_nox(outcome), isinstance(outcome, Trip)))
    if isinstance(best, InputError):
        raise best
    return best


def _has_nox(outcome: Trip | InputError) -> bool:
    return isinstance(outcome, Trip) and outcome.has_nox_trace


@contextlib.contextmanager
def _opened(file: File) -> Iterator[Any]:
    try:
        from asammdf import MDF
    except ImportError as error:
        raise InputError(
            f"{file.source} is an MDF file, which needs an extra. Run: pip install {shell_quoted('dopingbench[mdf]')}"
        ) from error
    log = logging.getLogger("asammdf")  # it prints tracebacks of what it then raises
    was_disabled, log.disabled = log.disabled, True
    try:
        mdf_blocks.check(file)
        # It would otherwise decode frames with any database that the file names.
        options: dict[str, Any] = {"process_bus_logging": False, "use_display_names": False}
        with contextlib.redirect_stdout(io.StringIO()), MDF(io.BytesIO(file.content), **options) as mdf:
            yield mdf
    except InputError:
        raise
    except Exception as error:  # asammdf lets through whatever damage makes its code raise
        cause = " ".join(str(error).split())[:100] or type(error).__name__
        raise InputError(f"{file.source} is a damaged MDF file: {cause}. Copy or export it again.") from error
    finally:
        log.disabled = was_disabled


def _count(mdf: Any, group: int) -> int:
    return int(mdf.groups[group].channel_group.cycles_nr)


def _signal_places(mdf: Any) -> list[tuple[int, int]]:
    """The group and index of each channel that runs over time, and not over crank angle or distance."""
    places = []
    for group, master in sorted(mdf.masters_db.items()):
        channels = mdf.groups[group].channels
        if _count(mdf, group) and getattr(channels[master], "sync_type", _SYNCED_TO_TIME) == _SYNCED_TO_TIME:
            names = [channel.name for channel in channels]
            if not any(name.startswith(_OF_BUSES) for name in names):
                places += [(group, index) for index in range(len(names)) if index != master]
    return places


def _of_signals(mdf: Any, places: list[tuple[int, int]], source: str, request: Request) -> Trip:
    if not places:
        raise InputError(f"{source} has neither signals over time nor CAN frames. Record or export it again.")

    def examples(column: int) -> Iterator[str]:
        return (f"{value:g}" for value in read(column).values[:_EXAMPLES])

    written = [(_title(mdf.groups[g], i), mdf.get_channel_unit(group=g, index=i)) for g, i in places]
    stated = {title: unit for title, unit in written if unit}  # A channel's later groups may omit its unit.
    labels = [
        label(title, unit or stated.get(title, ""))._replace(examples=partial(examples, column))
        for column, (title, unit) in enumerate(written)
    ]

    def read(column: int) -> Series:
        group, index = places[column]
        channels = mdf.groups[group].channels
        if not all(_is_arithmetic(channels[i].conversion) for i in (index, mdf.masters_db[group])):
            raise InputError(
                f"{source}: the formula of {quoted(labels[column].title)} is more than arithmetic, and is not run. "
                "Export the file with physical values."
            )
        _require_within_record(mdf.groups[group], (channels[index], channels[mdf.masters_db[group]]))
        signal = mdf.get(group=group, index=index)  # without the samples that are marked as invalid
        return Series(signal.timestamps.astype(np.float64), _numbers(signal.samples))

    selection = Selection(source, labels, recognise(labels), request)
    unread = {group for group, _ in places} - {places[column][0] for column in selection.columns}
    return selection.trip(read, "MDF", records_s=[_record_times_s(mdf, group) for group in unread])


def _title(group: Any, index: int) -> str:
    """A channel that is called just NOx lies before or behind the catalyst if its group's name says so."""
    name, group_name = str(group.channels[index].name), str(getattr(group.channel_group, "acq_name", ""))
    is_placed = label(name).words == ("nox",) and vocabulary.names_a_place(label(group_name))
    return f"{group_name} {name}" if is_placed else name


def _record_times_s(mdf: Any, group: int) -> Floats:
    """Spread evenly from the first record to the last, as only those two are read."""
    master, count = mdf.groups[group].channels[mdf.masters_db[group]], _count(mdf, group)
    if not _is_arithmetic(master.conversion):
        return np.zeros(0)
    _require_within_record(mdf.groups[group], [master])
    ends_s = [mdf.get_master(group, record_offset=at, record_count=1)[:1] for at in (0, count - 1)]
    return np.linspace(ends_s[0], ends_s[1], min(count, _EXAMPLES)).ravel()


def _require_within_record(group: Any, channels: Iterable[Any]) -> None:
    """asammdf copies a channel's bytes in C, and some versions crash if they lie past the record's end."""
    for channel in channels:
        if hasattr(channel, "start_offset"):  # before version 4
            first_bit = 8 * getattr(channel, "additional_byte_offset", 0) + channel.start_offset
        else:
            first_bit = 8 * channel.byte_offset + channel.bit_offset
        if first_bit + channel.bit_count > 8 * group.channel_group.samples_byte_nr:
            raise ValueError(f"the channel {quoted(channel.name)} lies outside its record")


def _is_arithmetic(conversion: Any) -> bool:
    """asammdf hands formulas to evaluators that could run code."""
    inner = getattr(conversion, "referenced_blocks", None) or {}
    return bool(_ARITHMETIC.fullmatch(getattr(conversion, "formula", ""))) and all(
        map(_is_arithmetic, inner.values())
    )


def _numbers(samples: Any) -> Floats:
    """A conversion may turn some values into words, such as "on" or "not available"."""
    if samples.ndim != 1 or samples.dtype.names:
        return np.full(len(samples), np.nan)
    if samples.dtype.kind in "biuf":
        return np.asarray(samples, dtype=np.float64)
    return states(cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell) for cell in samples)


def _frames(mdf: Any, group: int) -> Iterator[Frame]:
    """The frames of use are picked as arrays, which is many times faster than python-can's reader of MDF."""
    if not all(_is_arithmetic(channel.conversion) for channel in mdf.groups[group].channels):
        raise ValueError("its frames have a formula that is more than arithmetic")
    _require_within_record(mdf.groups[group], mdf.groups[group].channels)
    for offset in range(0, _count(mdf, group), _FRAMES_AT_ONCE):
        signal = mdf.get(_FRAMES, group, raw=True, record_offset=offset, record_count=_FRAMES_AT_ONCE)
        fields = {name.rpartition(".")[2]: signal.samples[name] for name in signal.samples.dtype.names}
        for channel in mdf.groups[group].channels:
            name = channel.name.rpartition(".")[2]
            if name in fields and channel.conversion and fields[name].ndim == 1:
                numbers = (
                    offset + np.arange(len(signal)) if channel.channel_type in _VIRTUAL else fields[name]
                )
                # A conversion to words, such as "Rx" and "Tx", only names the raw values.
                if (converted := channel.conversion.convert(numbers)).dtype.kind in "biuf":
                    fields[name] = converted.astype(np.int64)
        ids = fields["ID"].astype(np.int64) & ID_BITS
        wanted = np.isin(ids, [can_id for can_id in np.unique(ids).tolist() if is_of_use(can_id)])
        if "IDE" in fields:
            wanted &= (fields["IDE"] == 0) | (ids > LAST_11_BIT_ID)
        ids[~wanted], wanted[::SAMPLE_EVERY] = 0, True
        lengths = fields["DataLength"] if "DataLength" in fields else fields["DLC"]
        buses = fields.get("BusChannel", np.zeros(len(ids)))
        columns = (column[wanted].tolist() for column in (signal.timestamps, ids, lengths, buses))
        for time_s, can_id, length, bus, data in zip(*columns, fields["DataBytes"][wanted], strict=True):
            yield Frame(time_s, can_id, data.tobytes()[:length], bus)
