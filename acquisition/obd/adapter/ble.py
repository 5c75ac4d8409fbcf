"""Bytes to and from a Bluetooth Low Energy adapter, through the optional package bleak.

Such an adapter has no serial port. It takes commands on one characteristic and sends its replies as notifications on
another, in pieces of 20 bytes unless it has agreed on more. Makers use different identifiers for the two.
"""

import asyncio
import contextlib
import functools
import importlib.util
import queue
import re
import threading
from collections.abc import Coroutine, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from drive_data import BenchError, InputError

if TYPE_CHECKING:
    from bleak.backends.characteristic import BleakGATTCharacteristic as Characteristic
    from bleak.backends.device import BLEDevice
    from bleak.backends.service import BleakGATTServiceCollection

T = TypeVar("T")

SCHEME = "ble://"

_SCAN_S, _CONNECT_S, _WRITE_S = 8.0, 15.0, 2.0
_PIECE_BYTES = 20
# Services by the start of their UUID. Open-source OBD programs use the first kind as serial lines. Nothing may be
# written to the second: Bluetooth's own services, and Nordic's and TI's for updating firmware.
_SERIAL_SERVICES = ("0000fff0", "0000ffe0", "000018f0", "6e400001", "e7810a71")
_OTHER_SERVICES = ("0000180", "0000fe59", "00001530", "f000ffc0")
_ADAPTER_NAMES = re.compile(r"obd|elm|v-?link|vgate|veepeak|icar|carista", re.IGNORECASE)


class Sighting(NamedTuple):
    """A device in range. It is ``likely`` an adapter if its name or its services suggest so."""

    port: str
    name: str | None
    likely: bool


def adapters_in_range(duration_s: float) -> list[Sighting]:
    """Return all Bluetooth LE devices that are heard or connected, with the likely adapters first."""
    _require_bleak()
    from bleak import BleakScanner

    try:
        heard = _run(BleakScanner.discover(duration_s, return_adv=True), duration_s + _CONNECT_S)
        devices = {each.address: (each.name, list[str]()) for each in _run(_connected(), _CONNECT_S)}
    except OSError as error:
        raise BenchError(
            f"Cannot use Bluetooth ({error}). Check that this computer has it, and that it is on."
        ) from error
    devices |= {
        address: (told.local_name or each.name, told.service_uuids) for address, (each, told) in heard.items()
    }
    found = []
    for address, (name, services) in devices.items():
        likely = _ADAPTER_NAMES.search(name or "") or any(
            uuid.startswith(_SERIAL_SERVICES) for uuid in services
        )
        found.append(Sighting(SCHEME + address, name, bool(likely)))
    return sorted(found, key=lambda each: (not each.likely, each.port))


class BlePort:
    """An adapter's name or address. Calling it opens a connection, on the characteristics that were last in use."""

    def __init__(self, name: str) -> None:
        self.wanted, self.pair = name.removeprefix(SCHEME).strip(), 0
        if not self.wanted:
            raise InputError(
                f"Give the adapter as {SCHEME}NAME-OR-ADDRESS. 'doctor --scan' lists those in range."
            )
        _require_bleak()

    def __call__(self) -> "_Connection":
        return _Connection(self)


