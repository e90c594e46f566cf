"""Whether bare numbers are samples of a waveform or intervals between beats.

Their ranges overlap: 500 is a count of a 10-bit converter and an interval in exercise. Smoothness does not part them,
as intervals in slow breathing are smooth. Nor do spikes: at 40 Hz a QRS complex is two values, and so is an early beat
with its pause. What does is all of it together: an ECG's steep parts come back at a heart's pace, alike, with a slow
wave after each. A small perceptron weighs such measures, none of which depends on offset or gain.
`python -m training.texture` fits it, and `python -m benchmarks.confusions` counts its mistakes.
"""

import json
from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np

from heartwire_records.samples import Samples

Texture = Literal["waveform", "intervals", "doubtful"]

WEIGHTS = Path(__file__).with_name("texture_weights.json")
FEWEST, WINDOW = 80, 4096  # fewer values are under 2 s of the slowest ECG
_WINDOWS = 12
_INTERVALS_BELOW, _WAVEFORM_ABOVE = -2.0, 3.0  # in log odds; a file between them is not guessed at
_LAGS = (1, 2, 3, 4, 6, 8, 12, 16, 32)


def texture_of(values: Samples) -> Texture:
    values = values[np.isfinite(values)]
    if len(values) < FEWEST:
        return "intervals"
    starts = np.linspace(0, max(len(values) - WINDOW, 0), min(-(-len(values) // WINDOW), _WINDOWS)).astype(int)
    windows = [window for start in starts if np.ptp(window := values[start : start + WINDOW]) > 0]
    if not windows:
        return "intervals"
    odds = _mean_odds(windows)
    if odds >= _INTERVALS_BELOW:
        rests = [rest for window in windows if len(rest := _without_tones(window))]
        odds = min(odds, _mean_odds(rests)) if rests else -np.inf
    return "waveform" if odds > _WAVEFORM_ABOVE else "intervals" if odds < _INTERVALS_BELOW else "doubtful"


def _mean_odds(windows: list[Samples]) -> float:
    return float(np.clip(_log_odds(np.array([measures(window) for window in windows])), -8, 8).mean())


def _without_tones(values: Samples) -> Samples:
    """A steady sine may be mains hum or the breathing in a made-up list, so what lies under it must decide."""
    places, size = np.arange(len(values)), 64 * 2 ** len(values).bit_length()
    whole = np.var(values)
    for _ in range(3):
        steps = np.diff(values)
        steps = steps.clip(*np.percentile(steps, [6, 94]))
        turn = 2 * np.pi / size * np.abs(np.fft.rfft((steps - steps.mean()) * np.hanning(len(steps)), size)).argmax()
        waves = np.column_stack([np.sin(turn * places), np.cos(turn * places)])
        tone = waves @ np.linalg.lstsq(np.diff(waves, axis=0), steps)[0]
        if turn * len(values) < 4 * np.pi or np.var(steps - np.diff(tone)) > 0.6 * np.var(steps):
            break
        values = values - tone
    return values if np.var(values) > 0.003 * whole else np.zeros(0)  # only rounding is left


def measures(values: Samples) -> Samples:
    """Of `FEWEST` to `WINDOW` values that are not all the same."""
    values = (values - np.median(values)) / np.abs(np.diff(values)).mean()
    found = [np.log(len(values)), np.mean(np.diff(values) == 0)]
    for lag in _LAGS:  # how change grows with distance, and how much of it lies in a few steep places
        change = values[lag:] - values[:-lag]
        size = np.sort(np.abs(change)) + 0.01
        mean = size.mean()
        found += [np.log(mean), *np.log(size[(np.array([0.5, 0.9, 0.99]) * len(size)).astype(int)] / mean)]
        found.append(np.mean(change * np.abs(change)) / np.mean(size**2))
    for span in (1, 4):
        means = values[: len(values) // span * span].reshape(-1, span).mean(axis=1)
        found += _recurrence(np.diff(means))
    return np.array(found)


def _recurrence(slopes: Samples) -> list[float]:
    """How regularly the steep parts come back, and how alike they are."""
    steepness = np.minimum(np.abs(slopes), np.percentile(np.abs(slopes), 99))
    of_slopes, of_steepness = _autocorrelation(slopes), _autocorrelation(steepness)
    found = [*of_slopes[1:5], *of_steepness[[1, 2, 3, 4, 6, 8]]]
    for series in (of_slopes, of_steepness):
        dip = max(int(np.argmax(series[: len(series) // 2] < 0.1)), 2)
        lag = dip + int(series[dip : len(series) // 2 + 1].argmax())
        found += [series[lag], np.log(lag), np.log(dip), series[: len(series) // 2].min()]
    steep = np.flatnonzero(steepness >= 0.6 * steepness.max())
    starts = steep[np.diff(steep, prepend=-99) > 8]
    spacing = np.diff([0, *starts, len(slopes)]) + 1.0
    usual = np.median(spacing)
    found += [np.log(usual), np.log(spacing.max() / usual), np.log(np.median(np.abs(np.diff(spacing))) / usual + 0.01)]
    padded = np.pad(slopes, 20)
    peaks = starts[:200] + np.abs(padded[starts[:200, None] + 20 + np.arange(6)]).argmax(axis=1)
    shapes = padded[peaks[:, None] + 20 + np.arange(-8, 14)]
    shapes = shapes * np.sign(shapes[:, 8:9]) / (np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-9)
    shape = shapes.mean(axis=0)
    beside = [float(np.linalg.norm(part)) for part in (shape, shape[:6], shape[11:])]  # the whole, P and T
    return [*found, *shape[6:11], *beside, shape.sum()]


def _autocorrelation(series: Samples) -> Samples:
    power = np.abs(np.fft.rfft(series - series.mean(), 2 ** (2 * len(series)).bit_length())) ** 2
    sums = np.fft.irfft(power)[: len(series)]
    return sums / (sums[0] + 1e-9)


def _log_odds(measured: Samples) -> Samples:
    """Of a waveform, for each row of measures."""
    hidden, hidden_bias, output, output_bias = _weights()
    return np.maximum(measured @ hidden + hidden_bias, 0) @ output + output_bias


@cache
def _weights() -> list[Samples]:
    return [np.array(part) for part in json.loads(WEIGHTS.read_text(encoding="utf-8"))]
