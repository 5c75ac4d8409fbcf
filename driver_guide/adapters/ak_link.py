"""Telegrams of the AK protocol, over a serial line or TCP."""

import contextlib
import time
from typing import NamedTuple

import serial

from drive_data import BenchError, InputError
from driver_guide.messages import printable

_STX, _ETX = b"\x02", b"\x03"
_MAX_BYTES = 4096
_READ_S = 0.05
_REFUSALS = {
    "OF": "it is not under remote control. Switch it to remote",
    "BS": "it is busy. Wait, then start again",
    "SE": "the syntax is wrong. Check the command against the vendor's manual",
    "DF": "it does not accept the values. Check them and their units",
    "NA": "that is not available. Check the command and its channel",
}


class NoAnswerError(BenchError):
    """The link failed, which says nothing about the device."""


class Answer(NamedTuple):
    has_errors: bool
    words: list[str]


def _words(data: bytes) -> list[str]:
    """A damaged byte spoils its word, and does not split it into two that look sound."""
    return [printable(word.decode("ascii", errors="replace")) for word in data.split()]


class AkLink:
    """Opens the port when it is needed, and so again after a failure."""

    def __init__(self, port: str, baud: int = 9600, framing: str = "8N1", timeout_s: float = 1.0) -> None:
        if "://" in port and not port.startswith(("socket://", "rfc2217://")):
            raise InputError(f"'{port}' is no port. Give a serial port or socket://HOST:PORT.")
        self.port, self._timeout_s = port, timeout_s
        self._line = serial.serial_for_url(
            port, baud, int(framing[0]), framing[1], int(framing[2]), timeout=_READ_S, do_not_open=True
        )
        if "://" not in port:
            self._line.write_timeout = timeout_s

    def ask(self, command: str) -> Answer:
        code = command[:4]
        try:
            if not self._line.is_open:
                self._line.open()
            self._line.reset_input_buffer()
            self._line.write(_STX + b" " + command.encode("ascii") + _ETX)
            echo, status, *words = self._answer_to(code)
        except NoAnswerError:
            self.close()  # a connection that died silently would never recover
            raise
        except Exception as error:  # pyserial lets the errors of termios and of a malformed address through
            self.close()
            raise NoAnswerError(
                f"The dynamometer on {self.port} cannot be reached ({error}). Check the port and the cable."
            ) from error
        if echo != code:
            raise BenchError(f"The dynamometer does not know the code {code}. Check the vendor's manual.")
        # A refusal is all of the data, but for the channel that some devices put first.
        if words and words[-1] in _REFUSALS and len(words) <= 2:
            raise BenchError(f"The dynamometer refused '{command}': {_REFUSALS[words[-1]]}.")
        return Answer(status != "0", words)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._line.close()

    def _answer_to(self, code: str) -> list[str]:
        """Skips noise, and late answers to other codes."""
        deadline_s, received = time.monotonic() + self._timeout_s, b""
        while time.monotonic() < deadline_s:
            received = received[-_MAX_BYTES:] + self._line.read_until(_ETX, _MAX_BYTES)
            if not received.endswith(_ETX):
                continue
            (_, start, telegram), received = received.rpartition(_STX), b""
            # The byte after STX carries nothing.
            words = _words(telegram[1:-1]) if start else []
            if words[:1] == ["????"]:
                return ["????", "0"]
            if len(words) >= 2 and words[0] == code and words[1].isdigit():
                return words
        raise NoAnswerError(
            f"The dynamometer on {self.port} does not answer {code}. Check its power, the port and the baud rate."
        )
