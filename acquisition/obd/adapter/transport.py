"""Bytes to and from an adapter: USB and Bluetooth serial ports, TCP for Wi-Fi, and Bluetooth Low Energy."""

import select
import socket
import time
from collections.abc import Iterator
from typing import Protocol
from urllib.parse import urlsplit

import serial

from acquisition.obd.adapter import ble
from drive_data import InputError

BAUDS = (38400, 115200, 9600, 230400, 57600, 500000, 19200)
"""The rates that adapters are sold with, the most common first."""

_CHUNK = 4096
_WAIT_S = 2.0
_SERIAL_READ_S = 0.02
"""A serial port's timeout is set once, as some Windows drivers lose bytes when it is changed after a write."""


class Transport(Protocol):
    """An open connection. Any method may raise ``OSError``."""

    def write(self, data: bytes) -> None: ...

    def read(self, timeout_s: float) -> bytes:
        """Whatever has arrived, as soon as there is something; empty after the timeout."""

    def tunings(self) -> Iterator[None]:
        """Each step sets the line up in another way that an adapter might understand."""

    def close(self) -> None: ...


class Port:
    """Where an adapter is. Calling it opens a connection, at the baud rate that was last in use."""

    def __init__(self, name: str, baud: int | None = None) -> None:
        self.name, self.baud = name, baud or BAUDS[0]
        self.bauds = (baud,) if baud else (*BAUDS[1:], BAUDS[0])
        self._ble = ble.BlePort(name) if name.startswith(ble.SCHEME) else None
        self._address = _address(name) if "://" in name and not self._ble else None

    def __call__(self) -> Transport:
        if self._ble:
            return self._ble()
        return _Tcp(self._address) if self._address else _Serial(self)


def _address(name: str) -> tuple[str, int]:
    try:
        parts = urlsplit(name)
        if parts.scheme == "socket" and parts.hostname and parts.port:
            return parts.hostname.encode("idna").decode(), parts.port
    except ValueError:
        pass
    raise InputError(
        f"{name} is not a port. Give a serial port, such as COM3 or /dev/ttyUSB0, socket://HOST:PORT "
        "or ble://NAME."
    )


class _Serial:
    def __init__(self, port: Port) -> None:
        self._port = port
        try:
            # Two programs on one adapter would each get the other's replies.
            self._line = serial.Serial(
                port.name, port.baud, timeout=_SERIAL_READ_S, write_timeout=_WAIT_S, exclusive=True
            )
        except ValueError as error:
            raise OSError(str(error)) from error

    def write(self, data: bytes) -> None:
        self._line.write(data)

    def read(self, timeout_s: float) -> bytes:
        give_up_s = time.monotonic() + timeout_s
        while not (waiting := self._line.in_waiting) and time.monotonic() < give_up_s:
            if first := self._line.read(1):
                return first + self._line.read(self._line.in_waiting)
        return self._line.read(waiting)

    def tunings(self) -> Iterator[None]:
        for baud in self._port.bauds:
            try:
                self._line.baudrate = baud
            except ValueError:
                continue
            self._port.baud = baud
            yield

    def close(self) -> None:
        self._line.close()


class _Tcp:
    """pyserial's own ``socket://`` reads a byte at a time and sleeps on closing."""

    def __init__(self, address: tuple[str, int]) -> None:
        self._socket = socket.create_connection(address, timeout=_WAIT_S)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def write(self, data: bytes) -> None:
        self._socket.sendall(data)

    def read(self, timeout_s: float) -> bytes:
        if not select.select([self._socket], [], [], timeout_s)[0]:
            return b""
        if data := self._socket.recv(_CHUNK):
            return data
        raise OSError("the adapter hung up")

    def tunings(self) -> Iterator[None]:
        yield

    def close(self) -> None:
        self._socket.close()
