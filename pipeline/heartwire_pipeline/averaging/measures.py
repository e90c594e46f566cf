"""Onset, offset, fQRS, RMS40 and LAS40 of an averaged beat (Simson 1981; Breithardt et al. 1991).

Onset and offset are where the vector magnitude's 5 ms mean crosses the noise's mean + 3 SD. There are often several
crossings. The usual rule takes the outermost, which one blip of noise can move by tens of milliseconds. Here a stretch
beyond a dip counts only if it stands further above the threshold, over its length, than the dip lies below it.
Nothing counts after a long quiet: a sharp start of the T wave rings in the band as a late potential does.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, lgamma

import numpy as np
from scipy.ndimage import convolve1d

from heartwire_pipeline.averaging.bidirectional_filter import filtered
from heartwire_pipeline.averaging.ensemble import BeatWindow
from heartwire_pipeline.windows import windows
from heartwire_records.samples import Samples

LOW_AMPLITUDE_UV = 40.0
TERMINAL_MS = 40.0

_LEAST_THRESHOLD_UV = 0.5  # without noise, the faintest tail of a wave would count
_ONSET_REACH_MS = 130.0
_PR_WINDOW_MS = 20.0
_QUIET_MS = 25.0  # under the threshold for this long, the QRS is over
# The most that one sample can count for, in thresholds. It is small for the onset, lest the P wave be taken in.
_ONSET_WEIGHT, _OFFSET_WEIGHT = 0.1, 2.0


@dataclass(frozen=True)
class Measures:
    onset_ms: float
    offset_ms: float
    rms40_uv: float
    las40_ms: float
    rms_after_offset_uv: float

    @property
    def fqrs_ms(self) -> float:
        return self.offset_ms - self.onset_ms


def middle_of_qrs(beat: Samples, frame: BeatWindow) -> int:
    """The centre of the steep slopes. The R peak will not do: it may lie at either end of a wide QRS."""
    near = np.arange(frame.index(-70), frame.index(70))
    steepness = (np.gradient(beat, axis=0)[near] ** 2).sum(axis=1)
    return round(np.average(near, weights=steepness + 1e-30))


def magnitude_uv(beat_mv: Samples, middle: int, highpass_hz: float, fs: float) -> Samples:
    return 1000 * np.linalg.norm(filtered(beat_mv, middle, highpass_hz, fs), axis=1)


def qrs_limits(
    magnitude: Samples, middle: int, frame: BeatWindow, lead_noise_uv: Samples, strictness: Sequence[float]
) -> list[tuple[float, float] | None]:
    """Onset and offset in ms, or None if no QRS stands clear of the noise. Each `strictness` gives its own offset."""
    level = _running_mean(magnitude, 5.0, frame.fs)
    # The spread across beats tells the noise far more surely than the window does, but misses what every beat shares.
    window = magnitude[frame.noise]
    threshold = max(_noise_threshold(lead_noise_uv), window.mean() + 3 * window.std(), _LEAST_THRESHOLD_UV)
    if level[frame.index(-70) : frame.index(70)].max() < 3 * threshold:
        return [None] * len(strictness)
    # The atria are still active before the QRS, so the onset has its own noise: that of the quietest stretch there.
    first = frame.index(frame.ms(middle) - _ONSET_REACH_MS)
    stretches = windows(magnitude[first:middle], round(_PR_WINDOW_MS * frame.fs / 1000))
    quietest = int(np.argmin(stretches.mean(axis=1)))
    onset_threshold = max(threshold, stretches[quietest].mean() + 3 * stretches[quietest].std())
    onset = _crossing(level[first + quietest : middle + 1][::-1] / onset_threshold, _ONSET_WEIGHT)
    outward = level[middle : frame.noise.stop]
    offsets = [_crossing(_until_quiet(outward / (by * threshold), frame.fs), _OFFSET_WEIGHT) for by in strictness]
    return [
        None if onset is None or offset is None else (frame.ms(middle - onset), frame.ms(middle + offset))
        for offset in offsets
    ]


def measure(magnitude: Samples, frame: BeatWindow, onset_ms: float, offset_ms: float) -> Measures:
    time = frame.ms(0) + np.arange(len(magnitude)) * 1000 / frame.fs
    fine = np.linspace(onset_ms, offset_ms, round(10 * (offset_ms - onset_ms)) + 1)
    last_loud_ms = float(fine[np.interp(fine, time, magnitude) >= LOW_AMPLITUDE_UV].max(initial=onset_ms))

    def rms(start_ms: float) -> float:
        return float(np.sqrt(np.mean(magnitude[(time > start_ms) & (time <= start_ms + TERMINAL_MS)] ** 2)))

    return Measures(onset_ms, offset_ms, rms(offset_ms - TERMINAL_MS), offset_ms - last_loud_ms, rms(offset_ms))


def _running_mean(values: Samples, width_ms: float, fs: float) -> Samples:
    """Centred, and of the same width at any rate: the outer samples count in part."""
    half = width_ms * fs / 2000
    lags = np.arange(-int(half + 0.5), int(half + 0.5) + 1)
    kernel = np.clip(half + 0.5 - abs(lags), 0, 1)
    return convolve1d(values, kernel / kernel.sum(), mode="nearest")


def _noise_threshold(lead_noise_uv: Samples) -> float:
    """Mean + 3 SD of the magnitude of Gaussian noise, by the chi distribution that matches it best."""
    power = float((lead_noise_uv**2).sum())
    if not power:
        return 0.0
    freedom = power**2 / float((lead_noise_uv**4).sum())
    mean = (2 * power / freedom) ** 0.5 * exp(lgamma((freedom + 1) / 2) - lgamma(freedom / 2))
    return mean + 3 * (power - mean**2) ** 0.5


def _until_quiet(outward: Samples, fs: float) -> Samples:
    length = round(_QUIET_MS * fs / 1000)
    quiet = np.flatnonzero(windows(outward <= 1, length).all(axis=1))
    return outward[: quiet[0] + length] if len(quiet) else outward


def _crossing(outward: Samples, most_weight: float) -> float | None:
    """How many samples from the middle of the QRS the level, given in thresholds, falls through 1 for good."""
    last = int(np.minimum(outward - 1, most_weight).cumsum().argmax())
    if last == len(outward) - 1 or outward[last] <= 1:
        return None
    return last + float((outward[last] - 1) / (outward[last] - outward[last + 1]))
