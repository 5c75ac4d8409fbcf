"""The columns under a table's header, as text or as numbers."""

import contextlib
import itertools
import math
import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from operator import itemgetter
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from drive_data.errors import InputError
from drive_data.files.text import quoted
from drive_data.kinematics import Floats
from drive_data.tables import numerals

Row = tuple[int, list[str]]
"""A line number and the cells of the row that starts there."""

_ROWS_PER_BLOCK = 256
_JOINT = "\0"  # no text holds it
_SUMMARIES = {"summary", "summary:", "summary information", "summary information:"}
"""Under such a line, emission analysers append results that are no rows of the log."""
_STATISTICS = {
    word + colon
    for words in ("average avg mean median min minimum max maximum sum total", "mittelwert summe")
    for word in words.split()
    for colon in ("", ":")
}
"""People put such rows under a spreadsheet's numbers."""
_NOT_PLAIN = re.compile(r"[^0-9.eE+\-\0]")


class Body(Protocol):
    """What columns need of their table."""

    @property
    def source(self) -> str: ...

    @property
    def decimal_mark(self) -> str | None: ...

    @property
    def delimiter(self) -> str: ...

    @property
    def is_log(self) -> bool: ...

    def rows(self, *, padded: bool = False) -> Iterator[Row]: ...


