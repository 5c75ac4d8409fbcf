"""The one reader of delimited text, and the writer of this program's tables."""

import csv
import itertools
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property

from drive_data.errors import InputError
from drive_data.files.disk import StrPath
from drive_data.files.text import MAX_BYTES, Text, quoted
from drive_data.kinematics import Floats
from drive_data.tables import numerals
from drive_data.tables.columns import Columns, Row, fold, listed
from drive_data.tables.containers import read_only_part
from drive_data.tables.translation import in_its_code_page

HEAD_ROWS = 400
"""A header must be among this many rows that are not empty."""

_HEAD_CHARS = 2_000_000
_MOST_CANDIDATES = 3
_EXAMPLE_ROWS = 20_000
_DELIMITERS = "\t;,|"
_SINGLE_COLUMN = "\x1f"
"""A delimiter that splits nothing."""
_END = "\0"
"""It follows the last line, so that a quote that is still open there shows."""
_META = re.compile(r"#\s*([\w-]+):\s*(.*)", re.DOTALL)
_COMMENT = re.compile(r'"?#(?: +[^\s,;|]|[\w-]+:|#+\s|\s*$)')
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)


class Table:
    """``head`` holds the first rows, in which to look for a header; ``meta`` the ``# key: value`` lines there.

    Empty rows and comments are not rows.
    """

    def __init__(self, text: Text, *, is_log: bool = True) -> None:
        text = in_its_code_page(text) if is_log else text
        self.text, self.source, self.is_log = text, text.source, is_log
        start = _start(text)
        self.delimiter = _delimiter(start)
        self.comments = [self._comment(line) for line in start if _COMMENT.match(line)]
        self._commented_header = _commented_header(start, self.delimiter)
        self.meta = [(match[1].lower(), match[2].strip()) for c in self.comments if (match := _META.match(c))]
        rows = itertools.islice(self.rows(), min(HEAD_ROWS, len(start)))
        self.head: list[Row] = [(line, [cell.strip() for cell in cells]) for line, cells in rows]

    @cached_property
    def decimal_mark(self) -> str | None:
        """As far as the first rows tell. The last of them are asked first, since titles hold dates."""
        return numerals.decimal_mark(cell for _, cells in reversed(self.head) for cell in cells)

    def rows(self, *, padded: bool = False) -> Iterator[Row]:
        """Every row, but for the last one of a log if a crash has visibly cut it short.

        Spaces at the start of a cell are dropped, unless the rows are wanted ``padded``.
        """
        cut = False
        is_growing = ("status", "recording") in self.meta

        def lines() -> Iterator[str]:
            nonlocal cut
            for line in self.text.lines():
                cut = line[-1] != "\n" and self.is_log
                # The first character spares most lines the patterns. A blank line keeps the count of lines right.
                if line[0] in '#"sS' and (_COMMENT.match(line) or _DECLARED_DELIMITER.fullmatch(line)):
                    line = line.lstrip("# ") if line == self._commented_header else "\n"
                yield line
            yield _END

        reader = csv.reader(lines(), delimiter=self.delimiter, skipinitialspace=not padded)
        line, width = 1, 0
        try:
            for cells in reader:
                if cells and cells[-1].endswith(_END):
                    if cells != [_END] and not (cut and reader.line_num == line + 1):
                        raise InputError(
                            f"{self.source}, line {line}, opens a quote that never ends. Close it."
                        )
                    return
                if cut and (is_growing or len(cells) < width):
                    return
                if "".join(cells).strip():
                    width = len(cells)
                    yield line, cells
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{self.source}, line {line}, is not CSV ({error}). Correct it.") from error

    def find_row(self, *names: str) -> int | None:
        """The first row of the head that holds all these cells, in any letter case."""
        wanted = set(map(fold, names))
        likely = (row for row, text in enumerate(self._folded_head) if all(name in text for name in wanted))
        return next((row for row in likely if wanted <= set(map(fold, self.head[row][1]))), None)

    @cached_property
    def _folded_head(self) -> list[str]:
        return [fold(" ".join(cells)) for _, cells in self.head]

    @property
    def search_limit(self) -> str:
        """A sentence to add where no header was found, if the table goes on below its head."""
        is_cut = len(self.head) >= HEAD_ROWS
        return f" A header must be within the first {HEAD_ROWS} rows; delete any more above it." * is_cut

    def examples(self, column: int, header_line: int) -> Iterator[str]:
        """The first cells of a column under this line that are not empty."""
        rows = itertools.islice(self.rows(), _EXAMPLE_ROWS)
        return filter(
            None, ("".join(row[column : column + 1]).strip() for line, row in rows if line > header_line)
        )

    def header_row(self) -> int | None:
        """The row that looks like the header: as wide as the data, below any titles, and not numbers."""
        widths = [max(i for i, cell in enumerate(cells, 1) if cell) for _, cells in self.head]
        if not widths:
            return None
        counts = Counter(widths)
        usual = max(counts, key=lambda width: (counts[width], width))
        candidates = []
        for row, (_, cells) in enumerate(self.head):
            filled = [cell for cell in cells if cell]
            if widths[row] < usual or 2 * len(filled) < usual:
                continue
            if all(map(numerals.is_number, filled)):
                break
            candidates.append(row)
            is_all_words = not any(cell[0].isdigit() for cell in filled)
            if usual > 1 and is_all_words:  # among the first few, it outranks rows with digits
                return row if len(candidates) <= _MOST_CANDIDATES else candidates[0]
        if not candidates:
            return None
        if usual == 1:  # a title is as wide as the header, so take the last word above the numbers
            return candidates[-1] if len(candidates) < len(self.head) else 0
        return candidates[0]

    def columns(self, header_row: int, depth: int = 1, keep: Iterable[int] | None = None) -> Columns:
        """The data under a header of ``depth`` rows. ``keep`` names the only columns that will be read."""
        return Columns(self, self.head[header_row : header_row + depth], keep)

    def bare_columns(self, first_row: int = 0) -> Columns:
        """The data from this row of the head on, for a table with no header."""
        width = max((len(cells) for _, cells in self.head), default=1)
        above = [(self.head[first_row - 1][0], [""] * width)] if first_row else []
        return Columns(self, above, width=width)

    def numbers(self, column: int, first_row: int) -> Floats:
        """One column of a table with no header. NaN for an empty cell."""
        return self.bare_columns(first_row).numbers(column)

    def _comment(self, line: str) -> str:
        """A comment as it was written, before a spreadsheet quoted it or padded it with empty cells."""
        line = line.strip()
        if line.startswith('"'):
            line = self.delimiter.join(_split(line, self.delimiter))
        return line.rstrip(f"{self.delimiter} ")


