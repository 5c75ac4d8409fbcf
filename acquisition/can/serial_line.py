"""The frames from a serial-line (slcan) adapter.

python-can opens the adapter and sends. Its own reader takes one byte at a time, which cannot keep up with a busy
bus, and gives the same None for an acknowledged command as for an empty queue.
"""

import re
import threading
import time
from collections import deque
from typing import Any

READ_S = 0.005
"""The port's time-out, and so the precision of a frame's time."""

_FRAME = re.compile(rb"(?:t([0-7][0-9A-Fa-f]{2})|[Tx]([01][0-9A-Fa-f]{7}))([0-8])([0-9A-Fa-f]*)")
_LIKE_A_FRAME = re.compile(rb"[tTx]|[0-9A-F]{6}")
_END = re.compile(rb"[\r\n\a]")
_STAMP_DIGITS = 4
_READ_BYTES, _LONGEST_LINE = 4096, 200
_MOST_WAITING = 50_000


class SerialLineReader:
    """Reads on a thread of its own, as a port's buffer holds less than a tenth of a second of a busy bus.

    ``lost`` counts the frames that came damaged, or that nobody fetched in time.
    """

    def __init__(self, port: Any) -> None:
        self._port = port
        self._frames: deque[tuple[float, int, bool, bytes]] = deque(maxlen=_MOST_WAITING)
        self._failure: Exception | None = None
        self._stop = threading.Event()
        self.lost = 0
        self._thread = threading.Thread(target=self._read, daemon=True)
        self._thread.start()

    def take(self) -> list[tuple[float, int, bool, bytes]]:
        """The time, id, whether that has 29 bits, and data of each frame so far. Raises what the port raised."""
        if self._failure and not self._frames:
            raise self._failure
        return [self._frames.popleft() for _ in range(len(self._frames))]

    def close(self) -> None:
        self._stop.set()
        self._thread.join()

    def _read(self) -> None:
        rest = b""
        try:
            while not self._stop.is_set():
                *lines, rest = _END.split(rest[-_LONGEST_LINE:] + self._port.read(_READ_BYTES))
                now_s = time.monotonic()
                for line in lines:
                    self._parse(line, now_s)
        except Exception as error:  # pyserial lets the system's errors through
            self._failure = error

    def _parse(self, line: bytes, now_s: float) -> None:
        """A line that lost bytes on its way has too few or too many for its length. Some adapters add a time stamp."""
        found = _FRAME.fullmatch(line)
        if found and len(found[4]) - (digits := 2 * int(found[3])) in (0, _STAMP_DIGITS):
            self.lost += len(self._frames) == _MOST_WAITING
            data = bytes.fromhex(found[4][:digits].decode())
            self._frames.append((now_s, int(found[1] or found[2], 16), bool(found[2]), data))
        elif _LIKE_A_FRAME.match(line):
            self.lost += 1
