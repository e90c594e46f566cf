"""The `frames` protocol: short packets that carry a sample counter, their own layout and a checksum."""

import struct
import zlib

import numpy as np

from heartwire_acquisition.link.decoder import Loss, Run
from heartwire_acquisition.link.settings import BoardSettings
from heartwire_records.samples import MAX_FS, MIN_FS, Layout

SYNC = b"\xf5\x7a"  # neither byte can be the high byte of a valid word, so frames are never taken for `words`
_HEADER = struct.Struct("<2sBHI")  # sync; leads, and samples × 16; samples a second; the counter of the first sample
_CHECKSUM_SIZE = 4
_SAMPLE, _LEAD_OFF, _BUTTON = 0x0FFF, 0x4000, 0x8000


class FrameDecoder:
    """Gives out whole frames only. What lay between two of them is told by their counters."""

    def __init__(self, settings: BoardSettings) -> None:
        self.layout = settings.layout()
        self.rejected = 0
        self._settings = settings
        self._bytes = bytearray()
        self._bytes_a_sample = 7.5  # of one lead at 500 Hz, until a frame says otherwise

    def restart(self) -> None:
        """Keeps what is held: the checksum will tell whether the next bytes complete it."""

    @property
    def held(self) -> int:
        return 0

    def samples_in(self, data: bytes) -> float:
        return len(data) / self._bytes_a_sample

    def push(self, data: bytes) -> list[Run | Loss]:
        self._bytes += data
        return self._decode(final=False)

    def flush(self, final: bool) -> list[Run | Loss]:
        return self._decode(final=True) if self._bytes else []

    def _decode(self, final: bool) -> list[Run | Loss]:
        data, at = self._bytes, 0
        runs: list[tuple[Layout, int, bytearray]] = []
        expected = None
        while (found := self._next_frame(at, final)) is not None:
            start, at = found
            _, shape, fs, counter = _HEADER.unpack_from(data, start)
            leads, samples = shape & 0x0F, shape >> 4
            if (leads, fs) != (len(self.layout.leads), self.layout.fs):
                self.layout, expected = self._settings.layout(leads, float(fs)), None
            if counter != expected:
                runs.append((self.layout, counter, bytearray()))
            runs[-1][2].extend(data[start + _HEADER.size : at - _CHECKSUM_SIZE])
            expected, self._bytes_a_sample, self.rejected = counter + samples, (at - start) / samples, 0
        useless = max(len(data) - at - _frame_size(0xFF), 0)
        self.rejected += useless
        del data[: at + useless]
        return [_run(*run) for run in runs]

    def _next_frame(self, at: int, final: bool) -> tuple[int, int] | None:
        """Where the next sound frame begins and ends. Unless `final`, one that may still be arriving is waited for."""
        data = self._bytes
        while 0 <= (at := data.find(SYNC, at)) <= len(data) - _HEADER.size:
            _, shape, fs, _ = _HEADER.unpack_from(data, at)
            end = at + _frame_size(shape)
            if shape & 0x0F and shape >> 4 and MIN_FS <= fs <= MAX_FS:
                if end > len(data) and not final:
                    return None
                checksum = zlib.crc32(data[at : end - _CHECKSUM_SIZE]).to_bytes(_CHECKSUM_SIZE, "little")
                if data[end - _CHECKSUM_SIZE : end] == checksum:
                    return at, end
            at += 1
        return None


def _frame_size(shape: int) -> int:
    return _HEADER.size + 2 * (shape & 0x0F) * (shape >> 4) + _CHECKSUM_SIZE


def _run(layout: Layout, counter: int, payload: bytearray) -> Run:
    words = np.frombuffer(payload, "<u2").reshape(-1, len(layout.leads))
    if words.max() <= _SAMPLE:
        return Run(layout, words, None, counter)
    # What a loose lead picks up is no ECG. At the rail, every later stage and every exported file knows it as such.
    rail = layout.rails[1] if layout.rails else _SAMPLE
    counts = np.where(words & _LEAD_OFF, rail, words & _SAMPLE).astype("<u2")
    button = words[:, 0] >= _BUTTON
    return Run(layout, counts, button if button.any() else None, counter)
