"""A program, started by ``workbook.py``: a workbook on standard input becomes a JSON line for each sheet.

It imports nothing of this package, so that it starts at once.
"""

import contextlib
import csv
import io
import json
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum


def _cell(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 6), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, date) and not isinstance(value, datetime):  # a time stamp that falls on midnight
        return f"{value} 00:00:00"
    return " ".join(str(value).splitlines())


def _rows(sheet: CalamineSheet) -> Iterator[list[object]]:
    """Text in a merged cell stands in each of its columns, unless it is a title that has its row to itself."""
    left, merged = sheet.start[1] if sheet.start else 0, defaultdict(list)
    for (row, first), (_, last) in sheet.merged_cell_ranges or ():
        merged[row].append(range(max(first - left, 0), min(last - left + 1, sheet.width)))
    for row, values in enumerate(sheet.iter_rows()):
        cells: list[object] = list(values)
        is_title = row in merged and not any(cells[1:])
        for columns in () if is_title else merged.get(row, ()):
            if columns and isinstance(text := cells[columns[0]], str):
                cells[columns.start : columns.stop] = [text] * len(columns)
        yield cells


def _text(rows: Iterable[Sequence[object]], width: int) -> str:
    """A single column is written bare, since it may hold the whole lines of a CSV file that was opened wrongly."""
    if width == 1:
        return "".join(f"{''.join(map(_cell, row))}\n" for row in rows)
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _limit_memory(limit_bytes: int) -> None:
    """Where the system can, and has not set a lower limit."""
    if sys.platform != "win32":
        import resource

        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_AS, (limit_bytes, limit_bytes))


def main() -> None:
    _limit_memory(int(sys.argv[1]))
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    for about in workbook.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet and (sheet := workbook.get_sheet_by_name(about.name)).height:
            print(json.dumps([about.name, _text(_rows(sheet), sheet.width)]))


if __name__ == "__main__":
    main()