class _Connection:
    """A ``Transport``."""

    def __init__(self, port: BlePort) -> None:
        from bleak import BleakClient

        self._port = port
        self._pieces: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        device = _run(_find(port.wanted), _SCAN_S + _CONNECT_S)
        # Many adapters have the same name, and after a drop only this one may be taken for the car's.
        port.wanted = device.address
        self._client = BleakClient(device, lambda _: self._pieces.put(b""), timeout=_CONNECT_S)
        try:
            _run(self._client.connect(), 2 * _CONNECT_S)
            self._pairs = _run(self._find_pairs(), _WRITE_S)
            self._listen_to(port.pair % len(self._pairs))
        except BaseException:
            with contextlib.suppress(OSError):
                self.close()
            raise

    def write(self, data: bytes) -> None:
        commands = self._pairs[self._port.pair][1]
        confirmed = "write-without-response" not in commands.properties  # A confirmation costs a round trip.
        for start in range(0, len(data), _PIECE_BYTES):
            piece = data[start : start + _PIECE_BYTES]
            _run(self._client.write_gatt_char(commands, piece, response=confirmed), _WRITE_S)

    def read(self, timeout_s: float) -> bytes:
        received = b""
        with contextlib.suppress(queue.Empty):
            received = self._pieces.get(timeout=timeout_s)
            while True:
                received += self._pieces.get_nowait()
        if not received and not self._client.is_connected:
            raise OSError("the adapter has dropped the Bluetooth link")
        return received

    def tunings(self) -> Iterator[None]:
        for _ in self._pairs:
            _run(self._client.stop_notify(self._pairs[self._port.pair][0]), _WRITE_S)
            self._listen_to((self._port.pair + 1) % len(self._pairs))
            yield

    def close(self) -> None:
        _run(self._client.disconnect(), _CONNECT_S)

    async def _find_pairs(self) -> list[tuple["Characteristic", "Characteristic"]]:
        if pairs := _serial_pairs(self._client.services):
            return pairs
        raise OSError("it has no characteristics for commands and replies, so it is no OBD adapter")

    def _listen_to(self, pair: int) -> None:
        self._port.pair = pair
        subscribing = self._client.start_notify(
            self._pairs[pair][0], lambda _, piece: self._pieces.put(bytes(piece))
        )
        _run(subscribing, _CONNECT_S)


def _serial_pairs(services: "BleakGATTServiceCollection") -> list[tuple["Characteristic", "Characteristic"]]:
    """Each characteristic that notifies, with each of its service that can be written. The likeliest comes first."""
    pairs = [
        (replies, commands)
        for service in services
        if not service.uuid.startswith(_OTHER_SERVICES)
        for replies in service.characteristics
        if {"notify", "indicate"}.intersection(replies.properties)
        for commands in service.characteristics
        if {"write", "write-without-response"}.intersection(commands.properties)
    ]
    return sorted(
        pairs, key=lambda pair: (not pair[0].service_uuid.startswith(_SERIAL_SERVICES), pair[0] is pair[1])
    )


async def _find(wanted: str) -> "BLEDevice":
    from bleak import BleakScanner

    def is_wanted(*names: str | None) -> bool:
        return wanted.casefold() in (name.strip().casefold() for name in names if name)

    for each in await _connected():
        if is_wanted(each.address, each.name):
            return each
    device = await BleakScanner.find_device_by_filter(
        lambda each, told: is_wanted(each.address, each.name, told.local_name), _SCAN_S
    )
    if device is None:
        raise OSError("no such Bluetooth LE device is in range; 'doctor --scan' lists those that are")
    return device


async def _connected() -> list["BLEDevice"]:
    """Linux keeps the link of a program that was killed, and an adapter that is connected does not advertise."""
    from bleak import BleakAdapter

    with contextlib.suppress(
        Exception
    ):  # Not every backend can tell. A scan reports what is wrong with Bluetooth.
        return await (await BleakAdapter.get()).get_connected_devices(
            ["1800", "1801", "fff0", "ffe0", "18f0"]
        )
    return []


def _require_bleak() -> None:
    if importlib.util.find_spec("bleak") is None:
        raise InputError("Bluetooth LE needs the package bleak. Install it with: pip install bleak")


@functools.cache
def _event_loop() -> asyncio.AbstractEventLoop:
    """bleak needs one loop for all its work, and that loop must run for notifications to arrive."""
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, daemon=True).start()
    return loop


def _run(work: Coroutine[Any, Any, T], timeout_s: float) -> T:
    """Wait for bleak. Its backends raise errors of many kinds, which all become the ``OSError`` of a transport."""
    try:
        return asyncio.run_coroutine_threadsafe(asyncio.wait_for(work, timeout_s), _event_loop()).result()
    except TimeoutError as error:
        raise OSError("Bluetooth does not answer in time") from error
    except (FileNotFoundError, ConnectionRefusedError) as error:
        raise OSError("the system's Bluetooth service is not running") from error
    except Exception as error:
        raise OSError(next((word for word in error.args if isinstance(word, str)), repr(error))) from error
