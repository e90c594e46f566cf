"""A real ECG going down a pseudo-terminal, and the delays of what comes out on the bus."""

from typing import Any

import numpy as np

from heartwire_records.samples import Counts, Samples
from rig.wire import Wire
from training.datasets import board_counts

FS = 500
SETTLING_S = 8


def ecg_words(seconds: float) -> Counts:
    return board_counts("mitdb/100").ravel()[: round(seconds * FS)]


def written_at(wire: Wire, samples: Any) -> Samples:
    """When each sample was put on the wire."""
    sent, moments = np.array(wire.writes).T
    return moments[np.searchsorted(sent, samples, side="right")]


def sample_delays_ms(wire: Wire, ends: Any, moments: Any) -> Samples:
    """For each sample, the time until the first moment at which the samples before some end were there."""
    samples = np.arange(SETTLING_S * FS, max(ends))
    return 1000 * (np.array(moments)[np.searchsorted(ends, samples, side="right")] - written_at(wire, samples))


def beat_delays_ms(wire: Wire, beats: list[dict[str, Any]]) -> Samples:
    settled = [beat for beat in beats if beat["time"] > SETTLING_S]
    peaks = [round(beat["time"] * FS) for beat in settled]
    return 1000 * (np.array([beat["heard_at"] for beat in settled]) - written_at(wire, peaks))


def spread(delays_ms: Samples) -> str:
    return f"median {np.median(delays_ms):.1f} ms, 99th percentile {np.percentile(delays_ms, 99):.1f} ms"
