"""The text of a trip file while it is being recorded: a row each second, so that a crash loses no more."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping

import numpy as np

from acquisition import channels
from acquisition.readings import nox_mass, sensor_choice
from acquisition.readings.assembly import DECIMALS, resample
from acquisition.readings.sifting import sifted
from acquisition.readings.wake_up import HIGH_PPM
from drive_data import Clock
from drive_data.kinematics import Floats
from drive_data.tables import format_rows
from drive_data.trips import Reading, Series, format_trip_table

_LAG_S = 0.7
"""A second's row waits this long for the readings after it."""
_READINGS_KEPT = 16
_ANALYSER_HZ = 50
_ALWAYS = (
    channels.EXHAUST,
    channels.AIR,
    channels.FUEL,
    channels.LAMBDA,
    channels.RPM,
    *channels.TEMPERATURES,
)


class LiveRows:
    """Its NOx mass is provisional: it cannot know yet whether a sensor's first zeros are a wake-up.

    With ``analyser_delay_s``, NOx comes from an analyser, and each row waits that much longer.
    """

    def __init__(
        self,
        clock: Clock,
        meta: Mapping[str, str],
        nox_sensor: int | None,
        analyser_delay_s: float | None = None,
    ) -> None:
        self._by_analyser, self._lag_s = analyser_delay_s is not None, _LAG_S + (analyser_delay_s or 0.0)
        kept = _READINGS_KEPT + (round(_ANALYSER_HZ * (self._lag_s + 2)) if self._by_analyser else 0)
        self._clock, self._meta, self.nox_sensor = clock, meta, nox_sensor
        self._recent: defaultdict[str, deque[tuple[float, float]]] = defaultdict(lambda: deque(maxlen=kept))
        self._names: list[str] = []
        self._origin_s = math.inf
        self.rows = 0
        self.newest: dict[str, Floats] = {}
        """The columns of the rows that were made last."""
        self.awake: set[int] = set()
        """The sensors that have given a reading that cannot be part of a wake-up."""

    def lines_for(self, readings: Iterable[Reading]) -> str:
        """Take these readings in, and return the rows whose time has come, if any."""
        for time_s, channel, value in readings:
            self._recent[channel].append((time_s, value))
            if channel == channels.SPEED and not math.isnan(value):
                self._origin_s = min(self._origin_s, time_s)
        now_s = self._clock.now()
        if now_s - self._lag_s < self._origin_s + self.rows:
            return ""
        seconds = np.arange(self.rows, max(self.rows, math.floor(now_s - self._lag_s - self._origin_s)) + 1.0)
        if not self._names:  # the header is written once, so the first row settles the columns
            of_analyser = [channels.NOX_PPM] if self._by_analyser else []
            self._names = list(dict.fromkeys([*self._recent, *_ALWAYS, *of_analyser]))
        signals = {name: np.full(len(seconds), np.nan) for name in self._names}
        for name in signals.keys() & self._recent.keys():
            recent, _ = sifted(name, Series(*np.array(self._recent[name]).T))
            signals[name] = resample(name, recent, self._origin_s + seconds)
        columns = {"time_s": seconds, channels.SPEED: signals.pop(channels.SPEED)}
        columns |= {channels.NOX_MASS: self._mass_mg_s(signals), **signals}
        lines = format_rows(columns) if self.rows else format_trip_table(self._heading(), columns)
        self.rows, self.newest = self.rows + len(seconds), columns
        return lines

    def _heading(self) -> list[tuple[str, str]]:
        lines = [("status", "recording"), *self._meta.items()]
        if self._by_analyser:
            return [*lines, ("nox_source", "analyser")]
        return [*lines, ("nox_source", f"sensor {self.nox_sensor}")] if self.nox_sensor else lines

    def _mass_mg_s(self, signals: Mapping[str, Floats]) -> Floats:
        found, flow = sensor_choice.numbered_sensors(signals), nox_mass.exhaust_flow(signals)
        self.awake |= {n for n, (ppm, _) in found.items() if ((ppm > 0) & (ppm < HIGH_PPM)).any()}
        self.nox_sensor = self.nox_sensor or max(found, default=None)
        if flow and self._by_analyser:
            return nox_mass.nox_mg_s(signals[channels.NOX_PPM], flow.kg_s).round(DECIMALS)
        if flow is None or self.nox_sensor not in self.awake:
            return np.full(len(signals[channels.AIR]), np.nan)
        return nox_mass.nox_mg_s(found[self.nox_sensor].ppm, flow.kg_s).round(DECIMALS)
