"""The straps of strap.py as devices of Google's Bluetooth stack, bumble, and a backend by which bleak reaches them."""

import asyncio
import os
import struct
from collections.abc import Awaitable, Callable
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakError
from bleak.uuids import normalize_uuid_str
from bumble import att, core, gatt
from bumble.controller import Controller
from bumble.device import Device, Peer
from bumble.hci import Address
from bumble.host import Host
from bumble.link import LocalLink
from bumble.profiles.battery_service import BatteryService
from bumble.profiles.heart_rate_service import HeartRateService
from bumble.transport.common import AsyncPipeSink

from rig.strap import FOLDER_VARIABLE, Strap

_POLAR = "fb005c8{}-02e7-f387-1cad-8acd2d8df0c8"
_FRAME, _FRAME_MTU = 73, 232
_NEW_YEAR_2019_NS = 599_616_000 * 10**9
_Field = core.AdvertisingData.Type

_world: "asyncio.Future[tuple[Device, list[Wearer]]] | None" = None


def install(bleak: ModuleType) -> None:
    vars(bleak)["get_platform_scanner_backend_type"] = lambda: (Scanner, "bumble")
    vars(bleak)["get_platform_client_backend_type"] = lambda: (Client, "bumble")


async def _computer() -> Device:
    global _world

    async def build() -> tuple[Device, list[Wearer]]:
        link = LocalLink()
        computer = _device(link, "computer", "F0:00:00:00:01:00")
        await computer.power_on()
        return computer, [Wearer(link, Strap(folder)) for folder in sorted(Path(os.environ[FOLDER_VARIABLE]).iterdir())]

    _world = _world or asyncio.ensure_future(build())
    return (await _world)[0]


def _device(link: LocalLink, name: str, address: str) -> Device:
    controller = Controller(name, link=link, public_address=address)
    return Device(name, Address(address), host=Host(controller, AsyncPipeSink(controller)))