def read_table(path: StrPath, limit_bytes: int = MAX_BYTES) -> Table:
    """The table in a file, which may be packed or a workbook if it holds no other."""
    return read_only_part(path, limit_bytes, lambda file: Table(Text.of(file)))


def read_columns(path: StrPath, required: Sequence[str] = ()) -> Columns:
    """The columns of a user's table, however it was saved. It must have the ``required`` ones."""
    table = Table(Text.read(path).with_exact_words(), is_log=False)
    if not table.head:
        raise InputError(f"{path} is empty. Give a table with a header row.")
    header = table.find_row(*required) if required else None
    if header is None:
        header = table.header_row()
    if header is None:
        wanted = f" with {listed(required)}" if required else ""
        raise InputError(f"{path} has no header row. Add one{wanted}.")
    names = table.head[header][1]
    if missing := [name for name in required if fold(name) not in map(fold, names)]:
        raise InputError(f"{path} has no column {listed(missing)}. Its columns are {listed(names)}.")
    return table.columns(header)


def _start(text: Text) -> list[str]:
    """The first lines that are not blank."""
    lines, size = [], 0
    for line in text.lines():
        if line.strip(f'{_DELIMITERS}" \n'):
            lines.append(line)
            size += len(line)
            if len(lines) >= 2 * HEAD_ROWS or size > _HEAD_CHARS:
                break
    return lines


