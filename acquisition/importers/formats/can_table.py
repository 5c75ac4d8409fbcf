"""CAN frames as the rows of a table, as SavvyCAN, CANedge's converter and python-can write them."""

import base64
import math
import re
from collections.abc import Callable, Iterator, Sequence

from acquisition.can.bus import ID_BITS, Frame
from acquisition.can.traffic import SAMPLE_EVERY, is_of_use
from acquisition.importers.columns.advice import is_named
from acquisition.importers.columns.mapping import TIME, mapped_columns
from acquisition.importers.formats.can_log import trip_of, with_damage
from acquisition.importers.request import Request
from drive_data import InputError, Trip
from drive_data.files import quoted
from drive_data.kinematics import Floats
from drive_data.tables import Columns, Table, timestamps
from drive_data.tables.units import label

_ID = re.compile(r"(can|arbitration|message|msg|frame)?(id(entifier)?|kennung)(hex|dec)?")
_DATA = re.compile(r"(data(bytes?|field)?|payload|daten)(hex|dec)?|(d|b|db|byte|data(byte)?)\d\d?")
_LENGTH = re.compile(r"dlc|len|(data)?length|länge")
_BUS = re.compile(r"bus|(bus)?channel|chn?")
_HEX = re.compile(r"(?:0x)?([0-9a-f]{1,8})[hx]?", re.IGNORECASE)
_BYTE = re.compile(r"\b(?!x\|)\w+")
"""ZLG's programs write ``x|`` before the bytes."""
_FRACTION = re.compile(r"\d+[.,]\d+")
_SAVVY_CAN = {"timestamp", "id", "extended"}
"""Its times are in microseconds, unless they have decimals."""
_PYTHON_CAN = {"timestamp", "arbitrationid", "extended", "remote", "error"}
"""Its data is in Base64."""


def load(table: Table, request: Request) -> Trip | None:
    for row, (_, titles) in enumerate(table.head[:-1]):
        if not re.search("id|kennung", "".join(titles).casefold()):
            continue
        names = [re.sub(r"^can_dataframe|[\W_]", "", title.casefold()) for title in titles]
        ids, data = _called(_ID, names), _called(_DATA, names)
        has_speed = "speed" in request.columns or any(is_named(label(title), "speed") for title in titles)
        if ids and data and not has_speed:
            columns = table.columns(row)
            damaged: list[int] = []
            frames = _frames(columns, names, _time_s(columns, names, request), damaged)
            return with_damage(trip_of(frames, table.source, request, "CAN table"), damaged)
    return None


def _called(pattern: re.Pattern[str], names: Sequence[str]) -> list[int]:
    return [column for column, name in enumerate(names) if pattern.fullmatch(name)]


def _time_s(columns: Columns, names: list[str], request: Request) -> Floats:
    """Frames follow each other at any rate, so whole numbers do not show their unit."""
    labels = [label(title) for title in columns.names]
    timed = timestamps.time_columns(labels) or [column for column, name in enumerate(names) if "time" in name]
    clocks = [(column, labels[column]) for column in timed]
    if TIME in request.columns:
        clocks = mapped_columns(labels, request.columns[TIME])
    advice = "Name the frames' time and its unit with --column time=NAME:UNIT."
    if not clocks:
        raise InputError(f"{columns.source} holds CAN frames, but no time is found. {advice}")
    column, clock = clocks[0]
    if not clock.unit and any(_FRACTION.fullmatch(cell) for cell in columns.cells(column)):
        clock = clock._replace(spelling="s")
    elif not clock.unit and set(names) >= _SAVVY_CAN:
        clock = clock._replace(spelling="us")
    elif not clock.unit and re.fullmatch(r"\d{1,9}", next(columns.cells(column), "")):
        raise InputError(
            f"{columns.source} holds CAN frames, but {quoted(clock.title)} has no unit. {advice}"
        )
    return timestamps.seconds(columns, column, clock)


def _frames(columns: Columns, names: list[str], time_s: Floats, damaged: list[int]) -> Iterator[Frame]:
    """Adds to ``damaged`` the lines that lack a time or an id."""
    id_column = _called(_ID, names)[0]
    data_columns = sorted(
        _called(_DATA, names), key=lambda column: int(re.sub(r"\D", "", names[column]) or 0)
    )
    ids = _ids(set(columns.cells(id_column)))
    wanted = {cell for cell, can_id in ids.items() if is_of_use(can_id)}
    decode = _decoder(columns, names, data_columns)
    lengths, buses = (
        columns.cells(found[-1]) if (found := _called(pattern, names)) else [""] * len(columns)
        for pattern in (_LENGTH, _BUS)
    )
    data = zip(*map(columns.cells, data_columns), strict=True)
    rows = zip(time_s.tolist(), columns.cells(id_column), lengths, buses, data, strict=True)
    for row, (at_s, written_id, length, bus, cells) in enumerate(rows):
        if written_id not in ids or math.isnan(at_s):
            damaged.append(columns.lines[row])
        elif written_id in wanted:
            try:
                content = decode(" ".join(cells))
            except ValueError:
                raise columns.error(
                    data_columns[0], row, "these are no bytes of a frame. Correct them"
                ) from None
            yield Frame(at_s, ids[written_id], content[: int(length) if length.isdecimal() else None], bus)
        elif not row % SAMPLE_EVERY:
            yield Frame(at_s, 0, b"")


def _ids(cells: set[str]) -> dict[str, int]:
    """Ids without letters are decimal only if that makes more of them ids of use."""
    digits = {cell: found[1] for cell in cells if (found := _HEX.fullmatch(cell))}
    decimal = {cell: int(cell) & ID_BITS for cell in cells if cell.isdecimal()}
    hexadecimal = {cell: int(each, 16) & ID_BITS for cell, each in digits.items()}
    if not decimal.keys() >= digits.keys():
        return hexadecimal
    return max(hexadecimal, decimal, key=lambda ids: sum(map(is_of_use, ids.values())))


def _decoder(columns: Columns, names: list[str], data_columns: list[int]) -> Callable[[str], bytes]:
    """Bytes that stand apart, whatever is between them, are decimal if none has a letter and one has three digits."""
    if set(names) >= _PYTHON_CAN:
        return base64.b64decode
    cells = [_BYTE.findall(cell) for column in data_columns for cell in set(columns.cells(column))]
    if len(data_columns) == 1 and all(len(words) <= 1 for words in cells):
        return lambda text: bytes.fromhex(text.removeprefix("0x"))
    words = {word for words in cells for word in words}
    is_decimal = all(map(str.isdecimal, words)) and any(len(word) == 3 for word in words)
    return lambda text: bytes(int(word, 10 if is_decimal else 16) for word in _BYTE.findall(text))
