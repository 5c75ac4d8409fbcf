"""Which columns could hold which signals, as far as their titles and units tell."""

from collections.abc import Sequence
from typing import NamedTuple

from acquisition import channels
from acquisition.importers.columns import road_load, vocabulary
from acquisition.importers.columns.vocabulary import Signal
from drive_data.files import quoted
from drive_data.tables.units import Label, unit

_BY_VOLUME = {
    channels.AIR: f"Air flow is given by volume, and is taken to weigh {vocabulary.AIR_G_PER_L} g/L.",
    channels.EXHAUST: "Exhaust flow is given by volume, and is taken at 20 °C: "
    f"{vocabulary.EXHAUST_G_PER_L} g/L. Normal litres and cubic metres are taken at 0 °C.",
}
_BY_VOLUME[vocabulary.DILUTED_FLOW.channel] = _BY_VOLUME[channels.EXHAUST]
BY_ID = -3
"""The rank of a column that is known by its logger's id, which is above any that a title can earn."""
_BY_VOLUME_RANK = 0.5
"""Added to the rank, so that a mass flow wins where the titles are equally sure."""


class Match(NamedTuple):
    """The lower the rank, the surer. ``caveat`` is what to note if the column is used."""

    column: int
    signal: Signal
    rank: float
    scale: float
    offset: float
    caveat: str = ""


def match(column: int, label: Label, signal: Signal, rank: float = 0) -> Match | None:
    """None if the unit does not suit."""
    found = label.unit
    if signal.channel == channels.SPEED and label.spelling.casefold() in ("ms", "m.s"):
        found = unit("m/s")  # for a speed, that cannot be milliseconds
    scale = vocabulary.scale(signal, found, label.spelling)
    if scale is None:
        return None
    if found is None:
        return Match(column, signal, rank, scale, 0)
    caveat = ""
    if found.base == "l/s" and signal.channel in _BY_VOLUME:
        rank, caveat = rank + _BY_VOLUME_RANK, _BY_VOLUME[signal.channel]
    elif found.base == "ppm" and vocabulary.is_dry(label):
        caveat = f"Column {quoted(label.title)} is of dried gas, which overstates NOx by up to a tenth."
    return Match(column, signal, rank, scale * found.scale, found.offset, caveat)


def recognise(labels: Sequence[Label]) -> list[Match]:
    """Where J1939's speed has no unit, the log is taken to be in J1939's units throughout.

    An engine's speed without a unit is in rpm in any log.
    """
    is_j1939 = any(_lacks_unit(label) and vocabulary.j1939_unit(label) == "km/h" for label in labels)
    matches = []
    for column, label in enumerate(labels):
        usual = vocabulary.j1939_unit(label) if _lacks_unit(label) else None
        assumed = usual if is_j1939 or usual == "rpm" else None
        if setting := road_load.setting(label):
            matches.append(Match(column, Signal(setting[0], {}), 0, setting[1], 0))
            continue
        for signal, rank in vocabulary.named(label):
            if found := match(column, label._replace(spelling=assumed or label.spelling), signal, rank):
                caveat = f"Column {quoted(label.title)} has no unit, and is taken to have J1939's: {assumed}."
                matches.append(found._replace(caveat=caveat) if assumed and is_j1939 else found)
    return _without_engine_out_mass(_with_few_witnesses(matches), labels)


def _with_few_witnesses(matches: list[Match]) -> list[Match]:
    """One odometer is enough to check the speed, and each column that is read takes time."""
    spare = [m for m in matches if m.signal == vocabulary.ODOMETER][1:]
    return [m for m in matches if m not in spare]


def _lacks_unit(label: Label) -> bool:
    """A number in brackets is the signal's id."""
    return not label.spelling or label.spelling.isdigit()


def _without_engine_out_mass(matches: list[Match], labels: Sequence[Label]) -> list[Match]:
    """A mass outranks any concentration, but what goes into the catalyst must not outrank what comes out."""
    nox = [m for m in matches if m.signal.channel in channels.NOX]
    upstream = [m for m in nox if vocabulary.is_upstream(labels[m.column])]
    if any(m.signal.channel in channels.NOX_CONCENTRATIONS for m in nox):
        upstream = [m for m in nox if m in upstream or vocabulary.is_of_sensor_1(labels[m.column])]
    if len(upstream) == len(nox):
        return matches
    return [m for m in matches if m.signal.channel != channels.NOX_MASS or m not in upstream]