class Wearer:
    """One strap, with a heart that goes on whether or not anyone listens."""

    def __init__(self, link: LocalLink, strap: Strap) -> None:
        self._strap, self._given = strap, dict(np.load(strap.folder / "strap.npz"))
        self._device = _device(link, str(self._given["name"]), f"F0:00:00:00:00:{strap.folder.name}")
        self._sending: dict[str, asyncio.Task[None]] = {}
        rate = HeartRateService(lambda _: HeartRateService.HeartRateMeasurement(0))
        self._measurement = rate.heart_rate_measurement_characteristic
        self._measurement.on("subscription", lambda _, on, __: self._switch("rate", self._send_rate if on else None))
        self._device.add_services([rate, BatteryService(lambda _: int(self._given["battery_pct"]))])
        if len(self._given["mv"]):
            can = gatt.Characteristic.Properties
            value: Any = gatt.CharacteristicValue(read=lambda _: b"\x0f\x05" + bytes(15), write=self._command)
            allowed = gatt.Characteristic.READABLE | gatt.Characteristic.WRITEABLE
            self._control = gatt.Characteristic(_POLAR.format(1), can.READ | can.WRITE | can.INDICATE, allowed, value)
            self._data = gatt.Characteristic(_POLAR.format(2), can.NOTIFY, allowed, b"")
            self._device.add_service(gatt.Service(_POLAR.format(0), [self._control, self._data]))
        self._life = asyncio.create_task(self._live())

    async def _live(self) -> None:
        device = self._device
        fields = [(_Field.COMPLETE_LOCAL_NAME, device.name.encode())]
        fields += [(_Field.INCOMPLETE_LIST_OF_16_BIT_SERVICE_CLASS_UUIDS, bytes(HeartRateService.UUID))]
        await device.power_on()
        while True:
            if self._strap.away or not device.connections:
                self._switch("rate", None)
                self._switch("ecg", None)
            if self._strap.away:
                for connection in list(device.connections.values()):
                    await connection.disconnect()
                await device.stop_advertising()
            elif not device.connections and not device.is_advertising:
                await device.start_advertising(
                    advertising_data=bytes(core.AdvertisingData(fields)),
                    advertising_interval_min=100,
                    advertising_interval_max=100,
                )
            await asyncio.sleep(0.05)

    def _switch(self, name: str, send: Callable[[], Any] | None) -> None:
        if task := self._sending.pop(name, None):
            task.cancel()
        if send:
            self._sending[name] = asyncio.create_task(send())

    def _command(self, connection: Any, command: bytes) -> None:
        if self._given["needs_pairing"] and not connection.is_encrypted:
            raise att.ATT_Error(att.ErrorCode.INSUFFICIENT_AUTHENTICATION)
        with (self._strap.folder / "commands").open("a") as commands:
            print(command.hex(), file=commands)
        status, settings = 0, bytes.fromhex("00 01 82 00 01 01 0e 00")
        if command[0] == 2:
            refusals = {5: command[2:] != settings, 6: "ecg" in self._sending, 10: connection.att_mtu < _FRAME_MTU}
            status = next((code for code, applies in refusals.items() if applies), 0)
        rest = b"" if status else b"\0" + {1: settings, 2: b"\0"}.get(command[0], b"")
        answer = b"\xf0" + command[:2] + bytes([status]) + rest
        self._answering = asyncio.create_task(self._device.indicate_subscribers(self._control, answer))
        if not status and command[0] in (2, 3):
            self._switch("ecg", self._send_ecg if command[0] == 2 else None)

    def _joined_at_s(self) -> float:
        """The heart's time from which a new listener hears it."""
        is_first = not (self._strap.folder / "began").exists()
        elapsed_s = self._strap.elapsed_s()
        return 0.0 if is_first else elapsed_s + float(self._given["head_start_s"])

    async def _until(self, time_s: float) -> None:
        await asyncio.sleep(max(time_s - float(self._given["head_start_s"]) - self._strap.elapsed_s(), 0.001))

    async def _send_ecg(self) -> None:
        microvolts, fs = np.round(1000 * self._given["mv"]).astype(int).tolist(), float(self._given["fs"])
        for number, first in enumerate(range(round(self._joined_at_s() * fs), len(microvolts) - _FRAME, _FRAME)):
            await self._until(last_s := (first + _FRAME - 1) / fs)
            frame = struct.pack("<BQB", 0, _NEW_YEAR_2019_NS + round(last_s * 1e9), 0)
            frame += b"".join(value.to_bytes(3, "little", signed=True) for value in microvolts[first : first + _FRAME])
            if number not in self._given["lost_frames"]:
                await self._device.notify_subscribers(self._data, frame)

    async def _send_rate(self) -> None:
        beats_s = np.round(self._given["beats_s"] * 1024) / 1024
        for second in range(int(self._joined_at_s()), int(beats_s[-1]) + 1):
            await self._until(second + 1)
            intervals = np.diff(beats_s)[beats_s[1:] // 1 == second].tolist()
            rate = round(60 / intervals[-1]) if intervals else 0
            measured = HeartRateService.HeartRateMeasurement(rate, rr_intervals=intervals or None)
            await self._device.notify_subscribers(self._measurement, measured)


class Scanner(BaseBleakScanner):
    def __init__(self, detection_callback: Any, service_uuids: list[str] | None, *_: Any, **__: Any) -> None:
        super().__init__(detection_callback, service_uuids)

    async def start(self) -> None:
        self.seen_devices = {}
        computer = await _computer()
        computer.on("advertisement", self._heard)
        await computer.start_scanning()

    async def stop(self) -> None:
        computer = await _computer()
        computer.remove_listener("advertisement", self._heard)
        await computer.stop_scanning()

    def _heard(self, heard: Any) -> None:
        name, address = heard.data.get(_Field.COMPLETE_LOCAL_NAME), heard.address.to_string(False)
        services = [_uuid(uuid) for uuid in heard.data.get(_Field.INCOMPLETE_LIST_OF_16_BIT_SERVICE_CLASS_UUIDS) or []]
        if self.is_allowed_uuid(services):
            data = AdvertisementData(name, {}, {}, services, None, heard.rssi, ())
            self.call_detection_callbacks(self.create_or_update_device(address, address, name, None, data), data)


class Client(BaseBleakClient):
    is_connected = False
    mtu_size = 23  # as BlueZ says, whatever was agreed

    async def connect(self, pair: bool, **_: Any) -> None:
        self._connection = await (await _computer()).connect(self.address, timeout=self._timeout)
        self.is_connected = True
        self._connection.on("disconnection", lambda _: setattr(self, "is_connected", False))
        peer = Peer(self._connection)
        await self._asked(peer.request_mtu(_FRAME_MTU))
        await self._asked(peer.discover_all())
        self.services = BleakGATTServiceCollection()
        for found in peer.services:
            self.services.add_service(service := BleakGATTService(found, found.handle, _uuid(found.uuid)))
            for each in found.characteristics:
                self.services.add_characteristic(
                    BleakGATTCharacteristic(each, each.handle, _uuid(each.uuid), [], lambda: 20, service)
                )

    async def disconnect(self) -> None:
        if self.is_connected:
            await self._connection.disconnect()

    async def pair(self, *_: Any, **__: Any) -> None:
        await self._asked(self._connection.pair())

    async def read_gatt_char(self, characteristic: BleakGATTCharacteristic, **_: Any) -> bytearray:
        return bytearray(await self._asked(characteristic.obj.read_value()))

    async def write_gatt_char(self, characteristic: BleakGATTCharacteristic, data: Any, response: bool) -> None:
        await self._asked(characteristic.obj.write_value(bytes(data), response))

    async def start_notify(self, characteristic: BleakGATTCharacteristic, callback: Any, **_: Any) -> None:
        await self._asked(characteristic.obj.subscribe(lambda value: callback(bytearray(value))))

    async def stop_notify(self, characteristic: BleakGATTCharacteristic) -> None:
        await self._asked(characteristic.obj.unsubscribe())

    async def _unused(self, *_: Any, **__: Any) -> Any:
        raise NotImplementedError

    unpair = read_gatt_descriptor = write_gatt_descriptor = _unused

    async def _asked(self, request: Awaitable[Any]) -> Any:
        asking = asyncio.ensure_future(request)
        if not self.is_connected:
            asking.cancel()
        await asyncio.wait([asking])
        if asking.cancelled() or asking.exception():
            raise BleakError("Not connected" if asking.cancelled() else str(asking.exception()))
        return asking.result()


def _uuid(uuid: core.UUID) -> str:
    return normalize_uuid_str(uuid.to_hex_str("-"))
