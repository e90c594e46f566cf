"""The WebSocket that brings the trace and the state to the live pages' script."""

import asyncio
import json
import struct
from collections import deque
from contextlib import suppress
from functools import partial
from typing import Any

from starlette.websockets import WebSocket, WebSocketDisconnect

from heartwire_acquisition.bus.messages import Fields
from heartwire_acquisition.clock import now
from heartwire_dashboard import bedside
from heartwire_dashboard.beds import Bed
from heartwire_records.refusal import Refusal

_STATE_S = 0.2
_WATCH_AGAIN_S = 3.0
_WARD_FRAME_S = 0.04
_QUEUE_BLOCKS = 1000  # for each bed that a browser watches; the oldest give way
_UNANSWERED = 15  # states; a browser that is this far behind gets nothing more until it has caught up

# First sample, rate, capture, bed, leads, values; then the values as float32.
_HEADER = struct.Struct("<ddIIII")


class Viewer:
    """One browser. It gets the state of every bed, so that any alarm sounds, and the traces of those it shows."""

    def __init__(self, socket: WebSocket, beds: list[Bed], watched: list[int]) -> None:
        self._socket, self._beds, self._watched = socket, beds, watched
        self._loop = asyncio.get_running_loop()
        self._blocks: deque[tuple[int, Fields]] = deque(maxlen=_QUEUE_BLOCKS * max(len(watched), 1))
        self._arrived = asyncio.Event()
        self._unanswered = 0
        self._versions: dict[tuple[str, int], int] = {}

    async def run(self) -> None:
        listeners = {index: partial(self._enqueue, index) for index in self._watched}
        for index, listener in listeners.items():
            with self._beds[index].lock:
                self._blocks.extend((index, fields) for fields in self._beds[index].trace)
                self._beds[index].on_trace.add(listener)
        tasks = [asyncio.create_task(work) for work in (self._send(), *map(self._keep_watching, self._watched))]
        try:
            while (await self._socket.receive())["type"] == "websocket.receive":
                self._unanswered = max(self._unanswered - 1, 0)
        finally:
            for task in tasks:
                task.cancel()
            for index, listener in listeners.items():
                with self._beds[index].lock:
                    self._beds[index].on_trace.discard(listener)

    def _enqueue(self, index: int, fields: Fields) -> None:
        self._blocks.append((index, fields))
        # One bed's blocks go out as they come. A ward's are gathered, which costs a tenth as much.
        if len(self._watched) == 1:
            self._loop.call_soon_threadsafe(self._arrived.set)

    async def _keep_watching(self, index: int) -> None:
        """The pipeline sends a trace without delay only while it is asked to."""
        while True:
            try:
                await asyncio.to_thread(self._beds[index].ask, "watch", tile=len(self._watched) > 1)
            except Refusal:
                await asyncio.sleep(_WATCH_AGAIN_S / 6)
            else:
                await asyncio.sleep(_WATCH_AGAIN_S)

    async def _send(self) -> None:
        state_due = 0.0
        with suppress(WebSocketDisconnect, RuntimeError):
            while True:
                if self._unanswered < _UNANSWERED:
                    if self._blocks:
                        await self._socket.send_bytes(self._frames())
                    if now() >= state_due:
                        state_due = now() + _STATE_S
                        self._unanswered += 1
                        await self._socket.send_text(json.dumps(self._state()))
                timer = self._loop.call_later(_WARD_FRAME_S, self._arrived.set)
                await self._arrived.wait()
                self._arrived.clear()
                timer.cancel()

    def _frames(self) -> bytes:
        parts = []
        for _ in range(len(self._blocks)):
            index, block = self._blocks.popleft()
            capture, values = bedside.capture_number(block["capture"]), len(block["mv"]) // 4
            parts += [
                _HEADER.pack(block["first"], block["fs"], capture, index, len(block["leads"]), values),
                block["mv"],
            ]
        return b"".join(parts)

    def _state(self) -> dict[str, Any]:
        states = [bedside.state(bed) for bed in self._beds]
        for index in self._watched:
            bed = self._beds[index]
            if self._is_news("marks", index, bed.marks_version):
                states[index]["marks"] = bedside.marks(bed)
            if len(self._watched) == 1 and self._is_news("lists", index, bed.lists_version):
                states[index]["lists"] = bedside.lists(bed)
        return {"now": now(), "beds": states}

    def _is_news(self, what: str, index: int, version: int) -> bool:
        known, self._versions[what, index] = self._versions.get((what, index)), version
        return known != version


async def follow(socket: WebSocket, beds: list[Bed]) -> None:
    await socket.accept()
    wanted = socket.query_params.get("watch", "").split(",")
    await Viewer(socket, beds, [index for index in range(len(beds)) if str(index) in wanted]).run()
