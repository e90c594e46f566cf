"""Boards at the far end of a serial line, built from their makers' descriptions."""

import struct

import numpy as np

from tests.support.link import Line

WAVES = [(0.15, -0.18, 0.025), (-0.15, -0.02, 0.008), (1.2, 0.0, 0.009), (-0.3, 0.02, 0.008), (0.3, 0.24, 0.04)]


def heart(times, bpm):
    """Millivolts at any times, of a heart that beats exactly at its rate, half a period after 0 and so on."""
    phase = np.asarray(times) % (60 / bpm) - 30 / bpm
    return sum(height * np.exp(-(((phase - at) / width) ** 2) / 2) for height, at, width in WAVES)


def timed_words(seconds, fs, bpm=60):
    """The bytes of a board with a timer, and the time at which each is sent."""
    times = np.arange(round(seconds * fs)) / fs
    counts = 2048 + 600 * heart(times, bpm) + np.random.default_rng(0).normal(0, 4, len(times))
    return counts.round().astype("<u2").tobytes(), np.repeat(times, 2)


def sketch(seconds, bpm=74, baud=9600, delay_s=0.001, level=340, leads_off_s=0.0):
    """The same for SparkFun's sketch, which has no timer: it waits for its delay, or for the line if that is slower."""
    data, times, now, noise = b"", [], 0.0, np.random.default_rng(0)
    while now < seconds:
        text = b"!\r\n" if now < leads_off_s else b"%d\r\n" % (level + 225 * heart(now, bpm) + noise.normal())
        data += text
        times += [now + 10 * (at + 1) / baud for at in range(len(text))]
        now += max(10 * len(text) / baud, delay_s)
    return data, np.array(times)


def delivered(data, times, every_s=0.004, jitter_s=0.001, seed=0):
    """Reads, as (bytes, time), through a bridge that gathers bytes and a computer that is sometimes late."""
    random, reads, at = np.random.default_rng(seed), [], 0
    polls = np.arange(random.random() * every_s, times[-1] + every_s, every_s)
    arrivals = np.maximum.accumulate(polls + random.exponential(jitter_s, len(polls)))
    for end, arrived in zip(np.searchsorted(times, polls, "right").tolist(), arrivals.tolist(), strict=True):
        reads.append((data[at:end], arrived))
        at = end
    return reads


def played(data, times, line=None, **link):
    line = line or Line()
    began = line.now
    for read, at in delivered(data, times, **link):
        line.send(read, began + at - line.now)
    return line


def misheard(data, sent_baud, baud, idle_bits):
    """What a UART at `baud` makes of pairs of bytes sent at `sent_baud`, with the line idle between them."""
    bits = np.unpackbits(np.frombuffer(data[: len(data) & ~1], "u1")[:, None], axis=1, bitorder="little")
    framed = np.pad(bits, ((0, 0), (1, 1)), constant_values=((0, 0), (0, 1))).reshape(-1, 20)
    wire = np.pad(framed, ((0, 0), (idle_bits, 0)), constant_values=1).ravel()
    bit, heard, free_at = sent_baud / baud, bytearray(), 0.0
    for edge in np.flatnonzero(wire[:-1] > wire[1:]) + 1:
        if free_at <= edge < len(wire) - 10 * bit:
            heard.append(sum(int(wire[int(edge + (n + 1.5) * bit)]) << n for n in range(8)))
            free_at = edge + 9.5 * bit
    return bytes(heard)


class Bitalino:
    """Input A1 holds the sample's number, A2 that plus 100, and so on."""

    protocol, baud = "bitalino", 115_200

    def __init__(self):
        self.fs, self.inputs, self.running, self.number = 1, [], False, 0

    def hear(self, commands):
        for byte in commands:
            if self.running:
                self.running = byte != 0
            elif byte == 7:
                return b"BITalino_v5.2\n"
            elif byte & 0x3F == 3:
                self.fs = 10 ** (byte >> 6)
            elif byte & 3 == 1:
                self.inputs, self.running, self.number = [n for n in range(6) if byte >> 2 + n & 1], True, 0
        return b""

    def packet(self):
        bits = f"{self.number % 16:04b}{0:08b}" + "".join(f"{(self.number + 100 * n) % 1024:010b}" for n in self.inputs)
        size = -(-len(bits) // 8)
        frame = int(bits.ljust(8 * size, "0"), 2).to_bytes(size, "little")
        crc = 0
        for bit in "".join(f"{byte:08b}" for byte in frame):
            crc = crc << 1 | int(bit)
            crc ^= 0b10011 if crc & 0b10000 else 0
        self.number += 1
        return frame[:-1] + bytes([frame[-1] | crc])


class Chords:
    """Its inputs are as the BITalino's."""

    protocol = "chords"

    def __init__(self, name=b"UNO-R4", fs=500, baud=230_400):
        self.name, self.fs, self.baud, self.running, self.number = name, fs, baud, False, 0

    def hear(self, commands):
        self.running = {b"START\n": True, b"STOP\n": False}.get(commands, self.running)
        return self.name + b"\r\n" if commands == b"WHORU\n" else b""

    def packet(self):
        values = [(self.number + 100 * n) % 1024 for n in range(6)]
        self.number += 1
        return struct.pack(">BBB6HB", 0xC7, 0x7C, (self.number - 1) % 256, *values, 1)