def _commented_header(start: Sequence[str], delimiter: str) -> str | None:
    """A comment that stands directly above the numbers and names each of them, as NumPy writes it."""
    first = next((i for i, line in enumerate(start) if not _COMMENT.match(line)), 0)
    if not first or _META.match(above := start[first - 1]):
        return None
    names, cells = _split(above.lstrip("# "), delimiter), _split(start[first], delimiter)
    is_data = all(numerals.is_number(cell.strip()) or cell in ("", "nan") for cell in cells)
    return above if is_data and len(names) == len(cells) > 1 and all(names) else None


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line.strip("\n")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def _delimiter(start: Sequence[str]) -> str:
    """Of the delimiters that split most lines, the one that leaves the most numbers and the fewest others in cells."""
    if start and (declared := _DECLARED_DELIMITER.fullmatch(start[0])) and declared[1] in _DELIMITERS:
        return declared[1]
    lines = [line for line in start if not _COMMENT.match(line)]
    sample = [line[:2000] for line in lines[-40:]]
    splits = {}
    for delimiter in (each for each in _DELIMITERS if any(each in line for line in sample)):
        rows = [_split(line, delimiter) for line in sample]
        if rows and 2 * sum(len(row) > 1 for row in rows) >= len(rows):
            splits[delimiter] = [cell.strip() for row in rows for cell in row]
    if not splits:
        words = [line.split() for line in sample[1:]]
        spaced = words and all(len(row) > 1 and all(map(numerals.is_number, row)) for row in words)
        return " " if spaced else _SINGLE_COLUMN
    best = min(splits, key=lambda each: _untidiness(splits[each]) if len(splits) > 1 else 0)
    titles = [line for line in lines if not numerals.is_number(line.strip())] if best == "," else []
    if titles and len(titles) < len(lines) and not any("," in line for line in titles):
        return _SINGLE_COLUMN  # one name above numbers with decimal commas
    return best


def _untidiness(cells: Sequence[str]) -> float:
    """Cells that still hold some delimiter count against a way to split them, and numbers half as much for it."""
    mixed = sum(any(d in cell for d in _DELIMITERS) and not numerals.is_number(cell) for cell in cells)
    return (mixed - sum(map(numerals.is_number, cells)) / 2) / len(cells)


def format_table(meta: Sequence[tuple[str, str]], columns: Mapping[str, Floats]) -> str:
    """CSV under ``# key: value`` lines, with an empty cell for NaN."""
    # A spreadsheet would run what follows a delimiter as a formula, unless a space comes between.
    comments = (re.sub(r'([,;])(?=["=+\-@])', r"\1 ", " ".join(f"# {k}: {v}".split())) for k, v in meta)
    return "".join(f"{line}\n" for line in (*comments, ",".join(map(_name, columns)))) + format_rows(columns)


def format_rows(columns: Mapping[str, Floats]) -> str:
    """Each number in the fewest digits that read back as exactly that number."""
    cells = (
        [repr(v).removesuffix(".0") if math.isfinite(v) else "" for v in (values + 0.0).tolist()]
        for values in columns.values()
    )
    return "".join(",".join(row) + "\n" for row in zip(*cells, strict=True))


def is_column_name(name: str) -> bool:
    """It needs no quotes, and no spreadsheet takes it for a formula."""
    return re.fullmatch(r"\w[\w .%°/()\[\]-]*", name) is not None


def _name(name: str) -> str:
    if not is_column_name(name):
        raise InputError(f"{quoted(name)} cannot name a column. Use letters, digits and underscores.")
    return name


def check_format(table: Table, kind: str, version: int) -> None:
    """Refuse a file that a later release wrote, rather than misread it."""
    name, _, found = dict(table.meta).get("format", "").rpartition(" ")
    if name == kind and re.fullmatch(r"[0-9]{1,9}", found) and int(found) > version:
        raise InputError(f"{table.source} has format {kind} {found}. Upgrade dopingbench to read it.")
