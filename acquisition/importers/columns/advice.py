"""What to tell a user whose columns are not clear: the candidates with their values, and what the evidence suggests."""

import difflib
from collections.abc import Collection, Iterable, Mapping, Sequence

from acquisition import channels
from acquisition.importers.columns import vocabulary
from acquisition.importers.columns.mapping import SIGNALS_BY_NAME, TIME, mapped_columns
from acquisition.importers.columns.matching import match
from drive_data import InputError
from drive_data.files import quoted, shell_quoted
from drive_data.tables import listed, timestamps
from drive_data.tables.units import Label

WITHOUT_NOX = " For its speed alone, give 'inspect' the option --without-nox."

_MOST_SHOWN = 6
_UNITS_OF_OTHER_THINGS = ("%", "g", "g/l")
_FRAGMENTS = {
    TIME: ("time", "zeit", "sec", "clock", "tick", "stamp"),
    "speed": ("speed", "spd", "vel", "veh", "kph"),
    "nox": ("nox", "nitr", "cld"),
    "exhaust": ("exh", "flow", "efm"),
}


class UnclearColumnsError(InputError):
    """``proposal`` is a mapping that the evidence supports. ``read_log`` tries it before offering it."""

    def __init__(self, message: str, proposal: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.proposal = proposal or {}


def require_columns(source: str, labels: Sequence[Label], name: str, wanted: str) -> list[tuple[int, Label]]:
    """The columns that the user's mapping means for a signal. There are several if a title repeats."""
    if found := mapped_columns(labels, wanted):
        return found
    titles = [label.title for label in labels]
    alike = [titles.index(title) for title in difflib.get_close_matches(wanted[:200], titles, _MOST_SHOWN)]
    raise InputError(f"{source} has no column {quoted(wanted)}. {choices(labels, name, alike=alike)}.")


def choices(
    labels: Sequence[Label], name: str, taken: Collection[int] = (), alike: Sequence[int] = ()
) -> str:
    """The end of a message on a signal for which no column was found."""
    likely = [column for column in dict.fromkeys([*alike, *candidates(labels, name)]) if column not in taken]
    how = f"If it is there, name it with --column {name}=NAME:UNIT"
    if likely:
        return f"{how}; the likeliest are {described(labels, likely)}"
    titles = listed(label.title for label in sorted(labels, key=lambda label: not suits(label, name)))
    return f"{how}; the columns are {titles}"


def candidates(labels: Sequence[Label], name: str) -> list[int]:
    """The likeliest first, without those that are evidently something else."""
    scores = {column: score for column, label in enumerate(labels) if (score := _likeness(label, name))}
    return sorted(scores, key=lambda column: -scores[column])


def _likeness(label: Label, name: str) -> int:
    """0 for no candidate. Its words weigh most, then its unit, then a fragment of its title."""
    has_unit = suits(label, name)
    if (label.spelling and not has_unit) or (name != TIME and timestamps.time_columns([label])):
        return 0
    if any(vocabulary.is_ruled_out(label, signal) for signal in SIGNALS_BY_NAME.get(name, ())):
        return 0
    has_words = timestamps.has_clock_times(label) if name == TIME else is_named(label, name)
    has_fragment = any(fragment in label.title.casefold() for fragment in _FRAGMENTS.get(name, (name,)))
    # Many things are measured in g/s, so that unit alone says nothing.
    has_telling_unit = has_unit and label.unit is not None and label.unit.base not in ("g/s", "l/s")
    return 4 * has_words + 2 * has_unit + has_fragment if has_words or has_fragment or has_telling_unit else 0


def without_unit(labels: Sequence[Label], name: str, taken: Collection[int]) -> list[int]:
    """The columns that were passed over only for their unit. Those that are surest, and nearest the tailpipe, lead."""
    wanted = channels.NOX if name == "nox" else [signal.channel for signal in SIGNALS_BY_NAME[name]]
    ranks = {
        column: (vocabulary.is_upstream(label), not vocabulary.says_only(label, name), rank)
        for column, label in enumerate(labels)
        if column not in taken and label.unit is None and label.spelling not in _UNITS_OF_OTHER_THINGS
        for signal, rank in vocabulary.named(label)
        if signal.channel in wanted
    }
    return sorted(ranks, key=ranks.__getitem__)


def unit_problem(labels: Sequence[Label], name: str, columns: Sequence[int]) -> str:
    """Why the first of these columns is not read, and how to give its unit."""
    label = labels[columns[0]]
    has = f"the unit {quoted(label.spelling)}, which does not suit {name}" if label.spelling else "no unit"
    bases = " or ".join(base for signal in SIGNALS_BY_NAME[name] for base in signal.scales if base)
    return (
        f"Column {quoted(label.title)} has {has}, so it is not read. Give its true unit, such as {bases or 'none'}, "
        f"in the form {option(name, f'{reference(labels, columns[0])}:UNIT')}. The candidates are "
        f"{described(labels, columns)}"
    )


def is_named(label: Label, name: str) -> bool:
    """Whether the title's words suit the signal, whatever its unit."""
    named = {signal.channel for signal, _ in vocabulary.named(label)}
    return any(signal.channel in named for signal in SIGNALS_BY_NAME.get(name, ()))


def suits(label: Label, name: str) -> bool:
    """Whether the unit suits the signal, whatever the title's words."""
    if name == TIME:
        return label.unit is not None and label.unit.base == "s"
    return any(match(0, label, signal) for signal in SIGNALS_BY_NAME[name])


def described(labels: Sequence[Label], columns: Iterable[int]) -> str:
    """Such as ``#2 'Speed' (0, 31, 54)``, with values from the start, the middle and the end of its examples."""
    columns, shown = list(columns), []
    for column in columns[:_MOST_SHOWN]:
        values = list(dict.fromkeys(labels[column].examples()))
        few = dict.fromkeys(values[at] for at in (0, len(values) // 2, -1) if values)
        text = ", ".join(quoted(value, 20)[1:-1] for value in few) or "empty"
        shown.append(f"#{column + 1} {quoted(labels[column].title)} ({text})")
    return ", ".join(shown) + (f" and {len(columns) - len(shown)} more" if len(columns) > len(shown) else "")


def reference(labels: Sequence[Label], column: int) -> str:
    """The column's title if it is short, safe in a shell's double quotes and means no other; else its number."""
    title = labels[column].title
    is_safe = title.isprintable() and len(title) <= 80 and not set(title) & set('"$`!%')
    is_unique = [found for found, _ in mapped_columns(labels, title)] == [column]
    return title if is_safe and is_unique else f"#{column + 1}"


def option(name: str, wanted: str) -> str:
    return f"--column {name}={shell_quoted(wanted)}"
