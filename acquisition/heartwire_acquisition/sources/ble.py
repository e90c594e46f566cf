"""A chest strap on Bluetooth: a Polar H10's ECG, or any strap's intervals."""

import asyncio
import sys
import threading
from collections.abc import Callable, Coroutine
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import Field

from heartwire_acquisition.clock import now
from heartwire_acquisition.sources import heart_rate, polar
from heartwire_acquisition.sources.source import Device
from heartwire_acquisition.sources.threaded import ThreadedSource
from heartwire_records.refusal import Refusal
from heartwire_records.section import Section

if TYPE_CHECKING:
    from bleak import BleakClient
    from bleak.backends.device import BLEDevice

    from heartwire_acquisition.daemon.job import Job

T = TypeVar("T")

_BATTERY = "00002a19-0000-1000-8000-00805f9b34fb"
_BATTERY_EVERY_S, _LOW_BATTERY_PCT = 60.0, 10
_SEARCH_S = 5.0
_OTHERS_S = 2.0  # once one strap has answered to a name, for another of that name to be heard
_ANSWER_S = 10.0
_PAIR_S = 60.0  # the system may ask the user
_QUIET_S = 8.0
_DEAD_S = 40.0  # an H10's first frame can take 30 s
_TICK_S = 0.1
_WEAR_IT = "Wet its electrodes and put it on"


class Settings(Section):
    ecg: bool = Field(True, description="Take the ECG of a strap that has one. False takes its intervals.")
    fs: float = Field(polar.LAYOUT.fs, ge=120, le=140, description="The true rate of a Polar's ECG.")


def open_source(job: "Job") -> "Strap":
    return Strap(job.target or "", job.ble)


def search() -> list[Device]:
    straps = _run(_scan(lambda _: False))
    names = [strap.name for strap in straps]
    return [
        Device(
            "ble",
            strap.name if strap.name and names.count(strap.name) == 1 else strap.address,
            f"{strap.name or 'A strap'} at {strap.address}",
            likely=True,
        )
        for strap in straps
    ]