def fold(name: str) -> str:
    """A name without what does not tell names apart: letter case, spacing, and how accents are encoded."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


class Columns:
    """A column is given by its position, or by its name: as written, else ignoring case.

    Cells are kept as blocks of joined text, which takes a tenth of the memory of separate strings.
    """

    def __init__(
        self, body: Body, header: Sequence[Row], keep: Iterable[int] | None = None, width: int = 0
    ) -> None:
        """Read the rows under the ``header`` rows, the first of which holds the names."""
        self.source = body.source
        self.names = list(header[0][1]) if header else [""] * width
        self.lines: Sequence[int] = array("q")
        self._body = body
        self._blocks: dict[int, list[str]] = {
            column: [] for column in (range(len(self.names)) if keep is None else keep)
        }
        self._marks: dict[int, str | None] = {}
        self._cells: dict[int, list[str]] = {}
        rows = self._data_rows(header)
        while block := list(itertools.islice(rows, _ROWS_PER_BLOCK)):
            lines, cells = zip(*block, strict=True)
            self.lines.extend(lines)
            for column, blocks in self._blocks.items():
                blocks.append(_JOINT.join(map(str.strip, map(itemgetter(column), cells))))

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return fold(name) in map(fold, self.names)

    def index(self, name: str | int) -> int:
        return name if isinstance(name, int) else find_column(self.source, self.names, name)

    def text(self, name: str | int) -> list[str]:
        return list(self.cells(name))

    def as_written(self, name: str | int) -> list[str]:
        """The column's different cells with the spaces round them, the commonest last."""
        column, lines = self.index(name), set(self.lines)
        rows = (cells for line, cells in self._body.rows(padded=True) if line in lines)
        counts = Counter(cells[column] for cells in rows if column < len(cells))
        return sorted(counts, key=counts.__getitem__)

    def cells(self, name: str | int) -> Iterator[str]:
        """As ``text``, without holding the whole column."""
        return itertools.chain.from_iterable(block.split(_JOINT) for block in self._blocks[self.index(name)])

    def numbers(
        self, name: str | int, missing: Collection[str] = (), where: NDArray[np.bool_] | None = None
    ) -> Floats:
        """NaN for an empty cell, for the lower-case words in ``missing``, and for rows outside ``where``."""
        column = self.index(name)
        values = np.empty(len(self))
        for at, block in zip(itertools.count(0, _ROWS_PER_BLOCK), self._blocks[column]):
            if where is not None:
                pairs = zip(block.split(_JOINT), where[at : at + _ROWS_PER_BLOCK].tolist(), strict=True)
                block = _JOINT.join([cell if wanted else "" for cell, wanted in pairs])
            values[at : at + _ROWS_PER_BLOCK] = self._block_numbers(column, at, block, missing)
        return values

    def number(self, name: str | int, row: int) -> float:
        """One cell as ``numbers`` reads it, whatever the other rows hold."""
        column = self.index(name)
        if column not in self._cells:
            self._cells[column] = self.text(column)
        return self._parse(self._cells[column][row], column, row)

    def _parse(self, cell: str, column: int, row: int) -> float:
        """The number in a cell of this column."""
        try:
            return numerals.parse(cell, self._mark(column)) if cell else math.nan
        except ValueError as error:
            raise self.error(column, row, f"{quoted(cell)} {error}") from None

    def error(self, name: str | int, row: int, problem: str) -> InputError:
        """An error that says where this cell is."""
        column = self.index(name)
        label = quoted(self.names[column]) if self.names[column] else column + 1
        return InputError(f"{self.source}, line {self.lines[row]}, column {label}: {problem}.")

    def _data_rows(self, header: Sequence[Row]) -> Iterator[Row]:
        """Each as wide as the header, without repeated headers and summaries. This loop sees every row of a log."""
        width, last_header_line = len(self.names), header[-1][0] if header else 0
        repeats = [_filled(cells) for _, cells in header]
        names = repeats[0] if repeats else []
        openings = {*names, *(next(filter(None, cells), "") for cells in repeats)} - {""}
        summaries = _SUMMARIES if self._body.is_log else set()
        in_summary, last_opening = False, ""
        order: list[int | None] | None = None  # under a later header: where each first column now stands
        for line, cells in self._body.rows():
            if line <= last_header_line:
                continue
            opening = (cells[0] or next(filter(None, cells))).strip().casefold()
            if opening in openings:  # only then can it be a header
                filled = _filled(cells)
                if filled in repeats or _is_new_header(filled, names):
                    if filled not in repeats[1:]:
                        order = None if filled == names else [_position(filled, name) for name in names]
                    in_summary = False
                    continue
            if in_summary and opening[:1].isdigit() and 2 * sum(map(bool, cells)) > width:
                in_summary = False  # the log goes on
            if in_summary or (opening in summaries and not "".join(cells[1:]).strip()):
                in_summary = True
                continue
            if opening in _STATISTICS and self._body.is_log and cells[0] and last_opening[:1].isdigit():
                continue
            last_opening = cells[0]
            if order:
                cells = ["" if at is None or at >= len(cells) else cells[at] for at in order]
            if len(cells) < width:
                cells += [""] * (width - len(cells))
            elif len(cells) > width and "".join(cells[width:]).strip():
                raise InputError(
                    f"{self.source}, line {line}, has {len(_filled(cells))} cells for {width} columns. "
                    f"Correct that line, or put quotes round cells that hold {self._body.delimiter!r}."
                )
            yield line, cells

    def _block_numbers(self, column: int, first_row: int, block: str, missing: Collection[str]) -> Floats:
        if (plain := self._with_points(column, block)) is not None and not _NOT_PLAIN.search(plain):
            blank, cells = {"", *missing}, plain.split(_JOINT)
            if not blank.isdisjoint(cells):
                cells = ["nan" if cell in blank else cell for cell in cells]
            with contextlib.suppress(ValueError):  # the slow way below names the cell
                values = np.fromiter(map(float, cells), np.float64, len(cells))
                if not np.isinf(values).any():
                    return values
        cells, known = block.split(_JOINT), {}
        for row, cell in enumerate(cells, first_row):
            if cell not in known:
                known[cell] = math.nan if cell.lower() in missing else self._parse(cell, column, row)
        return np.array([known[cell] for cell in cells])

    def _with_points(self, column: int, block: str) -> str | None:
        """With decimal points, for ``float``. None if it has points that may group thousands."""
        if "." in block:
            return block if self._mark(column) == "." else None
        return block.replace(",", ".") if "," in block and self._mark(column) == "," else block

    def _mark(self, column: int) -> str | None:
        """The column's own evidence, else the table's, else the custom of its delimiter."""
        if column not in self._marks:
            blocks = [block for block in self._blocks[column] if "." in block or "," in block]
            cells = (cell for block in blocks for cell in dict.fromkeys(block.split(_JOINT)))
            mark = numerals.decimal_mark(cells) or self._body.decimal_mark
            if mark is None:
                usual = "," if self._body.delimiter == ";" else "."
                mark = usual if any(usual in block for block in blocks) else None
            self._marks[column] = mark
        return self._marks[column]


def find_column(source: str, names: Sequence[str], name: str) -> int:
    found = [i for i, cell in enumerate(names) if cell == name]
    found = found or [i for i, cell in enumerate(names) if fold(cell) == fold(name)]
    if not found:
        raise InputError(f"{source} has no column {quoted(name)}. Its columns are {listed(names)}.")
    if len(found) > 1:
        raise InputError(f"{source} has {len(found)} columns named {quoted(name)}. Rename all but one.")
    return found[0]


def listed(names: Iterable[str], most: int = 20) -> str:
    shown = [quoted(name) for name in names if name]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


def _is_new_header(cells: Sequence[str], names: Sequence[str]) -> bool:
    """A logger that is restarted with other signals writes a header with other columns."""
    shared = set(cells).intersection(names) - {""}
    return len(shared) >= max(2, len(cells) / 2) and all(names.count(name) == 1 for name in shared)


def _position(cells: Sequence[str], name: str) -> int | None:
    return cells.index(name) if name in cells else None


def _filled(cells: Sequence[str]) -> list[str]:
    folded = [cell.strip().casefold() for cell in cells]
    while len(folded) > 1 and not folded[-1]:
        folded.pop()
    return folded
