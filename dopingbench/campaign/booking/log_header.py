"""What a log says of itself in the lines above its columns: whose it is, when it was driven, and under which load."""

import contextlib
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from dopingbench.campaign.booking.dates import iso_date
from dopingbench.campaign.settings.log_header import LogHeaderSettings
from drive_data import Conditions, InputError, Trip
from drive_data.files import MAX_BYTES, Text, quoted
from drive_data.kinematics import KG_PER_LB, KM_PER_MILE, N_PER_LBF
from drive_data.tables import Table, numerals, parts, timestamps, units
from drive_data.trips import Provenance, vin_sha256

# Labels and units are compared by their letters and digits alone.
_USUAL_LABELS = {
    "vin": "vin|vehiclevin|vehicleidentificationnumber|chassis(no|number)|fin|fahrgestell(nr|nummer)",
    "date": "(test|start)?date(time)?|dateoftest|teststart|starttime|(test|prüf)?datum",
    "test_number": "test(no|nr|number|id|nummer)|prüf(nr|nummer)",
    "mass_kg": "(vehicle)?testmass|testweight|etw|inertia|prüfmasse|testmasse",
    "f0_n": "(roadload)?f0|(target)?coeffa",
    "f1_n_per_kmh": "(roadload)?f1|(target)?coeffb",
    "f2_n_per_kmh2": "(roadload)?f2|(target)?coeffc",
}
_UNITS = {
    "mass_kg": {"kg": 1.0, "lb": KG_PER_LB, "lbs": KG_PER_LB},
    "f0_n": {"n": 1.0, "lbf": N_PER_LBF},
    "f1_n_per_kmh": {"nkmh": 1.0, "nkph": 1.0, "lbfmph": N_PER_LBF / KM_PER_MILE},
    "f2_n_per_kmh2": {"nkmh2": 1.0, "nkph2": 1.0, "lbfmph2": N_PER_LBF / KM_PER_MILE**2},
}
_NUMBER_AND_UNIT = re.compile(r"([-+]?[\d.,]+(?:[eE][-+]?\d+)?)\s*(.*)")
_LONGEST = 80


def with_header(
    trip: Trip, log: Path, sheet: str | None, settings: LogHeaderSettings, *, keep_vin: bool
) -> Trip:
    """Return the log's trip with what its header says, and a note for each line that cannot be read.

    What the trip knows already outranks the header. Without ``keep_vin``, only the hash of the VIN is kept.
    """
    facts: dict[str, str] = {}
    notes = []
    for name, value, unit in _entries(log, sheet, settings):
        try:
            facts.setdefault(name, _read(name, value, unit, settings))
        except ValueError as error:
            shown = "its VIN" if name == "vin" else f"its {name}, {quoted(f'{value} {unit}'.strip())},"
            notes.append((name, f"In the log's header, {shown} {error}, so it is not used."))
    vin = trip.provenance.vin or facts.get("vin")
    said = Provenance(driven=facts.get("date"), test_number=facts.get("test_number"))
    trip = replace(
        trip,
        meta={**said.as_meta(), **trip.meta},
        notes=(*trip.notes, *(note for name, note in notes if name not in facts)),
    )
    return with_vin(trip, vin, keep=keep_vin).assuming(Conditions.from_meta(facts))


def with_vin(trip: Trip, vin: str | None, *, keep: bool) -> Trip:
    """Return the trip as one of the car with this VIN, if one is given."""
    if not vin:
        return trip
    return trip.stating(Provenance(vin=_plain(vin).upper() if keep else None, vin_sha256=vin_sha256(vin)))


def _plain(text: str) -> str:
    return re.sub(r"[\W_]", "", text.replace("²", "2").casefold())


