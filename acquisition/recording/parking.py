"""When to ask a parked car whether its engine runs.

Every request wakes the car's bus, and a bus that never sleeps drains the battery within days. An ELM327 measures the
battery's voltage without touching the bus, and that voltage rises when the engine starts.
"""

import math

from acquisition.obd.adapter.line import ElmLine
from acquisition.obd.link import LinkError
from drive_data import Clock

_VOLTAGE = r"\d{1,2}\.\d+ ?V?"
_RISE_V = 0.4
"""A guess: more than a battery recovers when the bus falls asleep, and less than an alternator adds."""
_RESTING_BELOW_V = 13.0
"""The engine is then most likely off, so the first pause is long. Some alternators do rest while the car drives."""
_FIRST_PAUSE_S, _RESTING_PAUSE_S, _LAST_PAUSE_S, _BLIND_PAUSE_S = 1.0, 32.0, 64.0, 300.0


class Parking:
    """After each sign of life the car is asked at once, and then after pauses that double, for about two minutes.

    A sign of life is a rise in the voltage, or an adapter that comes or goes. The car is then left alone, unless the
    voltage is unknown or has never changed: such a car is asked every five minutes. A CAN interface has no ``line``.
    """

    def __init__(self, line: ElmLine | None, clock: Clock) -> None:
        self._line, self._clock = line, clock
        self._voltages: set[float] = set()
        self._was_present: bool | None = None
        self._is_resting = False
        self.begin()

    def begin(self) -> None:
        """Start afresh, as when a drive has ended."""
        self._asked_s, self._pause_s, self._lowest_v = -math.inf, 0.0, math.inf

    def is_time_to_ask(self) -> bool:
        """Look at the voltage. If the answer is yes, the adapter is released for the caller to open."""
        is_present, voltage = self._look()
        has_risen = voltage is not None and round(voltage - self._lowest_v, 2) >= _RISE_V
        if has_risen or is_present != self._was_present:
            self.begin()
        self._was_present, self._is_resting = is_present, voltage is not None and voltage < _RESTING_BELOW_V
        if voltage is not None:
            self._lowest_v = min(self._lowest_v, voltage)
            self._voltages.add(voltage)
        is_watched = voltage is not None and len(self._voltages) > 1
        if (
            is_watched and self._pause_s > _LAST_PAUSE_S
        ) or self._clock.now() < self._asked_s + self._pause_s:
            return False
        self.close()
        return True

    def asked_in_vain(self) -> None:
        self._asked_s = self._clock.now()
        first_s = _RESTING_PAUSE_S if self._is_resting else _FIRST_PAUSE_S
        self._pause_s = min(2 * self._pause_s or first_s, _BLIND_PAUSE_S)

    def close(self) -> None:
        if self._line:
            self._line.close()

    def _look(self) -> tuple[bool, float | None]:
        """Return whether the adapter is there, and its voltage if it tells."""
        try:
            reply = self._line.command("ATRV", _VOLTAGE) if self._line else None
        except LinkError:
            return False, None
        if self._line and not self._line.heard:
            self._line.close()  # A link that has died in silence works again only once it is opened again.
            return False, None
        return True, float(reply.rstrip("Vv ")) if reply else None
