"""One column for each channel, once the values of the selected columns are known."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from acquisition import channels
from acquisition.importers.columns import advice, vocabulary
from acquisition.importers.columns.advice import UnclearColumnsError
from acquisition.importers.columns.mapping import SIGNALS_BY_NAME
from acquisition.importers.columns.matching import Match
from acquisition.readings import not_available
from acquisition.readings.fill import fill, well_filled
from acquisition.readings.marks import Mask
from drive_data import InputError
from drive_data.files import quoted
from drive_data.kinematics import Floats
from drive_data.tables import fold
from drive_data.tables.units import Label
from drive_data.trips import Series

_ESSENTIAL = (channels.SPEED, *channels.NOX, *channels.FLOWS)
"""A figure rests on these, so doubt about one refuses the log. Any other is dropped with a note."""
_OF_AN_ANALYSER = (channels.NOX_MASS, channels.NOX_PPM, *vocabulary.PARTS_OF_NOX)
_GUARDED_BY = {
    vocabulary.SAMPLING.channel: (*_OF_AN_ANALYSER, channels.CO2),
    vocabulary.MODE.channel: (*_OF_AN_ANALYSER, channels.CO2),
    vocabulary.VALID.channel: _OF_AN_ANALYSER,
    **{flag.channel: (channel,) for channel, flag in vocabulary.STABLE.items()},
    **{report: (channel,) for report, channel in vocabulary.REPORTED_ON.items()},
}
"""Each flag that says whether an instrument is measuring, with the channels that it speaks for."""
_FLAG_UP, _FLAG_NOT_AVAILABLE, _NO_FAILURE = 1, 3, 31  # as in J1939
_ALL_ONES = (0xFFFF, 0xFFFF_FFFF)
"""No reading as written, whatever the unit."""
_LARGEST = 1e30  # so that no scaling overflows
_AGREEMENT, _AGREEMENT_OF_NAMESAKES, _AGREEMENT_OF_SPEEDS = 0.01, 0.05, 0.2
_FILL_STEP_S = 10
_NEARLY_EMPTY = 0.1
_STANDING_KMH = 5.0
_BEHIND_A_CATALYST = (0.002, 0.5)
"""A concentration that is this share of another was measured behind a catalyst. A smaller share is a wrong unit."""
_MOST_IMPLAUSIBLE_SHARE, _MOST_MARKS = 0.2, 2


@dataclass(frozen=True, eq=False)
class Column:
    """``series`` is in the unit of the channel."""

    match: Match
    label: Label
    series: Series

    @classmethod
    def converted(cls, match: Match, label: Label, written: Series) -> "Column":
        is_code = np.isin(written.values, _ALL_ONES)
        sampled = np.isfinite(written.values) & np.isfinite(written.time_s)
        if match.signal.channel not in channels.NOX:  # as in ``sifted``: only NOx is not bridged
            sampled &= ~is_code
        values = np.clip(written.values[sampled], -_LARGEST, _LARGEST) * match.scale + match.offset
        series = Series(written.time_s[sampled], np.where(is_code[sampled], np.nan, values))
        return cls(match, label, series.in_order())

    @property
    def channel(self) -> str:
        return self.match.signal.channel

    @property
    def title(self) -> str:
        return quoted(self.label.title)

    @property
    def span_s(self) -> tuple[float, float]:
        time_s = self.series.time_s
        return (time_s[0], time_s[-1]) if time_s.size else (np.inf, np.inf)

    def readings(self) -> Series:
        return replace(self.series, values=not_available.only_readings(self.channel, self.series.values))

    def agrees_with(self, other: "Column", share: float = _AGREEMENT) -> bool:
        """Summed over the times at which both have a reading. A column without any contradicts nothing."""
        own, others = self.paired_with(other)
        if not own.size:
            return self.is_namesake_of(other) or bool(np.isnan(other.readings().values).all())
        return bool(np.abs(others - own).sum() <= share * np.abs(own).sum())

    def is_namesake_of(self, other: "Column") -> bool:
        """Apps log a signal twice if two ECUs send it, and loggers go on under the same name after a restart."""
        return fold(self.label.title) == fold(other.label.title)

    def paired_with(self, other: "Column") -> tuple[Floats, Floats]:
        """The values of both, at the times at which both have a reading."""
        own = self.readings()
        others = other.readings().at(own.time_s)
        first_s, last_s = other.span_s
        both = np.isfinite(own.values + others) & (own.time_s >= first_s) & (own.time_s <= last_s)
        return own.values[both], others[both]

    def continued_by(self, other: "Column") -> "Column":
        """With the other's samples from the times at which this one has no reading."""
        own, more = self.series, other.series
        is_kept = np.isfinite(self.readings().values) | np.isnan(other.readings().at(own.time_s))
        kept = Series(own.time_s[is_kept], np.zeros(is_kept.sum()))
        is_new = np.isnan(kept.at(more.time_s, hold_s=kept.interval_s() / 2))
        joined = Series(
            np.append(kept.time_s, more.time_s[is_new]), np.append(own.values[is_kept], more.values[is_new])
        )
        return replace(self, series=joined.in_order())


