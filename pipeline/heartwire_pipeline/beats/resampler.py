"""Brings any sampling rate to the working rate, and takes out mains hum on the way."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.signal import firls

from heartwire_pipeline.windows import windows
from heartwire_records.samples import Samples

WORKING_HZ = 125
_DELAY_TICKS = 4


class Resampler:
    """A linear-phase low-pass near 33 Hz with wide nulls at 50 and 60 Hz, read out near 125 Hz.

    Output samples are called ticks. Tick k stands for the moment k / `rate` after the first input sample, so the
    filter's delay is already out. The signal is taken to have been steady before it began.
    """

    def __init__(self, fs: float) -> None:
        ratio = Fraction(fs / WORKING_HZ).limit_denominator(8)
        self._up, self._down = ratio.denominator, ratio.numerator
        self.rate = fs * self._up / self._down
        # Whole periods of the up/down pattern are kept, so each tick meets the same taps however the input is cut.
        self._memory = -(-2 * _DELAY_TICKS // self._up)
        self._kept = np.zeros(self._memory * self._down)
        # For each tick of a period, the weight of each sample of that period and of those remembered.
        taps, samples = _design(fs, self._up, self._down), np.arange(-len(self._kept), self._down)
        places = np.arange(self._up)[:, None] * self._down - samples * self._up
        self._weights = np.where((places >= 0) & (places < len(taps)), taps.take(places, mode="clip"), 0)
        self._period = 0  # that follows the remembered ones
        self._next = _DELAY_TICKS
        self._origin: float | None = None

    def push(self, mv: Samples) -> Samples:
        if not len(mv):
            return mv
        if self._origin is None:
            self._origin = float(mv[0])
        length = len(self._kept) + len(mv)
        signal = np.concatenate((self._kept, mv - self._origin, np.zeros(-length % self._down)))
        periods = windows(signal, self._weights.shape[1])[:: self._down]
        start, stop = (
            self._next - self._period * self._up,
            -(-length * self._up // self._down) - self._memory * self._up,
        )
        ticks = np.einsum("ij,kj->ik", periods, self._weights).ravel()[start:stop]
        spent = length // self._down - self._memory
        self._kept = signal[spent * self._down : length].copy()
        self._next, self._period = self._next + len(ticks), self._period + spent
        return ticks

    def samples_for(self, tick: int | NDArray[np.intp]) -> int | NDArray[np.intp]:
        """How many input samples it takes to give this tick."""
        return (tick + _DELAY_TICKS) * self._down // self._up + 1


@lru_cache(maxsize=32)
def _design(fs: float, up: int, down: int) -> Samples:
    nyquist = fs * up / 2
    stops: list[tuple[float, float, float]] = [
        (45, 49, 0.3),
        (49, 51, 300),
        (51, 59, 1),
        (59, 61, 300),
        (61, nyquist, 3),
    ]
    if nyquist < 65:  # too slow for hum to be told from the ECG
        stops = [(45, nyquist, 10)]
    edges = [0, 22, *(edge for stop in stops for edge in stop[:2])]
    gains, weights = [1, 1] + [0, 0] * len(stops), [1, *(stop[2] for stop in stops)]
    length = 2 * _DELAY_TICKS * down + 1
    taps = firls(length, edges, gains, weight=weights, fs=fs * up)
    for phase in range(up):  # equal gain at 0 Hz in every phase, or an offset would become a tone
        taps[phase::up] /= taps[phase::up].sum()
    return taps
