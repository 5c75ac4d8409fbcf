"""Finding the header of a table over time. Round its names may stand rows of headings, other names and units."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

from drive_data.tables import numerals
from drive_data.tables.columns import Columns, Row
from drive_data.tables.table import Table
from drive_data.tables.timestamps import NO_READING
from drive_data.tables.units import Label, label, unit

_MOST_FURTHER_ROWS = 4
_CLOCK = re.compile(r"\d:\d\d")


@dataclass(frozen=True)
class Header:
    table: Table
    rows: list[Row]
    labels: list[Label]

    @classmethod
    def at(cls, table: Table, row: int) -> "Header":
        (line, names), *below = table.head[row : row + 2 + _MOST_FURTHER_ROWS]
        further = list(
            itertools.takewhile(lambda each: _is_of_header(each[1], names), below[:_MOST_FURTHER_ROWS])
        )
        if below and sum(map(bool, names)) < sum(map(bool, below[0][1])):
            names = _taken_apart(names, sum(map(bool, below[0][1])))
        names = names + [""] * (max((len(cells) for _, cells in further), default=0) - len(names))
        others = [cells + [""] * len(names) for _, cells in further]
        above = _directly_above(table, row) + [""] * len(names)
        units = max(others, key=_units_in, default=[])
        last_line = further[-1][0] if further else line
        if _units_in(units):  # a row below holds the units, and the others further names
            others.remove(units)
        elif _units_in(above) > max(1, sum(map(bool, above)) / 2):  # the row above is units, not headings
            units, above = above, []
        else:
            units = [""] * len(names)
        for i in range(1, len(names)):
            # A title that was merged over columns of one unit is saved as text in the first of them only.
            if not names[i] and unit(units[i]) and units[i] == units[i - 1] and not any(c[i] for c in others):
                names[i] = "" if above[i : i + 1] > [""] else names[i - 1]
        labels = [
            label(name, units[i])._replace(
                aliases=tuple(label(cells[i], units[i]) for cells in others if cells[i])
            )
            for i, name in enumerate(names)
        ]
        # Under a title that has its unit, the row of units may go on with the title instead.
        parts = [
            cell if label(name).unit and not unit(cell) else ""
            for name, cell in zip(names, units, strict=False)
        ]
        if any(parts):
            labels = _over(parts, labels, [""] * len(names))
        for tier in others:
            labels = _over(tier, labels, units)
        labels = [
            each._replace(examples=partial(table.examples, column, last_line))
            for column, each in enumerate(_under(above, labels, units))
        ]
        return cls(table, [(line, names), *further], labels)

    def columns(self, keep: Iterable[int] | None = None) -> Columns:
        return Columns(self.table, self.rows, keep)


def find_header(table: Table, suits: Callable[[Sequence[Label]], bool]) -> Header | None:
    """The first row whose labels suit; else the one that looks like a header, for a message to describe."""
    for row, (_, cells) in enumerate(table.head):
        if _is_words(cells) and suits((header := Header.at(table, row)).labels):
            # A title or a row of headings has gaps above a header that is whole by itself.
            below = header.rows[1][1] if len(header.rows) > 1 else [""]
            has_gaps = any(cell and not name for name, cell in zip(header.rows[0][1], below, strict=False))
            if not (has_gaps and below[0] and suits(Header.at(table, row + 1).labels)):
                return header
    usual = table.header_row()
    return None if usual is None else Header.at(table, usual)


def _directly_above(table: Table, row: int) -> list[str]:
    line, cells = table.head[row - 1] if row else (-1, [])
    return cells if line == table.head[row][0] - 1 and not any(map(numerals.is_number, cells)) else []


def _over(tier: Sequence[str], labels: list[Label], units: Sequence[str]) -> list[Label]:
    """With a row below that goes on with the titles, as it does under merged cells.

    A title spans the empty cells to its right. It is continued if it spans or repeats, if the unit stands below it,
    or if the first title is two rows high. Otherwise the row holds other names for the columns.
    """
    titles: list[str] = []
    for each in labels:
        titles.append(each.title or "".join(titles[-1:]))
    counts = Counter(title for title, cell in zip(titles, tier, strict=False) if cell)
    found = []
    for each, title, cell, unit_cell in zip(labels, titles, tier, units, strict=False):
        if cell and (
            counts[title] > 1 or not each.title or not tier[0] or (label(cell).unit and not each.unit)
        ):
            whole = label(f"{title} {cell}".strip(), unit_cell)
            each = whole._replace(aliases=(each._replace(title=title), *each.aliases))
        found.append(each)
    return found


def _under(above: Sequence[str], labels: list[Label], units: Sequence[str]) -> list[Label]:
    """With the headings in the row above, each of which spans to the next.

    They tell apart titles that repeat, and complete a title that is empty or has no unit.
    A title or a name with its value is no row of headings: it fills the first cells, and only those.
    """
    filled = [column for column, cell in enumerate(above) if cell]
    if not filled or (filled[-1] + 1 == len(filled) < len(labels) and all(labels[i].title for i in filled)):
        return labels
    counts, heading, found = Counter(each.title for each in labels), "", []
    for cell, each, unit_cell in zip(above, labels, units, strict=False):
        heading = cell or heading
        whole = label(f"{heading} {each.title}".strip(), unit_cell)
        if each.title:
            words = whole.words if counts[each.title] > 1 else each.words
            spelling = each.spelling or whole.spelling
            each = each._replace(words=words, spelling=spelling)
        found.append((each if each.title or not cell else whole)._replace(heading=label(heading).words))
    return found


def _is_words(cells: Sequence[str]) -> bool:
    """A wide table may have a column or two that is named by a number."""
    allowed = sum(map(bool, cells)) // 10
    numbers = itertools.islice(filter(numerals.is_number, cells), allowed + 1)  # one more settles it
    return len(list(numbers)) <= allowed


def _units_in(cells: Sequence[str]) -> int:
    return sum(unit(cell) is not None for cell in cells)


def _is_of_header(cells: Sequence[str], names: Sequence[str]) -> bool:
    """Units, among which 1 may stand for none, or words for most columns or beside a merged title.

    A row without readings is neither."""
    if any(numerals.is_number(cell) and cell != "1" for cell in cells):
        return False
    if _units_in(cells) > cells.count("1"):
        return True
    words = [cell for cell in cells if cell and cell.lower() not in NO_READING]
    is_data = any(cell == "1" or _CLOCK.search(cell) for cell in words)
    is_filled = 2 * len(words) > sum(map(bool, names)) or bool(words and names[0] and not cells[0])
    return not is_data and len(names) > 1 and is_filled and cells != names


def _taken_apart(names: list[str], width: int) -> list[str]:
    """The EPA's schedules have ``Test Time, secs Target Speed, mph`` as one cell. Each title ends with its unit."""
    titles, words = [], []
    for word in " ".join(names).split()[:100]:
        words.append(word)
        if unit(word.strip(",")):
            titles.append(" ".join(words).strip(","))
            words = []
    return titles if len(titles) == width and not words else names
