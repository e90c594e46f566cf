"""Streams for the serial link's tests, and a receiver on a simulated clock."""

import struct
import zlib

import numpy as np

from heartwire_acquisition.link.listener import Listener
from heartwire_acquisition.link.settings import BoardSettings
from heartwire_records.samples import Block, Gap


def ecg(seconds, gain=400, seed=0, fs=500):
    """Counts of a plain heartbeat about mid-scale, with noise."""
    phase = np.arange(round(seconds * fs)) / fs % 0.8
    waves = [(0.15, 0.2, 0.025), (-0.15, 0.36, 0.008), (1.2, 0.38, 0.009), (-0.3, 0.4, 0.008), (0.3, 0.62, 0.04)]
    mv = sum(height * np.exp(-(((phase - at) / width) ** 2) / 2) for height, at, width in waves)
    mv = mv + np.random.default_rng(seed).normal(0, 0.01, len(mv))
    return np.clip(np.round(2048 + gain * mv), 0, 4095).astype(int)


def pressed(words, *firsts, length=150):
    words = words.copy()
    for first in firsts:
        words[first : first + length] |= 0x8000
    return words


def as_words(words):
    return np.asarray(words).astype("<u2").tobytes()


def as_frames(words, fs=1000, rows=4, counter=0):
    """One frame for each `rows` samples of samples × leads, built from the table in docs/link.md."""
    frames = []
    for first in range(0, len(words), rows):
        part = words[first : first + rows]
        header = struct.pack("<BBBHI", 0xF5, 0x7A, len(part) * 16 + part.shape[1], fs, (counter + first) % 2**32)
        frames.append(header + as_words(part) + struct.pack("<I", zlib.crc32(header + as_words(part))))
    return frames


def as_lines(values, end="\r\n"):
    return "".join(",".join(map(str, np.atleast_1d(row))) + end for row in values).encode()


def without(data, *places):
    return np.delete(np.frombuffer(data, "u1"), list(places)).tobytes()


class Heard:
    """What a source gave out, checked to follow on with no hole."""

    def __init__(self):
        self.blocks, self.gaps, self.end = [], [], 0

    def add(self, items):
        for item in items:
            assert item.first == self.end
            assert self.end or isinstance(item, Block)
            (self.gaps if isinstance(item, Gap) else self.blocks).append(item)
            self.end = item.end

    @property
    def counts(self):
        return np.concatenate([block.counts for block in self.blocks])

    @property
    def places(self):
        return np.concatenate([np.arange(block.first, block.end) for block in self.blocks])

    @property
    def words(self):
        """Of the first lead, with the button in bit 15."""
        button = [np.zeros(len(b.counts), bool) if b.button is None else b.button for b in self.blocks]
        return self.counts[:, 0] + 0x8000 * np.concatenate(button).astype(int)


class Line(Heard):
    def __init__(self, **settings):
        super().__init__()
        self.receiver, self.now, self.layouts = Listener(BoardSettings(**settings)), 1000.0, []

    def send(self, data, after_s=0.0):
        self.now += after_s
        self._take(self.receiver.push(data, self.now))
        return self

    def stream(self, data, bytes_per_s=1000, every_s=0.02):
        """Bursts that each hold what fell due since the last."""
        bursts = int(np.ceil(len(data) / bytes_per_s / every_s))
        edges = [round(i * every_s * bytes_per_s) for i in range(bursts + 1)]
        for i in range(bursts):
            idle_s = every_s // 0.1 * 0.1 if every_s > 0.15 else 0.0
            self.wait(idle_s).send(data[edges[i] : edges[i + 1]], every_s - idle_s)
        return self

    def wait(self, seconds):
        for _ in range(round(seconds / 0.1)):
            self.send(b"", 0.1)
        return self

    def unplug(self):
        self._take(self.receiver.interrupt("disconnected"))
        return self

    def _take(self, placed):
        self.add(item for _, item in placed)
        for layout, _ in placed:
            if layout not in self.layouts:
                self.layouts.append(layout)
