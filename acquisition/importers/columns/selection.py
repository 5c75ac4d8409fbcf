"""From a log's columns to a trip: which are worth reading, and what to say if they give no NOx mass."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from acquisition import channels
from acquisition.importers import cross_checks
from acquisition.importers.columns import advice, proposals, vocabulary
from acquisition.importers.columns.advice import UnclearColumnsError
from acquisition.importers.columns.choice import Choice, Column
from acquisition.importers.columns.mapping import SIGNALS_BY_NAME
from acquisition.importers.columns.matching import BY_ID, Match, match
from acquisition.importers.gaps import assemble_log
from acquisition.importers.request import Request
from drive_data import Conditions, InputError, Trip
from drive_data.files import quoted
from drive_data.kinematics import Floats
from drive_data.tables import Columns, numerals, timestamps
from drive_data.tables.units import Label
from drive_data.trips import YES_OR_NO, Instrument, Provenance, Series

_ENGINE_OUT = "is NOx before the catalyst."
_STATE_WORDS = {
    **YES_OR_NO,
    **dict.fromkeys(["sample", "sampling", "measure", "measuring", "stable", "valid", "ready"], True),
    **dict.fromkeys(["zero", "span", "zero gas", "span gas", "audit", "calibration", "ambient"], False),
    **dict.fromkeys(["purge", "standby", "warm-up", "not stable", "invalid", "not ready"], False),
}


class Selection:
    """The columns worth reading, before any value is known. The user's mapping outranks what titles suggest."""

    def __init__(
        self, source: str, labels: Sequence[Label], suggested: Sequence[Match], request: Request
    ) -> None:
        self._source, self._labels, self._request = source, labels, request
        self._notes: list[str] = []
        self._no_diluted_flow: str | None = None
        mapped = [
            self._mapped(name, column, label)
            for name, wanted in request.columns.items()
            if name in SIGNALS_BY_NAME
            for column, label in advice.require_columns(source, labels, name, wanted)
        ]
        self._matches = self._of_one_gas(mapped + self._still_open(suggested, mapped))
        if not any(m.signal.channel == channels.SPEED for m in self._matches):
            hint, proposal = self._hint("speed")
            raise UnclearColumnsError(f"{source} has no vehicle speed. {hint}.", proposal)

    @property
    def columns(self) -> list[int]:
        return sorted({m.column for m in self._matches})

    def is_state(self, column: int) -> bool:
        """Loggers write the car's state in words as often as in numbers: read it with ``states``."""
        return any(m.column == column and m.signal.channel in vocabulary.STATES for m in self._matches)

    def numbers(self, column: int, columns: Columns, at: int | None = None) -> Floats:
        """The values of a selected column, which stands ``at`` another place in some layouts."""
        at = column if at is None else at
        if self.is_state(column):
            return states(columns.cells(at))
        try:
            return columns.numbers(at, timestamps.NO_READING)
        except InputError:
            if any(m.column == column and not self._is_optional(m) for m in self._matches):
                raise
            return np.full(len(columns), np.nan)

    def trip(
        self,
        read: Callable[[int], Series],
        kind: str,
        notes: Sequence[str] = (),
        records_s: Sequence[Floats] = (),
    ) -> Trip:
        """``read`` gives a column as written. An empty cell is a moment at which it was not sampled."""
        selected = [Column.converted(m, self._labels[m.column], read(m.column)) for m in self._matches]
        choice = Choice(self._source, self._labels, selected)
        if not self._request.nox_sensor:
            choice.require_numbered()
        chosen = choice.columns
        series = {name: column.series for name, column in chosen.items()}
        records_s = [*records_s, *(column.series.time_s for column in selected)]
        trip = _with_instrument(
            assemble_log(series, self._source, self._request, kind, records_s), chosen, kind
        )
        trip = cross_checks.with_findings(trip, self._on_the_speed(chosen[channels.SPEED]))
        notes = [*notes, *self._notes, *choice.notes]
        if missing := trip.provenance.nox_missing:
            missing, proposal = self._with_advice(missing, chosen)
            if self._request.require_nox:
                raise UnclearColumnsError(f"{self._source} {missing}.{advice.WITHOUT_NOX}", proposal)
            trip = trip.stating(Provenance(nox_missing=missing))
        else:
            notes += self._on_other_nox(trip, chosen)
        caveats = dict.fromkeys(column.match.caveat for column in chosen.values() if column.match.caveat)
        return replace(trip, notes=(*notes, *caveats, *trip.notes))

    def _on_the_speed(self, used: Column) -> list[cross_checks.Finding]:
        """A finding if the speed may be that of something else. An unread column of the car's refuses the log."""
        is_known = "speed" in self._request.columns or used.match.rank == BY_ID
        if is_known or vocabulary.is_the_cars_speed(used.label):
            return []
        unread = advice.without_unit(self._labels, "speed", self.columns)
        if any(vocabulary.says_only(self._labels[column], "speed") for column in unread):
            hint, proposal = self._hint("speed")
            raise UnclearColumnsError(
                f"{self._source}: {used.title} may not be the car's speed. {hint}.", proposal
            )
        doubt = f"its speed is from {used.title}, a title that does not say that it is the car's"
        return [cross_checks.Finding(f"{doubt}. If it is, name it with --column speed=NAME")]

    def _on_other_nox(self, trip: Trip, chosen: dict[str, Column]) -> list[str]:
        """Notes on NOx that may not be the tailpipe's. If an unread column may be, the log is refused."""
        if self._request.nox_sensor or any(name.startswith("nox") for name in self._request.columns):
            return []
        used = _nox_column(trip, chosen)
        is_upstream = used is not None and vocabulary.is_upstream(used.label)
        unread = advice.without_unit(self._labels, "nox", self.columns)
        rivals = unread if is_upstream or trip.nox_sensor == 1 else []
        if used and used.channel == channels.NOX_PPM and not rivals:
            rivals = [column for column in unread if vocabulary.names_a_place(self._labels[column])]
        if is_upstream:
            likely = (
                column for column in advice.candidates(self._labels, "nox") if column not in self.columns
            )
            rivals = rivals or [column for column in likely if advice.suits(self._labels[column], "nox")]
        hint, proposal = self._hint("nox") if unread or rivals else ("", {})
        if not all(vocabulary.is_upstream(self._labels[column]) for column in rivals):
            raise UnclearColumnsError(
                f"{self._source} {'would' if is_upstream else 'may'} give the NOx before the catalyst. {hint}. "
                "For the NOx before the catalyst, give --nox-sensor 1.",
                proposal,
            )
        if unread:
            return [f"{hint}."]
        beside = used.match.column + 1 if used else len(self._labels)
        if any(not label.title and any(label.examples()) for label in self._labels[beside : beside + 1]):
            return [
                f"Column #{beside + 1} has no title, and is not read. If the NOx title before it was merged over "
                "both, it may be the sensor behind the catalyst: choose with --column nox=#NUMBER:UNIT."
            ]
        return [f"By its title, {used.title} {_ENGINE_OUT}"] if used and is_upstream else []

    def _is_optional(self, found: Match) -> bool:
        """Nobody asked for these columns, so text in one does not refuse the log."""
        positions = () if self._request.keep_private else channels.POSITIONS
        return found.signal.channel in (channels.ODOMETER, channels.ALTITUDE, *channels.ROAD_LOAD, *positions)

    def _mapped(self, name: str, column: int, label: Label) -> Match:
        for signal in SIGNALS_BY_NAME[name]:
            if found := match(column, label, signal):
                return found
        labels = [*self._labels[:column], label, *self._labels[column + 1 :]]
        raise InputError(f"{self._source}: {advice.unit_problem(labels, name, [column])}.")

    def _still_open(self, suggested: Sequence[Match], mapped: Sequence[Match]) -> list[Match]:
        """The suggestions whose channel and column the user's options have not settled."""
        settled = {m.signal.channel for m in mapped}
        if "nox" in self._request.columns:
            settled.update(channels.NOX)
        elif settled.intersection(channels.NOX):  # these two would outrank or rival the mapped sensor
            settled.update((channels.NOX_MASS, channels.NOX_PPM))
        speeds = [self._labels[m.column] for m in suggested if m.signal.channel == channels.SPEED]
        if not self._request.keep_private and any(map(vocabulary.is_of_satellites, speeds)):
            settled.update(
                channels.POSITIONS
            )  # they would only check the speed, as the satellites' speed does
        taken = {m.column for m in mapped}
        return [m for m in suggested if m.signal.channel not in settled and m.column not in taken]

    def _of_one_gas(self, matches: list[Match]) -> list[Match]:
        """A concentration in diluted exhaust goes only with the diluted flow, and one in raw exhaust with the raw."""
        nox = [m for m in matches if m.signal.channel in channels.NOX]
        if nox:  # NO and NO2 only stand in for it
            matches = [m for m in matches if m.signal.channel not in vocabulary.PARTS_OF_NOX]
        diluted = [m for m in nox if self._is_diluted_concentration(m)]
        if diluted and len(diluted) == len(nox):
            return self._with_diluted_flow(matches, diluted[0])
        return [m for m in matches if m not in diluted and m.signal != vocabulary.DILUTED_FLOW]

    def _is_diluted_concentration(self, nox: Match) -> bool:
        return nox.signal != vocabulary.NOX_MASS and vocabulary.is_diluted(self._labels[nox.column])

    def _with_diluted_flow(self, matches: list[Match], nox: Match) -> list[Match]:
        """It takes the place of the engine's flows. A flow that the user has mapped is taken to be diluted."""
        diluted_flow = vocabulary.DILUTED_FLOW.channel
        wanted = channels.EXHAUST if "exhaust" in self._request.columns else diluted_flow
        flows = [m for m in matches if m.signal.channel == wanted]
        if flows:
            self._notes.append(
                f"{self._title(nox)} is diluted, so {self._title(flows[0])} is taken as the diluted flow. "
                "NOx in the dilution air is not subtracted."
            )
        else:
            self._no_diluted_flow = (
                f"has NOx only in diluted exhaust ({self._title(nox)}), which needs the diluted flow and not "
                "the engine's. Log the CVS flow or NOx mass, or name the diluted flow with --column exhaust=NAME:UNIT"
            )
        rest = [m for m in matches if m.signal.channel not in (diluted_flow, channels.EXHAUST, channels.AIR)]
        return rest + [m._replace(signal=vocabulary.DILUTED_FLOW) for m in flows]

    def _with_advice(self, missing: str, chosen: dict[str, Column]) -> tuple[str, dict[str, str]]:
        """Why there is no NOx mass and which columns may give it, with a proposal."""
        if self._no_diluted_flow:
            return self._no_diluted_flow, {}
        if not chosen.keys() & channels.NOX:
            hint, proposal = self._hint("nox")
        elif "no exhaust flow" in missing:
            hint, proposal = self._hint("exhaust", "air")
        else:
            return missing, {}
        return f"{missing}. {hint}", proposal

    def _hint(self, *names: str) -> tuple[str, dict[str, str]]:
        """What to say of the columns that may hold one of these signals, and a proposal if the evidence gives one."""
        for name in names:
            if columns := advice.without_unit(self._labels, name, self.columns):
                proposal = proposals.with_usual_unit(self._labels, name, columns)
                return advice.unit_problem(self._labels, name, columns), proposal
        return advice.choices(self._labels, names[0], self.columns), {}

    def _title(self, found: Match) -> str:
        return quoted(self._labels[found.column].title)


