"""Whether bare numbers are samples of a waveform or intervals between beats.

Their ranges overlap: 500 is a count of a 10-bit converter and an interval in exercise. Smoothness does not part them,
as intervals in slow breathing are smooth. Nor do spikes: at 40 Hz a QRS complex is two values, and so is an early beat
with its pause. What does is all of it together: an ECG's steep parts come back at a heart's pace, alike, with a slow
wave after each. A small perceptron weighs such measures, taken under any hum. None depends on offset or gain.
`python -m training.texture` fits it, and `python -m benchmarks.confusions` counts its mistakes.
"""

import json
from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heartwire_records.samples import Samples

Texture = Literal["waveform", "intervals", "doubtful"]

WEIGHTS = Path(__file__).with_name("texture_weights.json")
FEWEST, WINDOW = 80, 4096  # fewer values are under 2 s of the slowest ECG
_WINDOWS = 12
_INTERVALS_BELOW, _WAVEFORM_ABOVE = -2.0, 4.0  # in log odds; a file between them is not guessed at
_LAGS = (1, 2, 3, 4, 6, 8, 12, 16, 32)
_LEFT_UNDER_TONES = 3  # which of the measures that is
_SPANS = (1, 3, 9)  # averaging over one of these brings any rate near 40 to 120 Hz
_REACH = 24  # to each side of a peak, in spans
_PARTS = (0, 8, 13, 16, 18, 20, 21, 22, 23, 24, 25, 26, 27, 28, 30, 32, 34, 37, 40, 44)  # of that, finest at the peak