def _entries(log: Path, sheet: str | None, settings: LogHeaderSettings) -> Iterator[tuple[str, str, str]]:
    """Yield the name, the value and the unit of each fact. A workbook may have them on a sheet of their own."""
    labels = {
        name: re.escape(_plain(_label_and_unit(own)[0])) if (own := getattr(settings, name)) else usual
        for name, usual in _USUAL_LABELS.items()
    }
    for part in parts(log, MAX_BYTES, sheet):
        with contextlib.suppress(InputError):  # it is no table, and has no such lines
            lines, first_row = _above_the_columns(Table(Text.of(part.read())))
            for title, rest in (pair for line in lines for pair in _pairs(line)):
                label, unit = _label_and_unit(title)
                for name in (name for name in labels if re.fullmatch(labels[name], _plain(label))):
                    yield name, *_value_and_unit(name, unit, rest)
            dated = (cell for cell in first_row if re.match(r"\d{4}-\d\d-\d\d", cell))
            yield from (("date", cell, "") for cell in dated)


def _above_the_columns(table: Table) -> tuple[list[list[str]], list[str]]:
    """Return the comments and the rows above the columns' titles, and the first row of readings."""
    rows = [list(filter(None, cells)) for _, cells in table.head]
    starts = (
        i for i, row in enumerate(rows) if row[0][0].isdigit() and any(map(numerals.is_number, row[1:]))
    )
    end = first = next(starts, len(rows))
    if first < len(rows):
        titled = (i for i in reversed(range(first)) if timestamps.time_columns([*map(units.label, rows[i])]))
        end = next(titled, max(0, first - 1))
    comments = [
        [cell.strip() for cell in line.lstrip("# ").split(table.delimiter)] for line in table.comments
    ]
    return [*comments, *rows[:end]], rows[first] if first < len(rows) else []


def _pairs(cells: Sequence[str]) -> Iterator[tuple[str, list[str]]]:
    """Yield each cell that may be a label, with what follows it. One cell may hold both, as in ``VIN: …``.

    A cell that recurs in its line heads columns, as ``F0`` does in a log of VCDS.
    """
    counts = Counter(cells)
    for index, cell in enumerate(cells):
        title, *value = (part.strip() for part in re.split("[:=]", cell[: 2 * _LONGEST], maxsplit=1))
        if counts[cell] == 1 and (rest := [*filter(None, [*value, *cells[index + 1 : index + 3]])]):
            yield title, rest


def _label_and_unit(title: str) -> tuple[str, str]:
    label, *unit = re.split(r"[(\[]", title, maxsplit=1)
    return label, "".join(unit).removesuffix("]").removesuffix(")")


def _value_and_unit(name: str, unit: str, rest: Sequence[str]) -> tuple[str, str]:
    """A unit may stand in the label, in a cell before or after the value, or in the value's own cell."""
    value, after = [*rest, ""][:2]
    if after and (value.startswith("[") or _plain(value) in _UNITS.get(name, ())):
        return after, value.strip("[]")
    if name in _UNITS and (match := _NUMBER_AND_UNIT.fullmatch(value)):
        is_a_unit = _plain(after) in _UNITS[name] or "/" in after.partition("(")[0].partition("[")[0]
        return match[1], match[2] or unit or (after if is_a_unit else "")
    return value, ""


def _read(name: str, value: str, unit: str, settings: LogHeaderSettings) -> str:
    if name == "date":
        return iso_date(value, settings.date_order)
    if name == "vin" and not re.fullmatch(r"(?=.*\d)[a-z\d]{6,20}", _plain(value)):
        raise ValueError("does not look like one")
    if name not in _UNITS:
        return value[:_LONGEST]
    if unit and _plain(unit) not in _UNITS[name]:
        raise ValueError("has an unknown unit")
    scale = _UNITS[name].get(_plain(unit), 1.0)
    readings = {f"{number * scale:.6e}" for number in numerals.readings(value).values()}
    plausible = [text for text in readings if Conditions.from_meta({name: text}).known()]
    if len(plausible) != 1:
        raise ValueError("is not one plausible number")
    return plausible[0]
