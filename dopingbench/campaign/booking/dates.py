"""The date of a run, as a log or a tester spells it."""

import contextlib
import re
from datetime import date, time

from drive_data import Trip

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(r"(\d{1,4})([-./ ]) ?(\d{1,2}|[a-z]{3,9})\2 ?(\d{1,4})(?!\d)", re.ASCII)
_CLOCK = re.compile(r"[t ,]+(\d{1,2}):(\d\d)(?::\d\d(?:[.,]\d+)?)? ?([ap]m)?", re.ASCII)


def iso_date(text: str, order: str | None = None) -> str:
    """Return the day in ISO 8601, with the hour and minute if they follow it.

    ``order`` is ``dmy`` or ``mdy``. Raise ``ValueError``, with the end of a sentence, if the text is no date or may be
    either of two.
    """
    text, days = text.strip().lower(), set()
    if match := _DATE.match(text):
        first, mark, middle, last = match.groups()
        is_named = middle[:3] in _MONTHS
        numbers = (first, str(_MONTHS.index(middle[:3]) + 1) if is_named else middle, last)
        orders = ["ymd"] if len(first) == 4 else ["dmy"] if is_named else [order] if order else ["dmy", "mdy"]
        for each in orders[: 1 if mark == "." else None]:
            with contextlib.suppress(ValueError):
                year, month, day = (int(numbers[each.index(part)]) for part in "ymd")
                days.add(date(year + 2000 * (year < 100), month, day))
    if not match or not days:
        raise ValueError("is no date such as 2026-03-04 or 2026-03-04 08:15")
    if len(days) > 1:
        raise ValueError("may have the day or the month first, and log_header.date_order does not say which")
    if clock := _CLOCK.match(text, match.end()):
        hour = int(clock[1]) % 12 + 12 * (clock[3] == "pm") if clock[3] else int(clock[1])
        with contextlib.suppress(ValueError):
            return f"{min(days)}T{time(hour, int(clock[2])):%H:%M}"
    return str(min(days))


def is_dated_after(one: Trip, other: Trip) -> bool:
    """Return whether the first was driven later, as far as both dates tell."""
    first, second = one.provenance.driven or "", other.provenance.driven or ""
    return first[: len(second)] > second[: len(first)]
