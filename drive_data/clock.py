"""Time as a dependency, so that one code path serves real time and a simulation in lock-step."""

import time
from typing import Protocol


class Clock(Protocol):
    def now(self) -> float:
        """Seconds from an arbitrary origin. Never steps back."""

    def sleep(self, duration_s: float) -> None:
        """Let time pass. A duration of zero or less returns at once."""


class SystemClock:
    """Real time."""

    def now(self) -> float:
        return time.perf_counter()

    def sleep(self, duration_s: float) -> None:
        if duration_s > 0:
            time.sleep(duration_s)
