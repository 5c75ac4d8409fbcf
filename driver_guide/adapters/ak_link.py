"""Telegrams of the AK protocol, over a serial line or TCP."""

import contextlib
import math
import re
import threading
import time
from typing import NamedTuple

import serial

from drive_data import BenchError, InputError
from driver_guide.display.messages import printable

RATE_HZ = 10.0
"""Requests a second. Analysers' manuals allow no more."""

_STX, _ETX = b"\x02", b"\x03"
_MAX_BYTES = 4096
_READ_S = 0.05
_COMMAND = re.compile(r"[A-Z0-9]{4} [ -~]{1,500}")
_CHANNEL = re.compile(r"K\w{1,3}")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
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

    def number(self, field: int) -> float | None:
        """The value at this place, counted from 1; None if it is missing or marked as invalid."""
        word = self.words[field - 1] if len(self.words) >= field else ""
        return float(word) if _NUMBER.fullmatch(word) and math.isfinite(float(word)) else None

    def channel_at(self, field: int) -> str | None:
        """The channel that is named last before the value at this place."""
        return next((word for word in reversed(self.words[: field - 1]) if _CHANNEL.fullmatch(word)), None)

    def by_channel(self) -> dict[str, list[str]]:
        """The words of each channel, with those before the first. A reply that names none is that of ``K0``."""
        common: list[str] = []
        found: dict[str, list[str]] = {}
        current = common
        for word in self.words:
            if _CHANNEL.fullmatch(word):
                current = found.setdefault(word, [*common])
            else:
                current.append(word)
        if len(found) > 1:  # K0 is the device as a whole
            whole = found.pop("K0", [])
            return {name: [*whole, *words] for name, words in found.items()}
        return found or {"K0": common}


def code_of(command: str) -> str:
    return command[:4]


def check_command(command: str) -> None:
    if not _COMMAND.fullmatch(command):
        raise InputError(
            f"{command!r} is no AK command. Give four capitals and a channel, such as 'STBY K0'."
        )


def _refusal(words: list[str], *, control: bool) -> str | None:
    """One channel's refusal of a control command is the command's. A query is refused if it gets nothing else."""
    said = [word for word in words if not _CHANNEL.fullmatch(word)]
    if control:
        said = [part for word in said for part in re.findall(r"[A-Z]+", word.upper()) if part in _REFUSALS]
    return _REFUSALS[said[0]] if said and all(word in _REFUSALS for word in said) else None


def _words(data: bytes) -> list[str]:
    """A damaged byte spoils its word, and does not split it into two that look sound."""
    return [printable(word.decode("ascii", errors="replace")) for word in data.split()]


class AkLink:
    """Opens the port when it is needed, and so again after a failure. ``device`` names the far end in messages."""

    def __init__(
        self,
        port: str,
        baud: int = 9600,
        framing: str = "8N1",
        timeout_s: float = 1.0,
        rate_hz: float = RATE_HZ,
        device: str = "dynamometer",
    ) -> None:
        if "://" in port and not port.startswith(("socket://", "rfc2217://")):
            raise InputError(f"'{port}' is no port. Give a serial port or socket://HOST:PORT.")
        self.port, self.timeout_s, self._device = port, timeout_s, device
        self._turn = threading.Lock()
        self._pause_s, self._due_s = 1 / rate_hz, -math.inf
        data_bits, parity, stop_bits = int(framing[0]), framing[1], int(framing[2])
        self._line = serial.serial_for_url(
            port, baud, data_bits, parity, stop_bits, timeout=_READ_S, do_not_open=True
        )
        if "://" not in port:
            self._line.write_timeout = timeout_s

    @property
    def is_due(self) -> bool:
        """A request would go out at once, and not wait for its turn."""
        return time.monotonic() >= self._due_s

    def ask(self, command: str, *, control: bool = False) -> Answer:
        """``control`` is for a command that changes something, which must be obeyed in full."""
        code = code_of(command)
        with self._turn:
            echo, status, *words = self._exchange(command)
        if echo != code:
            raise BenchError(f"The {self._device} does not know the code {code}. Check the vendor's manual.")
        if why := _refusal(words, control=control):
            raise BenchError(f"The {self._device} refused '{command}' with '{' '.join(words):.60}': {why}.")
        if control and any("\N{REPLACEMENT CHARACTER}" in word for word in words):
            raise NoAnswerError(f"The {self._device}'s reply to '{command}' is damaged. Check the cable.")
        return Answer(status != "0", words)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._line.close()

    def _exchange(self, command: str) -> list[str]:
        """The words of the answer. A failure closes the port, as a connection that died silently never recovers."""
        time.sleep(max(0.0, self._due_s - time.monotonic()))
        try:
            self._send(command)
            return self._answer_to(code_of(command))
        except NoAnswerError:
            self.close()
            raise
        except Exception as error:  # pyserial lets the errors of termios and of a malformed address through
            self.close()
            raise NoAnswerError(
                f"The {self._device} on {self.port} cannot be reached ({error}). Check the port and the cable."
            ) from error

    def _send(self, command: str) -> None:
        try:
            if not self._line.is_open:
                self._line.open()
        finally:  # an attempt to connect takes a turn too, also when it fails
            self._due_s = time.monotonic() + self._pause_s
        self._line.reset_input_buffer()
        self._line.write(_STX + b" " + command.encode("ascii") + _ETX)

    def _answer_to(self, code: str) -> list[str]:
        """Skips noise, and late answers to other codes."""
        deadline_s, received = time.monotonic() + self.timeout_s, b""
        while time.monotonic() < deadline_s:
            received = received[-_MAX_BYTES:] + self._line.read_until(_ETX, _MAX_BYTES)
            if not received.endswith(_ETX):
                continue
            _, start, telegram = received.rpartition(_STX)
            received = b""
            # The byte after STX carries nothing.
            words = _words(telegram[1:-1]) if start else []
            if words[:1] == ["????"]:  # the device does not know the code
                return ["????", "0"]
            if len(words) >= 2 and words[0] == code and words[1].isdigit():
                return words
        raise NoAnswerError(
            f"The {self._device} on {self.port} does not answer {code}. "
            "Check its power, the port and the baud rate."
        )