class Choice:
    """``columns`` are by channel, and ``notes`` say what was assumed or left out on the way."""

    def __init__(self, source: str, labels: Sequence[Label], selected: Iterable[Column]) -> None:
        self._source, self._labels = source, labels
        self.notes: list[str] = []
        rivals: defaultdict[str, list[Column]] = defaultdict(list)
        for column in selected:
            rivals[column.channel].append(column)
        self.columns = {channel: best for channel, each in rivals.items() if (best := self._best(each))}
        for column in self.columns.values():
            self._require_plausible(column)
        self._keep_gps_speed(rivals[channels.SPEED])
        for flag in sorted(_GUARDED_BY.keys() & self.columns.keys()):
            self._obey(self.columns.pop(flag))
        self._add_up_nox()

    def require_numbered(self) -> None:
        """A concentration without a number, beside others with one, may be the one at the tailpipe."""
        plain = self.columns.get(channels.NOX_PPM)
        numbered = [self.columns[name] for name in channels.NOX_CONCENTRATIONS if name in self.columns]
        if channels.NOX_MASS in self.columns or not plain or not numbered:
            return
        if not any(map(plain.agrees_with, numbered)):
            titles = advice.described(self._labels, (each.match.column for each in (plain, *numbered)))
            raise UnclearColumnsError(
                f"{self._source}: column {plain.title} does not say which NOx sensor it is. Number it, "
                f"or choose one alone with --column nox=NAME. The candidates are {titles}.",
                self._tailpipe([plain, *numbered]),
            )

    def _best(self, rivals: list[Column]) -> Column | None:
        best, *others = self._with_banks_added(_joined(rivals))
        if others:
            best, differing = _surest([best, *others])
            if not self._settle(best, differing):
                return None
        # An empty sensor stays, since the others are numbered and judged by it.
        return best if len(best.series.values) or best.channel in channels.NOX_CONCENTRATIONS else None

    def _with_banks_added(self, rivals: list[Column]) -> list[Column]:
        """The two banks of an engine each carry half of a flow, so they are no rivals however well they agree."""
        banks = [
            rival for rival in rivals if rival.channel in channels.FLOWS and vocabulary.bank(rival.label)
        ]
        if len(banks) != 2 or vocabulary.bank(banks[0].label) == vocabulary.bank(banks[1].label):
            return rivals
        first, second = (each.readings() for each in banks)
        self.notes.append(f"{banks[0].title} and {banks[1].title} are added up.")
        both = replace(banks[0], series=replace(first, values=first.values + second.at(first.time_s)))
        return [both, *(rival for rival in rivals if rival not in banks)]

    def _settle(self, first: Column, differing: list[Column]) -> bool:
        """Whether the first column may be used although these differ from it."""
        if not differing:
            return True
        titles = advice.described(self._labels, (each.match.column for each in (first, *differing)))
        if all(first.is_namesake_of(c) and first.agrees_with(c, _AGREEMENT_OF_NAMESAKES) for c in differing):
            self.notes.append(f"{titles} have one title and differ a little. The first is used.")
            return True
        problem = f"{titles} could each be {first.channel}, and they differ."
        name = _name_in_a_mapping(first.match.signal)
        remedy = f" Choose one with --column {name}=NAME, or by its number." if name else ""
        if first.channel in _ESSENTIAL:
            raise UnclearColumnsError(
                f"{self._source}: {problem}{remedy}", self._tailpipe([first, *differing])
            )
        if first.channel not in channels.POSITIONS:
            self.notes.append(f"{problem} None is used.{remedy}")
        return False

    def _tailpipe(self, rivals: list[Column]) -> dict[str, str]:
        """A mapping for the concentration that is far below all others, unless its title speaks against it."""
        for column in rivals:
            pairs = [column.paired_with(other) for other in rivals if other is not column]
            least, most = _BEHIND_A_CATALYST
            is_lowest = all(least * others.sum() < own.sum() < most * others.sum() for own, others in pairs)
            is_ppm = column.channel in channels.NOX and column.channel != channels.NOX_MASS
            # Beside a plain "NOx", a title with further words may be the room's or a deviation.
            is_plain = [vocabulary.says_only(each.label, "nox") for each in (column, *rivals)]
            is_fit = is_plain[0] or not any(is_plain) or vocabulary.names_a_place(column.label)
            if is_ppm and is_lowest and is_fit and not vocabulary.is_upstream(column.label):
                return {"nox": advice.reference(self._labels, column.match.column)}
        return {}

    def _keep_gps_speed(self, speeds: list[Column]) -> None:
        """Where the speed is the car's own, the satellites' serves to check it."""
        of_satellites = [column for column in speeds if vocabulary.is_of_satellites(column.label)]
        if (
            of_satellites
            and (own := self.columns.get(channels.SPEED))
            and not vocabulary.is_of_satellites(own.label)
        ):
            self.columns[channels.GPS_SPEED] = replace(of_satellites[0], series=of_satellites[0].readings())

    def _require_plausible(self, column: Column) -> None:
        """One or two impossible values, however often, are marks for "no reading". Many are a wrong unit."""
        channel, values = column.channel, column.series.values
        if channel not in _ESSENTIAL:
            return
        wrong = not_available.faults(channel, values).impossible
        may_be_silent = not wrong.all() or channel in channels.NOX_CONCENTRATIONS
        are_marks = may_be_silent and len(np.unique(values[wrong])) <= _MOST_MARKS
        if wrong.sum() > _MOST_IMPLAUSIBLE_SHARE * len(wrong) and not are_marks:
            limits = not_available.LIMITS[channel]
            raise InputError(
                f"{self._source}: column {column.title} has {wrong.sum()} values outside "
                f"{limits.lowest:g} to {limits.highest:g} as {channel}. Check its unit and its decimal mark."
            )

    def _obey(self, flag: Column) -> None:
        """Blank an instrument's values while its latest flag says that it is not measuring."""
        is_off = _not_measuring(flag)
        guarded = self.columns.keys() & _GUARDED_BY[flag.channel]
        if not is_off.any() or not guarded:
            return
        for channel in guarded:
            series = self.columns[channel].series
            latest = np.maximum(flag.series.time_s.searchsorted(series.time_s, side="right") - 1, 0)
            blanked = replace(series, values=np.where(is_off[latest], np.nan, series.values))
            self.columns[channel] = replace(self.columns[channel], series=blanked)
        self.notes.append(
            f"{is_off.sum()} rows in which {flag.title} says that NOx was not being measured are left out."
        )

    def _add_up_nox(self) -> None:
        no, no2 = (self.columns.pop(name, None) for name in vocabulary.PARTS_OF_NOX)
        if no and no2:
            total = no.series.values + no2.series.at(no.series.time_s)
            self.columns[channels.NOX_PPM] = replace(no, series=replace(no.series, values=total))
            self.notes.append(f"NOx is the sum of {no.title} and {no2.title}.")


