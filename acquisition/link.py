"""The two seams under the recorder: bytes to an adapter, and requests to a car."""

from typing import NamedTuple, Protocol

import serial

from drive_data import BenchError


class LinkError(BenchError):
    """The adapter or the car does not answer."""


class Reply(NamedTuple):
    """One reassembled message, starting with its service byte."""

    ecu: int
    payload: bytes


class Link(Protocol):
    def request(self, payload: bytes) -> list[Reply]:
        """Send to all ECUs and return what came back, unchecked."""

    def close(self) -> None: ...


class Transport(Protocol):
    def write(self, data: bytes) -> None: ...

    def read(self, timeout_s: float) -> bytes:
        """Whatever has arrived, as soon as there is something; empty after the timeout."""

    def close(self) -> None: ...


class SerialTransport:
    """A serial device, a pty, or ``socket://host:port``."""

    def __init__(self, port: str, baud: int = 38400) -> None:
        self._name = port
        try:
            self._port = serial.serial_for_url(port, baudrate=baud, write_timeout=1)
        except (OSError, ValueError) as error:
            raise LinkError(f"Cannot open {port} ({error}). Check the port's name and the cable.") from error

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except OSError as error:
            raise self._lost(error) from error

    def read(self, timeout_s: float) -> bytes:
        try:
            if self._port.timeout != timeout_s:
                self._port.timeout = timeout_s
            return bytes(self._port.read(self._port.in_waiting or 1))
        except OSError as error:
            raise self._lost(error) from error

    def close(self) -> None:
        self._port.close()

    def _lost(self, error: OSError) -> LinkError:
        return LinkError(f"Lost the link to {self._name} ({error}). Check the cable.")