def texture_of(values: Samples) -> Texture:
    values = values[np.isfinite(values)]
    if len(values) < FEWEST:
        return "intervals"
    starts = np.linspace(0, max(len(values) - WINDOW, 0), min(-(-len(values) // WINDOW), _WINDOWS)).astype(int)
    windows = [window for start in starts if np.ptp(window := values[start : start + WINDOW]) > 0]
    if not windows:
        return "intervals"
    measured = np.array([measures(window) for window in windows])
    only_tones = measured[:, _LEFT_UNDER_TONES] < np.log(0.001)  # no more than rounding, so a made-up list
    odds = np.where(only_tones, -8, np.clip(_log_odds(measured), -8, 8)).mean()
    return "waveform" if odds > _WAVEFORM_ABOVE else "intervals" if odds < _INTERVALS_BELOW else "doubtful"


def measures(values: Samples) -> Samples:
    """Of `FEWEST` to `WINDOW` values that are not all the same."""
    whole = (values - np.median(values)) / np.abs(np.diff(values)).mean()
    rest = _without_tones(whole)
    usual_step = np.abs(np.diff(rest)).mean() + 1e-9
    found = [np.log(len(rest)), np.mean(np.diff(values) == 0), *np.log([usual_step, rest.var() / whole.var() + 1e-4])]
    rest = rest / usual_step
    for lag in _LAGS:  # how change grows with distance, and how much of it lies in a few steep places
        change = rest[lag:] - rest[:-lag]
        size = np.sort(np.abs(change)) + 0.01
        mean = size.mean()
        found += [np.log(mean), *np.log(_quantiles(size, 0.5, 0.9, 0.99) / mean)]
        found.append(change @ np.abs(change) / (size @ size))
    for span in _SPANS:
        means = rest[: len(rest) // span * span].reshape(-1, span).mean(axis=1)
        slopes = np.diff(np.resize(means, max(len(means), 40)))
        found += list((len(means) >= 40) * np.array([*_recurrence(slopes), *_coverage(slopes), *_beats(slopes)]))
    return np.array(found)


def _without_tones(values: Samples) -> Samples:
    """A steady sine may be mains hum or the breathing in a list, so what lies under it must be seen."""
    places, size = np.arange(len(values)), 2 ** (2 * len(values)).bit_length()
    for _ in range(3):
        steps = np.diff(values)
        gentle = _gentle(steps)
        spectrum = np.log(np.abs(np.fft.rfft((gentle - gentle.mean()) * np.hanning(len(steps)), size)) + 1e-9)
        peak = int(spectrum.argmax())
        below, top, above = spectrum[[abs(peak - 1), peak, min(peak + 1, size - peak - 1)]]
        turn = 2 * np.pi / size * (peak + 0.5 * (above - below) / (2 * top - below - above + 1e-9))
        if turn * len(values) < 4 * np.pi:
            break
        waves = np.column_stack([np.sin(turn * places), np.cos(turn * places)])
        slopes = np.diff(waves, axis=0)
        fit = np.linalg.inv(slopes.T @ slopes + 1e-6 * np.eye(2)) @ slopes.T
        sizes = fit @ gentle
        sizes += fit @ _gentle(steps - slopes @ sizes)  # clipping took the sine's own crests too
        if np.abs(steps - slopes @ sizes).mean() > 0.92 * np.abs(steps).mean():
            break  # hum is there between the beats as well; an ECG's own harmonics are not
        values = values - waves @ sizes
    return values


def _gentle(steps: Samples) -> Samples:
    return steps.clip(*_quantiles(steps, 0.06, 0.94))


def _recurrence(slopes: Samples) -> list[float]:
    """How regularly the slopes and their steepness repeat."""
    steepness = np.minimum(np.abs(slopes), _quantiles(np.abs(slopes), 0.99))
    of_slopes, of_steepness = _autocorrelation(slopes), _autocorrelation(steepness)
    found = [*of_slopes[1:5], *of_steepness[[1, 2, 3, 4, 6, 8, 12]]]
    for series in (of_slopes, of_steepness):
        dip = max(int(np.argmax(series[: len(series) // 2] < 0.1)), 2)
        lag = dip + int(series[dip : len(series) // 2 + 1].argmax())
        found += [series[lag], np.log(lag), np.log(dip), series[: len(series) // 2].min()]
    return found


def _coverage(slopes: Samples) -> list[float]:
    """Whether every stretch has its steep part and its quiet part. A heart never rests; early beats come and go."""
    steepness = np.abs(slopes) / (np.abs(slopes).mean() + 1e-9) + 0.05
    found: list[float] = []
    for length in (min(length, len(slopes) // 2) for length in (8, 24, 64, 160)):
        stretches = steepness[: len(slopes) // length * length].reshape(-1, length)
        found += [*_quantiles(stretches.max(axis=1), 0.1, 0.5, 0.9), *_quantiles(stretches.mean(axis=1), 0.1, 0.9)]
    return list(np.log(found))


def _beats(slopes: Samples) -> list[float]:
    """Takes the sharpest turns for R peaks: how even their pace is, their usual shape, and how well they keep to it."""
    trace = np.pad(np.cumsum(slopes), _REACH, mode="edge")
    around = sliding_window_view(trace, 2 * _REACH + 1)
    heights = around[:, _REACH] - (around[:, _REACH - 3] + around[:, _REACH + 3]) / 2
    sizes = np.abs(heights) + 1e-9
    tall = np.flatnonzero(sizes >= 0.45 * _quantiles(sizes, 0.985))
    peaks = tall[sliding_window_view(np.pad(sizes, 8), 17)[tall].argmax(axis=1) == 8]
    spacing = np.diff([-1, *peaks, len(slopes)])
    usual = _quantiles(spacing, 0.5)[0]
    unevenness = np.abs(np.diff(np.log(spacing)))
    found = [*np.log([len(peaks), usual, *_quantiles(spacing, 0.1, 0.25, 0.75, 0.9, 0.999) / usual])]
    found += [*np.log(_quantiles(unevenness, 0.25, 0.5, 0.75) + 0.02), np.log(sizes[peaks]).std()]
    upward = np.sign(heights[peaks]).mean()
    peaks = peaks[heights[peaks] * np.copysign(1, upward) >= 0][:120]
    shapes = np.diff(around[peaks]) * np.copysign(1, upward)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-9
    shape, scatter = shapes.mean(axis=0), shapes.var(axis=0)
    found += [upward, *np.add.reduceat(shape, _PARTS), *np.log(np.add.reduceat(scatter, _PARTS[::3]) + 1e-3)]
    for part in np.split(shapes, [_REACH - 3, _REACH + 3], axis=1):  # P, QRS and T, each against the next beat's
        found.append(np.sum(part[1:] * part[:-1]) / (np.sum(part**2) + 1e-9))
    return found


def _quantiles(values: Samples, *shares: float) -> Samples:
    return np.sort(values)[[int(share * len(values)) for share in shares]]  # a tenth of the time that numpy's takes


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
