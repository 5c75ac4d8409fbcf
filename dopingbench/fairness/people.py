"""A table of people. A bad cell spoils only its own row."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from drive_data import InputError
from drive_data.files import quoted
from drive_data.tables import Columns, fold, read_columns
from drive_data.tables.timestamps import NO_READING
from fairness_monitor import FairnessContract, Numeric, PersonError
from fairness_monitor.contracts import Attribute

MAX_ROWS = 200_000
_TOTALS = ("total", "totals", "grand total", "sum", "average", "mean", "summe", "gesamt")
# What stands for a missing value. Census and survey data often have a question mark.
NO_VALUE = NO_READING | {"?"}
# The same among words, where some of these may well be answers.
NO_WORD = NO_VALUE - {"none", "-", "--", "?"}


@dataclass(frozen=True)
class Row:
    """``number`` counts people from 1, and ``line`` the lines of the file."""

    number: int
    line: int
    id: str | None
    groups: dict[str, str]
    person: dict[str, Any] | PersonError

    def __str__(self) -> str:
        return f"Row {self.number} (line {self.line}{f', {quoted(self.id)}' if self.id else ''})"


def read_table(path: Path, required: Sequence[str]) -> Columns:
    table = read_columns(path, required)
    if not len(table):
        raise InputError(f"{path} has no rows under its header. Give a table with people.")
    if len(table) > MAX_ROWS:
        raise InputError(f"{path} has more than the limit of {MAX_ROWS} people. Split it.")
    return table


def ends_in_totals(table: Columns) -> bool:
    """With its gaps taken for missing values, such a row could pass for a person."""
    last = [table.text(column)[-1] for column in range(len(table.names))]
    return "" in last and fold(next(filter(None, last), "")).rstrip(":") in _TOTALS


def read_people(
    table: Columns,
    contract: FairnessContract,
    passed: Sequence[str] = (),
    id_column: str | None = None,
    groups: Sequence[str] = (),
) -> list[Row]:
    """Without ``id_column``, a column called id or name tells people apart, unless it is an input.

    ``passed`` are the columns that the system gets besides the contract's inputs.
    """
    unseen = [name for name in table.names if fold(name) not in map(fold, contract.inputs)]
    id_column = id_column or next((name for name in unseen if fold(name) in ("id", "name")), None)
    ids = table.text(id_column) if id_column else None
    labels = {name: _one_spelling(table.text(name)) for name in groups}
    cells = {name: table.text(name) for name in contract.inputs}
    others = {name: _as_typed(table, name) for name in passed}

    def person(row: int) -> dict[str, Any] | PersonError:
        if row == len(table) - 1 and ends_in_totals(table):
            return PersonError("this seems to be a row of totals. Remove it.")
        try:
            return {
                name: _value(table, name, row, cells[name][row], kind)
                for name, kind in contract.inputs.items()
            } | {name: values[row] for name, values in others.items()}
        except PersonError as error:
            return error

    return [
        Row(
            row + 1,
            line,
            ids[row] if ids else None,
            {name: labels[name][row] for name in groups},
            person(row),
        )
        for row, line in enumerate(table.lines)
    ]


def is_blank(cell: str, words: Collection[str] = NO_VALUE) -> bool:
    return not cell or cell.lower() in words


def _as_typed(table: Columns, name: str) -> list[Any]:
    """A column that no contract describes: whole numbers if all are, else numbers if all are, else text."""
    try:
        numbers = table.numbers(name, NO_VALUE).tolist()
    except InputError:
        return [None if is_blank(cell, NO_WORD) else cell for cell in table.text(name)]
    return list(map(int, numbers)) if all(number.is_integer() for number in numbers) else list(numbers)


def _one_spelling(cells: list[str]) -> list[str]:
    """Woman and woman are one group, spelt as it first appears."""
    first: dict[str, str] = {}
    return [first.setdefault(fold(cell), cell) for cell in cells]


def _value(table: Columns, name: str, row: int, cell: str, attribute: Attribute) -> Any:
    """A number where the contract wants one, so that 2,0 is the level 2; else the text, for the contract to judge."""
    values = () if isinstance(attribute, Numeric) else attribute.values
    if cell in values:
        return cell
    if is_blank(cell) and fold(cell) not in (fold(str(value)) for value in values):
        return None
    if values and all(isinstance(value, str) for value in values):
        return cell
    try:
        return table.number(name, row)
    except InputError as error:
        if not isinstance(attribute, Numeric):
            return cell
        # The row names its own place, so the table's words for it are cut off the message.
        place = str(table.error(name, row, "")).removesuffix(".")
        raise PersonError(f"{quoted(name)}: {str(error).removeprefix(place)}") from error
