"""A recording at another rate, by windowed-sinc interpolation as its samples are asked for."""

import math
from bisect import bisect_right
from dataclasses import replace

import numpy as np

from heartwire_records.formats.missing import add_gaps
from heartwire_records.samples import MAX_FS, Block, Gap, Samples
from heartwire_records.series import Recording

_LOBES = 12  # on each side; flat within 0.1% up to three quarters of the lower Nyquist frequency
_PHASES = 1024
_SOURCE_SAMPLES = 2**17


def within_rate(recording: Recording) -> Recording:
    """The recording itself, or at a whole fraction of its rate if that is more than the stages are made for."""
    if recording.fs <= MAX_FS:
        return recording
    slower = resampled(recording, recording.fs / math.ceil(recording.fs / MAX_FS))
    return replace(slower, kind=f"{slower.kind}, resampled from {recording.fs:g} to {slower.fs:g} Hz")


def resampled(source: Recording, fs: float) -> Recording:
    """No sample is made from both sides of a gap, and nothing is delayed."""
    ratio = source.fs / fs
    widening = max(ratio, 1.0)
    reach = math.ceil(_LOBES * widening)
    distance = (np.arange(-reach + 1, reach + 1)[:, None] - np.arange(_PHASES + 1) / _PHASES) / widening
    weights = np.sinc(distance) * np.i0(8 * np.sqrt(np.maximum(1 - (distance / _LOBES) ** 2, 0)))
    weights /= weights.sum(axis=0)
    ends = [0, *(gap.end for gap in source.gaps)]
    firsts = [*(gap.first for gap in source.gaps), source.length]

    def index_at(source_index: int) -> int:
        return math.ceil(source_index / ratio - 1e-6)

    def piece(start: int, stop: int) -> Samples:
        places = np.arange(start, stop) * ratio
        whole = np.floor(places + 1e-6).astype(np.intp)
        phase = np.round(np.maximum(places - whole, 0) * _PHASES).astype(np.intp)
        run = bisect_right(ends, whole[0]) - 1
        low, high = int(whole[0]) - reach + 1, int(whole[-1]) + reach + 1
        first, end = max(low, ends[run]), min(high, firsts[run])
        counts = np.pad(source.fetch(first, end).counts.astype(np.float64), ((first - low, high - end), (0, 0)), "edge")
        total = np.zeros((stop - start, counts.shape[1]))
        for tap, weight in enumerate(weights):
            total += counts.take(whole - whole[0] + tap, axis=0) * weight[phase, None]
        return total

    def fetch(start: int, stop: int) -> Block:
        step = round(_SOURCE_SAMPLES / widening)
        return Block(start, np.concatenate([piece(at, min(at + step, stop)) for at in range(start, stop, step)]))

    length = index_at(source.length)
    gaps: list[Gap] = []
    for gap in source.gaps:
        first = max(min(index_at(gap.first), index_at(gap.end) - 1), 0)  # however short, it stays a gap
        add_gaps(gaps, [replace(gap, first=first, length=max(index_at(gap.end) - first, 1))])
    layout = replace(source.layout, fs=fs, dtype="<f8")
    holes = tuple(
        tuple(replace(h, first=index_at(h.first), length=max(index_at(h.end) - index_at(h.first), 1)) for h in lead)
        for lead in source.holes
    )
    return replace(source, layout=layout, length=length, fetch=fetch, gaps=tuple(gaps), holes=holes)