class Strap(ThreadedSource):
    def __init__(self, wanted: str, settings: Settings) -> None:
        self._ecg_layout = replace(polar.LAYOUT, fs=settings.fs)
        super().__init__(wanted, self._ecg_layout if settings.ecg else heart_rate.LAYOUT)
        self._wanted, self._ecg = wanted, settings.ecg
        self._address: str | None = None  # once a strap has been followed, no other is: it is on another person
        self._heard_at = self._signal_at = 0.0
        self._off_skin = False

    def follow(self) -> None:
        _run(self._until_stopped())

    async def _until_stopped(self) -> None:
        session = asyncio.create_task(self._session())
        while not session.done() and not self.stopping.is_set():
            await asyncio.wait([session], timeout=_TICK_S)
        session.cancel()
        with suppress(asyncio.CancelledError):
            await session

    async def _session(self) -> None:
        from bleak import BleakClient

        strap = await self._find()
        self.name = strap.name or strap.address
        async with BleakClient(strap) as client:
            self._address = strap.address
            offers = client.services.get_characteristic
            if self._ecg and offers(polar.CONTROL) and polar.has_ecg(await self._features(client)):
                await self._follow_ecg(client)
            elif offers(heart_rate.MEASUREMENT):
                await self._follow_intervals(client)
            else:
                raise Refusal(f"{self.name} gives no heart rate. `heartwire devices --ble` lists the straps.")

    async def _find(self) -> "BLEDevice":
        wanted = (self._address or self._wanted).casefold()
        settled_at: float | None = None

        def matching(straps: "list[BLEDevice]") -> "list[BLEDevice]":
            exact = [strap for strap in straps if wanted in (strap.address.casefold(), (strap.name or "").casefold())]
            return exact or [strap for strap in straps if wanted in (strap.name or "").casefold()]

        def enough(straps: "list[BLEDevice]") -> bool:
            nonlocal settled_at
            if found := matching(straps):
                settled_at = settled_at or now() + _OTHERS_S
                return found[0].address.casefold() == wanted or now() > settled_at
            return False

        straps = await _scan(enough)
        found = matching(straps)
        if len(found) > 1:
            raise Refusal(f"Several straps answer to '{self._wanted}': {_listed(found)}. Give --ble one's address.")
        if not found:
            others = f" Within reach: {_listed(straps)}." if straps and not self._address else ""
            raise Refusal(
                f"Cannot find the strap '{self.name}'. {_WEAR_IT}, bring it near, and close any app or watch that "
                f"is connected to it.{others}"
            )
        return found[0]

    async def _features(self, client: "BleakClient") -> bytes:
        return bytes(await _paired(client, lambda: client.read_gatt_char(polar.CONTROL)))

    async def _follow_ecg(self, client: "BleakClient") -> None:
        track = self.resume(polar.PolarTrack(self._ecg_layout))
        answers: asyncio.Queue[bytearray] = asyncio.Queue()

        def hear(_: object, frame: bytearray) -> None:
            if items := track.place(bytes(frame), now()):
                self._heard_at = self._signal_at = now()
                self.deliver(items)

        async def ask(command: bytes) -> int:
            await _paired(client, lambda: client.write_gatt_char(polar.CONTROL, command, response=True))
            try:
                async with asyncio.timeout(_ANSWER_S):
                    while len(answer := await answers.get()) < 4 or answer[:3] != b"\xf0" + command[:2]:
                        pass
            except TimeoutError:
                raise Refusal(f"{self.name} does not answer. Pair it in the system's Bluetooth settings.") from None
            return answer[3]

        await _paired(client, lambda: client.start_notify(polar.CONTROL, lambda _, answer: answers.put_nowait(answer)))
        await _paired(client, lambda: client.start_notify(polar.DATA, hear))
        try:
            if (status := await ask(polar.START)) == polar.ALREADY:
                await ask(polar.STOP)
                status = await ask(polar.START)
            if status == polar.MTU_TOO_SMALL:
                raise Refusal(
                    f"{self.name} needs longer packets than this link carries. If that lasts, use a Bluetooth 4.2 "
                    "adapter or newer, or take intervals with `ecg = false` under [ble]."
                )
            if status != polar.DONE:
                raise Refusal(f"{self.name} will not start its ECG (status {status}). Unclip it for 30 s.")
            await self._watch(client, "ECG", lambda: None)
        finally:
            # A strap that is left streaming stays awake until its cell is flat.
            with suppress(Exception):
                await asyncio.wait_for(client.write_gatt_char(polar.CONTROL, polar.STOP, response=True), 2)

    async def _follow_intervals(self, client: "BleakClient") -> None:
        track = self.resume(heart_rate.IntervalTrack())

        def hear(_: object, packet: bytearray) -> None:
            measured = heart_rate.measurement(bytes(packet))
            self._heard_at, self._off_skin = now(), measured.off_skin
            if measured.intervals:
                self._signal_at = now()
            self.deliver(track.place(measured.intervals, now()))

        await _paired(client, lambda: client.start_notify(heart_rate.MEASUREMENT, hear))
        await self._watch(client, "beat-to-beat intervals", lambda: self.deliver(track.due(now())))

    async def _watch(self, client: "BleakClient", signal: str, tick: Callable[[], None]) -> None:
        self.connected, self._off_skin = True, False
        self._heard_at = self._signal_at = battery_due = now()
        while client.is_connected and now() - self._heard_at < _DEAD_S:
            self.problem = self._trouble(signal)
            tick()
            if now() >= battery_due:
                battery_due = now() + _BATTERY_EVERY_S
                with suppress(Exception):  # not every strap tells
                    self.battery_pct = min((await asyncio.wait_for(client.read_gatt_char(_BATTERY), 2))[0], 100)
            await asyncio.sleep(_TICK_S)
        raise Refusal(f"The link to {self.name} dropped. Bring it near; it is joined again by itself.")

    def _trouble(self, signal: str) -> str | None:
        if self._off_skin:
            return f"{self.name} has no contact with the skin. {_WEAR_IT}."
        if now() - self._signal_at > _QUIET_S:
            rate_only = " Many watches and armbands send only a rate." if self._heard_at > self._signal_at else ""
            return f"{self.name} is connected but sends no {signal}. {_WEAR_IT}.{rate_only}"
        if self.battery_pct is not None and self.battery_pct <= _LOW_BATTERY_PCT:
            return f"The battery of {self.name} is at {self.battery_pct}%. Change it soon."
        return None


async def _paired(client: "BleakClient", action: Callable[[], Coroutine[Any, Any, T]]) -> T:
    """Some straps refuse until they are paired, and each system words the refusal in its own way."""
    from bleak.exc import BleakError

    try:
        return await asyncio.wait_for(action(), _PAIR_S)
    except (BleakError, OSError):
        if not client.is_connected or sys.platform == "darwin":  # macOS pairs by itself
            raise
    await asyncio.wait_for(client.pair(), _PAIR_S)
    return await asyncio.wait_for(action(), _ANSWER_S)


async def _scan(enough: "Callable[[list[BLEDevice]], bool]") -> "list[BLEDevice]":
    from bleak import BleakScanner

    deadline = now() + _SEARCH_S
    try:
        async with BleakScanner(service_uuids=[heart_rate.SERVICE]) as scanner:
            while now() < deadline and not enough(scanner.discovered_devices):
                await asyncio.sleep(_TICK_S)
            return sorted(scanner.discovered_devices, key=lambda strap: (strap.name or "", strap.address))
    except Exception as error:  # bleak's, the system's or D-Bus's
        cause = next((part.rstrip(".") for part in error.args if isinstance(part, str)), type(error).__name__)
        raise Refusal(
            f"Cannot use Bluetooth ({cause}). Turn it on, and allow this program to use it. Linux needs BlueZ running."
        ) from None


def _listed(straps: "list[BLEDevice]") -> str:
    return ", ".join(f"{strap.name or 'unnamed'} ({strap.address})" for strap in straps)


def _run(work: Coroutine[Any, Any, T]) -> T:
    return asyncio.run_coroutine_threadsafe(work, _loop()).result()


@cache
def _loop() -> asyncio.AbstractEventLoop:
    """bleak wants one event loop for the life of the process."""
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="bluetooth", daemon=True).start()
    return loop
