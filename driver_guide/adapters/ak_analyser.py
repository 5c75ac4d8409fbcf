"""An exhaust analyser that is read over the AK protocol. It is only asked, and never commanded."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from acquisition import channels
from drive_data import Clock, InputError
from drive_data.trips import Reading
from driver_guide.adapters.ak_link import AkLink, Answer, check_command

_CHANNELS = {
    "ppm": (channels.NOX_PPM, 1.0),
    "mg/s": (channels.NOX_MASS, 1.0),
    "g/s": (channels.NOX_MASS, 1e3),
}
_CAVEATS = {
    "SENO": "The analyser was in NO mode (SENO), so its values lack NO2 and understate NOx.",
    "SDRY": "The analyser measured dried gas (SDRY). The mass is not corrected, and overstates NOx by up to a tenth.",
}


@dataclass(frozen=True)
class AnalyserCodes:
    """``field`` counts the answer's values from 1. ``measuring`` are words of the state while it reads exhaust."""

    nox: str = "AKON K0"
    field: int = 1
    unit: str = "ppm"
    state: str = "ASTZ K0"
    measuring: Sequence[str] = ("SMGA",)

    def __post_init__(self) -> None:
        for command in (self.nox, self.state):
            check_command(command)
            if not command.startswith("A"):
                raise InputError(
                    f"{command!r} is no query. An analyser is only asked, with codes that begin with A."
                )


class AkAnalyser:
    """An ``Instrument``. A link that fails, or a refusal, raises from ``poll``.

    It asks for value and state in turn. A value counts only between two states that show it measuring, since zero
    gas would pass for a clean car, and span gas for a doped one.
    """

    notes: tuple[str, ...] = ()

    def __init__(self, link: AkLink, codes: AnalyserCodes, clock: Clock) -> None:
        self._link, self._codes, self._clock = link, codes, clock
        self._channel, self._scale = _CHANNELS[codes.unit]
        self._unconfirmed: Reading | None = None
        self._last: Answer | None = None
        what = "raw exhaust in ppm" if codes.unit == "ppm" else codes.unit
        self.provenance = {"analyser": f"AK on {link.port}, value {codes.field} of {codes.nox}, as {what}"}
        try:
            self.fault = self._state_fault()
        except BaseException:
            self.close()
            raise

    def poll(self) -> list[Reading]:
        if not self._link.is_due:
            return []
        if self._unconfirmed is None:
            self._unconfirmed = self._read()
            if self._codes.measuring:
                return []
        reading, self._unconfirmed = self._unconfirmed, None
        self.fault = self._state_fault()
        if self.fault:
            return [reading._replace(value=math.nan)]
        return [reading]

    def close(self) -> None:
        self._link.close()

    def _read(self) -> Reading:
        answer = self._last = self._link.ask(self._codes.nox)
        value = answer.number(self._codes.field)
        if value is None or answer.has_errors or self.fault:
            value = math.nan
        return Reading(self._clock.now(), self._channel, value * self._scale)

    def _state_fault(self) -> str | None:
        if not self._codes.measuring:
            return None
        answer = self._link.ask(self._codes.state)
        if answer.has_errors:
            return "The analyser reports a fault. Clear it at its panel."
        for words in self._states_of_nox(answer):
            if lacking := [word for word in self._codes.measuring if word not in words]:
                return (
                    f"The analyser does not measure exhaust: its state is '{' '.join(words):.60}', "
                    f"without {lacking[0]}. Switch it to sample gas."
                )
            self.notes = tuple(dict.fromkeys([*self.notes, *filter(None, map(_CAVEATS.get, words))]))
        return None

    def _states_of_nox(self, state: Answer) -> list[list[str]]:
        """That of the channel which NOx is read from. If nothing shows which that is, those of all channels."""
        states, field, last = state.by_channel(), self._codes.field, self._last
        own: str | None = self._codes.nox.split()[-1]
        if own == "K0":
            own = last.channel_at(field) if last else None
        if own is None and field <= len(states) and (last is None or len(last.words) == len(states)):
            own = list(states)[field - 1]  # one value for each channel, in their order
        return [states[own]] if own in states else list(states.values())
