"""Finding the header of a table over time, whose units may stand in the names or in a row of their own."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from drive_data import numerals
from drive_data.columns import Columns
from drive_data.table import Table
from drive_data.units import Label, label, unit


@dataclass(frozen=True)
class Header:
    table: Table
    row: int
    depth: int
    labels: list[Label]

    @classmethod
    def at(cls, table: Table, row: int) -> "Header":
        names = table.head[row][1]
        below = table.head[row + 1][1] if row + 1 < len(table.head) else []
        has_units = any(map(unit, below)) and not any(map(numerals.is_number, below))
        units = (below if has_units else []) + [""] * len(names)
        return cls(table, row, 1 + has_units, [label(*pair) for pair in zip(names, units, strict=False)])

    def columns(self, keep: Iterable[int]) -> Columns:
        return self.table.columns(self.row, self.depth, keep)


def find_header(table: Table, suits: Callable[[Sequence[Label]], bool]) -> Header | None:
    """The first row whose labels suit; else the one that looks like a header, for a message to describe."""
    for row, (_, cells) in enumerate(table.head):
        if not any(map(numerals.is_number, cells)) and suits((header := Header.at(table, row)).labels):
            return header
    usual = table.header_row()
    return None if usual is None else Header.at(table, usual)
