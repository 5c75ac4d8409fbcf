"""The one reader of delimited text."""

import codecs
import csv
import io
import math
import re
from dataclasses import dataclass

import numpy as np

from drive_data.errors import InputError
from drive_data.files import StrPath, read_bytes
from drive_data.kinematics import Floats

MAX_BYTES = 500_000_000
_META = re.compile(r"#\s*([\w-]+):\s*(.*)")


def read_text(path: StrPath) -> str:
    content = read_bytes(path, MAX_BYTES)
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


@dataclass(frozen=True)
class Table:
    """Rows of cells, and the leading ``# key: value`` lines."""

    source: str
    meta: list[tuple[str, str]]
    rows: list[list[str]]

    def find_row(self, *names: str) -> int | None:
        """The first row that holds all these cells, in any letter case."""
        wanted = {name.lower() for name in names}
        return next((i for i, row in enumerate(self.rows) if wanted <= {c.lower() for c in row}), None)

    def cells(self, column: int, first_row: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows[first_row:] if any(row)]

    def numbers(self, column: int, first_row: int) -> Floats:
        """NaN for an empty cell."""
        cells = self.cells(column, first_row)
        try:
            return np.array([float(cell) if cell else math.nan for cell in cells])
        except ValueError as error:
            raise InputError(f"{self.source}, column {column + 1}: {error}. Correct that cell.") from error

    def columns(self, header_row: int) -> dict[str, Floats]:
        header = self.rows[header_row]
        return {name.lower(): self.numbers(i, header_row + 1) for i, name in enumerate(header) if name}


def read_table(path: StrPath) -> Table:
    meta, body = [], []
    for line in io.StringIO(read_text(path), newline=None):
        if not line.startswith("#"):
            body.append(line)
        elif match := _META.match(line):
            meta.append((match[1], match[2].strip()))
    try:
        rows = [[cell.strip() for cell in row] for row in csv.reader(body)]
    except csv.Error as error:
        raise InputError(f"{path} is not a table ({error}). Export it as CSV.") from error
    return Table(str(path), meta, rows)


def format_table(meta: list[tuple[str, str]], columns: dict[str, Floats]) -> str:
    """CSV under ``# key: value`` lines, with an empty cell for NaN."""
    lines = [f"# {key}: {' '.join(value.split())}" for key, value in meta]
    lines.append(",".join(columns))
    for row in zip(*(values.tolist() for values in columns.values()), strict=True):
        lines.append(",".join(f"{value:.7g}" if math.isfinite(value) else "" for value in row))
    return "\n".join(lines) + "\n"


def check_format(table: Table, kind: str, version: int) -> None:
    """Refuse a file that a later release wrote, rather than misread it."""
    name, _, found = dict(table.meta).get("format", "").rpartition(" ")
    if name == kind and found.isdigit() and int(found) > version:
        raise InputError(f"{table.source} has format {kind} {found}. Upgrade dopingbench to read it.")