def is_engine_out(trip: Trip) -> bool:
    """Whether the trip's NOx is from sensor 1, or from a column whose title places it before the catalyst."""
    return trip.nox_sensor == 1 or any(note.endswith(_ENGINE_OUT) for note in trip.notes)


def _nox_column(trip: Trip, chosen: dict[str, Column]) -> Column | None:
    if trip.nox_sensor:
        return chosen.get(channels.nox_ppm(trip.nox_sensor))
    # Only a mass that was worked out from a concentration has a flow behind it.
    return chosen.get(channels.NOX_PPM if trip.provenance.flow_source else channels.NOX_MASS)


def _with_instrument(trip: Trip, chosen: dict[str, Column], kind: str) -> Trip:
    """``assemble`` calls all NOx without a sensor's number an analyser's. Only an RDE file is sure to be that."""
    column = _nox_column(trip, chosen)
    if column and trip.provenance.nox_source == "analyser" and kind != "RDE exchange":
        return trip.stating(Provenance(nox_source=f"column {column.title}"))
    if column and trip.nox_sensor and vocabulary.is_of_an_analyser(column.label):
        return trip.stating(Conditions(instrument=Instrument.ANALYSER))
    return trip


def states(cells: Iterable[str]) -> Floats:
    """Other words than those for yes and no are no reading. They never cost the user the rest of the log."""

    @cache
    def value(cell: str) -> float:
        if (state := _STATE_WORDS.get(cell.casefold())) is not None:
            return float(state)
        return min(numerals.readings(cell).values(), default=np.nan)

    return np.fromiter(map(value, cells), np.float64)
