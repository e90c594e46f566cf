"""Signals of known truth, and files made from them."""

import numpy as np

from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.read import read


def ecg_mv(fs, seconds):
    """P, Q, R, S and T as Gaussians, with an R peak at 0.5 s and then every 0.8 s."""
    since = (np.arange(round(fs * seconds)) / fs - 0.1) % 0.8 - 0.4
    waves = [(0.12, -0.17, 0.025), (-0.1, -0.028, 0.008), (1.1, 0, 0.011), (-0.25, 0.028, 0.009), (0.3, 0.24, 0.045)]
    return sum(height * np.exp(-0.5 * ((since - at) / width) ** 2) for height, at, width in waves)


def rr_ms(count, mean=980, swing=45, seed=0):
    """Whole milliseconds, with breathing and some scatter."""
    beats = np.arange(count)
    return np.round(mean + swing * np.sin(beats * 1.3) + swing / 3 * np.random.default_rng(seed).standard_normal(count))


def read_lines(folder, lines, name="data.txt", encoding="utf-8", newline="\n", **options):
    path = folder / name
    path.write_bytes((newline.join(lines) + newline).encode(encoding))
    return read(path, ReadOptions(**options))


def spans(recording):
    return [(gap.first, gap.length) for gap in recording.gaps]


def marks(data):
    return [(round(event.time, 3), event.label) for event in data.events]
