"""The samples in a WFDB signal file, after PhysioNet's signal(5)."""

from fractions import Fraction
from pathlib import Path

import numpy as np

from heartwire_records.formats.limits import MAX_FRAME_SAMPLES, check_count
from heartwire_records.formats.wfdb_header import Header, Signal
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Counts

# format: (bits in a sample, samples in a group, bytes in a group)
_PACKING = {
    16: (16, 1, 2),
    24: (24, 1, 3),
    32: (32, 1, 4),
    61: (16, 1, 2),
    80: (8, 1, 1),
    160: (16, 1, 2),
    212: (12, 2, 3),
    310: (10, 3, 4),
    311: (10, 3, 4),
}
_FLAC_BITS = {508: 8, 516: 16, 524: 24}
MISSING = -(2**31)  # every format's own mark for a missing sample is turned into this one


class SignalFile:
    """One file of interleaved signals."""

    def __init__(self, header: Header, name: str) -> None:
        self.path = header.path.with_name(name)
        self._signals = [signal for signal in header.signals if signal.file == name]
        self._format, self._offset = self._signals[0].format, self._signals[0].offset
        self.width = sum(signal.per_frame for signal in self._signals)
        check_count(self.width, MAX_FRAME_SAMPLES, "samples in one frame")
        if self._format not in _PACKING | _FLAC_BITS:
            raise Refusal(f"WFDB format {self._format} is not read. Convert it to format 16 with WFDB's xform.")
        if not self.path.is_file():
            beats = header.path.with_suffix(".atr")
            otherwise = f", or open {beats.name} for its beats alone" if beats.is_file() else ""
            raise Refusal(f"its samples are in {name}, which is not beside it. Put the two in one folder{otherwise}.")
        self.frames = self._count_frames()

    def read(self, signals: list[Signal], start: int, stop: int) -> list[Counts]:
        """Each signal's samples in the frames [start, stop)."""
        by_skew = {skew: self._frames(start + skew, stop + skew) for skew in {signal.skew for signal in signals}}
        places = [sum(other.per_frame for other in self._signals[: self._signals.index(s)]) for s in signals]
        return [by_skew[s.skew][:, at : at + s.per_frame].ravel() for s, at in zip(signals, places, strict=True)]

    def _count_frames(self) -> int:
        if self._format in _FLAC_BITS:
            import soundfile

            try:
                return max(soundfile.info(str(self.path)).frames - self._offset, 0) // self._signals[0].per_frame
            except RuntimeError:
                raise Refusal(f"{self.path.name} is not the FLAC file that its header says. Get it again.") from None
        _, samples, size = _PACKING[self._format]
        return int(max(self.path.stat().st_size - self._offset, 0) * Fraction(samples, size)) // self.width

    def _frames(self, start: int, stop: int) -> Counts:
        frames = np.full((stop - start, self.width), MISSING, np.int32)
        if (count := min(stop, self.frames) - start) > 0:
            if self._format in _FLAC_BITS:
                bits, values = _FLAC_BITS[self._format], self._flac(start, count)
            else:
                bits, values = _PACKING[self._format][0], self._packed(start * self.width, count * self.width)
            frames[:count] = values.reshape(count, self.width)
            frames[frames == -(2 ** (bits - 1))] = MISSING
        return frames

    def _packed(self, first: int, count: int) -> Counts:
        _, samples, size = _PACKING[self._format]
        group, skip = divmod(first, samples)
        needed = -(-(skip + count) // samples) * size
        data = _bytes_at(self.path, self._offset + group * size, needed).ljust(needed, b"\0")
        return unpack(data, self._format)[skip : skip + count]

    def _flac(self, start: int, count: int) -> Counts:
        import soundfile

        each = self._signals[0].per_frame
        try:
            values, _ = soundfile.read(self.path, count * each, self._offset + start * each, dtype="int32")
            return (values >> (32 - _FLAC_BITS[self._format])).reshape(count, each, -1).transpose(0, 2, 1)
        except (RuntimeError, ValueError):
            raise Refusal(f"{self.path.name} is damaged. Get it again.") from None


def unpack(data: bytes, format: int) -> Counts:
    """Whole groups of bytes as signed samples."""
    if format in (16, 32, 61):
        return np.frombuffer(data, {16: "<i2", 32: "<i4", 61: ">i2"}[format])
    bits = _PACKING[format][0]
    if format in (80, 160):
        return np.frombuffer(data, f"<u{bits // 8}").astype(np.int32) - 2 ** (bits - 1)
    if format in (24, 212):
        a, b, c = np.frombuffer(data, np.uint8).reshape(-1, 3).T.astype(np.int32)
        parts = [a | b << 8 | c << 16] if format == 24 else [a | (b & 15) << 8, c | (b >> 4) << 8]
    elif format == 310:
        a, b = np.frombuffer(data, "<u2").reshape(-1, 2).T.astype(np.int32)
        parts = [a >> 1, b >> 1, a >> 11 | (b >> 11) << 5]
    else:
        a = np.frombuffer(data, "<i4")
        parts = [a, a >> 10, a >> 20]
    return np.stack(parts, axis=1).ravel() << (32 - bits) >> (32 - bits)


def _bytes_at(path: Path, offset: int, count: int) -> bytes:
    with path.open("rb") as file:
        file.seek(offset)
        return file.read(count)
