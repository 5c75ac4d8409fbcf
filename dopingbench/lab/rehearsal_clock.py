"""The time of a rehearsal that is sped up."""

import contextlib
from collections.abc import Callable, Iterator

from drive_data import SystemClock

# Sleeping for less takes longer than was asked. Lost time beyond the second figure is not made up for.
_SHORTEST_SLEEP_S, _MOST_BEHIND_S = 0.005, 0.1


class RehearsalClock:
    """Time passes only by sleeping, so a machine that cannot keep up drives more slowly and loses no reading.

    ``followers`` are called whenever time has passed. Only one thread may sleep on it.
    """

    def __init__(self) -> None:
        self.followers: list[Callable[[], None]] = []
        self._wall, self._now_s, self._speed_up = SystemClock(), 0.0, 1.0
        self._due_s = self._wall.now()

    def now(self) -> float:
        return self._now_s

    def sleep(self, duration_s: float) -> None:
        if duration_s <= 0:
            return
        self._now_s += duration_s
        for follow in self.followers:
            follow()
        wall_s = self._wall.now()
        self._due_s = max(self._due_s, wall_s - _MOST_BEHIND_S) + duration_s / self._speed_up
        if self._due_s - wall_s >= _SHORTEST_SLEEP_S:
            self._wall.sleep(self._due_s - wall_s)

    @contextlib.contextmanager
    def sped_up(self, times: float) -> Iterator[None]:
        """Within this block, time passes so many times as fast as real time. Outside it, it keeps pace with it."""
        self._speed_up = times
        try:
            yield
        finally:
            self._speed_up = 1.0
