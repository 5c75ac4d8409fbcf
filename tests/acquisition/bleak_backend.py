"""Bluetooth LE without a radio: backends for bleak, behind which its own scanner and client run unchanged."""

import asyncio
from dataclasses import dataclass
from functools import partial

import bleak
from bleak.backends.adapter import BaseBleakAdapter
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakBluetoothNotAvailableError, BleakBluetoothNotAvailableReason, BleakError
from bleak.uuids import normalize_uuid_str

USUAL = {
    "1801": {"2a05": ["indicate"]},
    "fff0": {"fff1": ["notify"], "fff2": ["write-without-response", "write"]},
}


@dataclass
class Device:
    """It answers on the characteristic ``line[0]`` what is written to ``line[1]``. ``written`` has all targets."""

    feed: object
    name: str
    address: str
    services: dict
    line: tuple
    written: set
    connected: bool = False
    in_range: bool = True


class Radio:
    def __init__(self, monkeypatch):
        self.devices, self.is_on = [], True
        for kind, backend in (("scanner", Scanner), ("client", Client), ("adapter", Adapter)):
            bound = type(backend.__name__, (backend,), {"radio": self})
            monkeypatch.setattr(bleak, f"get_platform_{kind}_backend_type", partial(tuple, (bound, "test")))

    def add(self, feed, name="OBDII", services=USUAL, line=("fff1", "fff2")):
        address = f"AA:BB:CC:00:00:{len(self.devices):02X}"
        self.devices.append(
            Device(feed, name, address, services, tuple(map(normalize_uuid_str, line)), set())
        )
        return self.devices[-1]


class Adapter(BaseBleakAdapter):
    @classmethod
    async def get(cls, **options):
        return cls()

    async def get_connected_devices(self, service_uuids):
        return [BLEDevice(each.address, each.name, each) for each in self.radio.devices if each.connected]


class Scanner(BaseBleakScanner):
    def __init__(self, detection_callback, service_uuids, scanning_mode, **options):
        super().__init__(detection_callback, service_uuids)

    async def start(self):
        if not self.radio.is_on:
            reason = BleakBluetoothNotAvailableReason.POWERED_OFF
            raise BleakBluetoothNotAvailableError("No powered Bluetooth adapters found.", reason)
        self._timer = asyncio.get_running_loop().call_soon(self._advertise)

    async def stop(self):
        self._timer.cancel()

    def _advertise(self):
        for each in self.radio.devices:
            if each.in_range and not each.connected:
                told = AdvertisementData(
                    each.name, {}, {}, list(map(normalize_uuid_str, each.services)), None, -60, ()
                )
                self.call_detection_callbacks(
                    self.create_or_update_device(each.address, each.address, None, each, told), told
                )
        self._timer = asyncio.get_running_loop().call_later(0.02, self._advertise)


class Client(BaseBleakClient):
    mtu_size = 23
    is_connected = False
    pair = unpair = read_gatt_char = read_gatt_descriptor = write_gatt_descriptor = None

    def __init__(self, device, **options):
        super().__init__(device, **options)
        self._device, self._listeners = device.details, {}

    async def connect(self, pair, **options):
        self.is_connected = self._device.connected = True
        self.services, handles = BleakGATTServiceCollection(), iter(range(1, 100))
        for uuid, characteristics in self._device.services.items():
            self.services.add_service(
                service := BleakGATTService(None, next(handles), normalize_uuid_str(uuid))
            )
            for name, properties in characteristics.items():
                self.services.add_characteristic(
                    BleakGATTCharacteristic(
                        None, next(handles), normalize_uuid_str(name), properties, lambda: 20, service
                    )
                )

    async def disconnect(self):
        if self.is_connected:
            self.is_connected = self._device.connected = False
            self.services = None
            self._disconnected_callback()

    async def start_notify(self, characteristic, callback, **options):
        assert {"notify", "indicate"} & set(characteristic.properties)
        self._listeners[characteristic.uuid] = callback

    async def stop_notify(self, characteristic):
        del self._listeners[characteristic.uuid]

    async def write_gatt_char(self, characteristic, data, response):
        if ("write" if response else "write-without-response") not in characteristic.properties or len(
            data
        ) > 20:
            raise BleakError("Write not permitted")
        replies, commands = self._device.line
        self._device.written.add(characteristic.uuid)
        try:
            answer = self._device.feed(bytes(data)) if characteristic.uuid == commands else b""
        except ConnectionError:
            return await self.disconnect()
        for start in range(0, len(answer) if replies in self._listeners else 0, 20):
            self._listeners[replies](bytearray(answer[start : start + 20]))
        return None