def _surest(rivals: list[Column]) -> tuple[Column, list[Column]]:
    """The surest column among those that are well filled, and the others that should agree with it and do not."""
    fills = [fill(rival.readings(), _FILL_STEP_S) * _moves(rival) for rival in rivals]
    full = well_filled(rivals, fills)
    best = min(full, key=lambda rival: rival.match.rank)
    # Further words may make a speed something else, as in "Lead vehicle speed".
    is_wordy = best.channel == channels.SPEED and best.match.rank >= 0 and not _is_plain_speed(best)

    def differs(rival: Column, filled: float) -> bool:
        if rival.match.rank != best.match.rank:
            is_plainer = is_wordy and rival in full and _is_plain_speed(rival)
            return is_plainer and not best.agrees_with(rival, _AGREEMENT_OF_SPEEDS)
        # Fewer readings do not rule out a NOx column, as the sensor behind a catalyst wakes up last.
        counts = rival in full or rival.is_namesake_of(best) or best.channel in channels.NOX
        return counts and filled > _NEARLY_EMPTY * max(fills) and not best.agrees_with(rival)

    return best, [
        rival
        for rival, filled in zip(rivals, fills, strict=True)
        if rival is not best and differs(rival, filled)
    ]


def _is_plain_speed(column: Column) -> bool:
    return vocabulary.says_only(column.label, "speed")


def _joined(rivals: list[Column]) -> list[Column]:
    """Namesakes become one column, if they agree wherever both have a reading. The earliest leads."""
    joined: list[Column] = []
    for column in sorted(rivals, key=lambda rival: rival.span_s[0]):
        for place, earlier in enumerate(joined):
            if earlier.is_namesake_of(column) and earlier.agrees_with(column):
                joined[place] = earlier.continued_by(column)
                break
        else:
            joined.append(column)
    return sorted(joined, key=lambda rival: rival.match.column)


def _moves(column: Column) -> float:
    """A weight for the column's fill. A speed that stays at walking pace is an accuracy, or a GPS's on rollers."""
    is_standing = column.channel == channels.SPEED and not (column.readings().values > _STANDING_KMH).any()
    return 1e-9 if is_standing else 1.0


def _not_measuring(flag: Column) -> Mask:
    values = flag.series.values
    if (what := flag.channel.partition(" ")[2]) == "self diagnosis":
        return np.asarray(values == _FLAG_UP)
    if what.endswith("fmi"):  # a column that never has the code for no failure is not sent
        return np.asarray((values < _NO_FAILURE) & (values == _NO_FAILURE).any())
    is_off = np.isfinite(values) & (values != _FLAG_UP)
    # A sensor that is never stable does not send the flag.
    if flag.match.signal not in (vocabulary.SAMPLING, vocabulary.MODE):
        is_off &= (values != _FLAG_NOT_AVAILABLE) & (values == _FLAG_UP).any()
    return np.asarray(is_off)


def _name_in_a_mapping(signal: vocabulary.Signal) -> str | None:
    """A mapping has no names for bank 2 or for corrected values, so such a column is offered as sensor 2."""
    for name, signals in SIGNALS_BY_NAME.items():
        if signal in signals:
            return name
    return "nox2" if signal.channel in channels.NOX else None
