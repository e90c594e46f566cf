"""The filters of the displayed trace. Each takes one lead, or samples × leads.

scipy.signal takes over a second to import, so the filters are designed here, and can run without it meanwhile.
"""

import math
from collections.abc import Callable

import numpy as np

from heartwire_pipeline.settings import FilterSettings as FilterSettings
from heartwire_records.samples import Samples

_NOTCH_WIDTH_HZ = 1.0
_HARMONICS = 4
_DRIFT_HZ = 1.0  # how far from nominal mains is looked for: both the grid and the board's clock wander
_LINE_OVER_FLOOR = 20.0

Lfilter = Callable[[Samples, Samples, Samples, Samples], tuple[Samples, Samples]]


def scipy_lfilter(b: Samples, a: Samples, mv: Samples, state: Samples) -> tuple[Samples, Samples]:
    from scipy.signal import lfilter

    return lfilter(b, a, mv, axis=0, zi=state)


def python_lfilter(b: Samples, a: Samples, mv: Samples, state: Samples) -> tuple[Samples, Samples]:
    """The same direct form II transposed, with the same state, a sample at a time."""
    gain, *ahead = np.pad(b, (0, len(a) - len(b))).tolist()
    taps = list(enumerate(zip(ahead, a[1:].tolist(), strict=True)))
    leads, delays = mv.reshape(len(mv), -1).T.tolist(), state.reshape(len(state), -1).T.tolist()
    for lead, delay in zip(leads, delays, strict=True):
        delay.append(0.0)
        for at, x in enumerate(lead):
            lead[at] = y = delay[0] + gain * x
            for tap, (forward, back) in taps:
                delay[tap] = delay[tap + 1] + x * forward - y * back
    return np.array(leads).T.reshape(mv.shape), np.array(delays).T[:-1].reshape(state.shape)


def _butterworth(corner_hz: float, fs: float, highpass: bool) -> tuple[Samples, Samples]:
    """Of the second order, by the bilinear transform."""
    k = math.tan(math.pi * corner_hz / fs)
    a = np.array([1 + math.sqrt(2) * k + k * k, 2 * (k * k - 1), 1 - math.sqrt(2) * k + k * k])
    gain = (1 if highpass else k * k) / a[0]
    return gain * np.array([1, -2 if highpass else 2, 1]), a / a[0]


def _notch(hz: float, fs: float) -> tuple[Samples, Samples]:
    """The design of `scipy.signal.iirnotch`."""
    gain, cosine = 1 / (1 + math.tan(math.pi * _NOTCH_WIDTH_HZ / fs)), math.cos(2 * math.pi * hz / fs)
    return gain * np.array([1, -2 * cosine, 1]), np.array([1, -2 * gain * cosine, 2 * gain - 1])


class IirFilter:
    """A causal filter that starts settled on its first sample, so that an offset causes no ringing."""

    def __init__(self, b: Samples, a: Samples) -> None:
        self._b, self._a = b, a
        self._state: Samples | None = None

    def push(self, mv: Samples, lfilter: Lfilter) -> Samples:
        if not len(mv):
            return mv
        b, a = self._b, self._a
        if self._state is None:
            settled = np.cumsum((b - a * (b.sum() / a.sum()))[:0:-1])[::-1]
            self._state = np.multiply.outer(settled, mv[0])
        out, self._state = lfilter(b, a, mv, self._state)
        return out


class Notch:
    """Removes mains hum and its harmonics, following its frequency once a second.

    On `auto` it passes the signal unchanged until it has seen hum, since a notch makes each QRS ring a little.
    """

    def __init__(self, fs: float, settings: FilterSettings) -> None:
        self.mains_hz: float | None = None
        self._fs = fs
        nominal = {"50": [50.0], "60": [60.0], "auto": [50.0, 60.0], "off": []}[settings.mains]
        self._nominal = [hz for hz in nominal if hz + _DRIFT_HZ < fs / 2]
        self._second = round(fs)
        self._until_retuning = self._second
        self._recent: list[Samples] = []
        self._last: Samples | None = None
        self._state: Samples | None = None
        if settings.mains != "auto" and self._nominal:
            self._tune(self._nominal[0])

    def push(self, mv: Samples, lfilter: Lfilter = scipy_lfilter) -> Samples:
        if not len(mv) or not self._nominal:
            return mv
        # The hum is estimated from the slope, so retuning meets no offset in the filter's state.
        slope = mv - np.concatenate((mv[:1] if self._last is None else self._last, mv[:-1]))
        self._last = mv[-1:]
        hum = []
        while len(slope):
            part, slope = slope[: self._until_retuning], slope[self._until_retuning :]
            hum.append(self._hum(part, lfilter))
            self._recent.append(part)
            self._until_retuning -= len(part)
            if not self._until_retuning:
                self._retune()
        return mv - (hum[0] if len(hum) == 1 else np.concatenate(hum))

    def _hum(self, slope: Samples, lfilter: Lfilter) -> Samples:
        if self.mains_hz is None:
            return np.zeros_like(slope)
        if self._state is None or len(self._state) != len(self._a) - 1:
            self._state = np.zeros((len(self._a) - 1, *slope.shape[1:]))
        hum, self._state = lfilter(self._b, self._a, slope, self._state)
        return hum

    def _retune(self) -> None:
        slope = np.concatenate(self._recent)
        self._recent, self._until_retuning = [slope[-self._second :]], self._second
        if hz := _mains_frequency(slope.reshape(len(slope), -1), self._fs, self._nominal):
            self._tune(hz)

    def _tune(self, hz: float) -> None:
        if self.mains_hz is None or abs(hz - self.mains_hz) > 2 * _DRIFT_HZ:
            self._state = None
        elif abs(hz - self.mains_hz) < 0.01:
            return
        self.mains_hz = hz
        b, a = np.ones(1), np.ones(1)
        for harmonic in range(1, _HARMONICS + 1):
            if harmonic * (round(hz, -1) + _DRIFT_HZ) < self._fs / 2:
                one_b, one_a = _notch(harmonic * hz, self._fs)
                b, a = np.convolve(b, one_b), np.convolve(a, one_a)
        # What the notches take away is (a − b) / a. The running sum divides out the slope's 1 − z⁻¹.
        self._b, self._a = np.cumsum(a - b)[:-1], a


def _mains_frequency(slope: Samples, fs: float, nominal: list[float]) -> float | None:
    limit = 3 * np.median(np.abs(slope), axis=0)  # clipping takes out most of the QRS
    size = round(16 * fs)
    spectrum = np.fft.rfft(np.clip(slope, -limit, limit) * np.hanning(len(slope))[:, None], size, axis=0)
    hz = np.fft.rfftfreq(size, 1 / fs)
    around = slice(*np.searchsorted(hz, [40, 70]))
    hz, power = hz[around], (np.abs(spectrum[around]) ** 2).sum(axis=1)
    near = np.flatnonzero(np.abs(hz[:, None] - nominal).min(axis=1) < _DRIFT_HZ)
    peak = near[np.argmax(power[near])]
    before, top, after = power[peak - 1 : peak + 2]
    if top <= max(before, after, _LINE_OVER_FLOOR * np.median(power)):
        return None
    return float(hz[peak] + (hz[1] - hz[0]) * (before - after) / (2 * (before - 2 * top + after)))


class DisplayFilter:
    """The notch, then second-order Butterworth high-pass and low-pass filters, each with a switch."""

    def __init__(self, fs: float, settings: FilterSettings) -> None:
        self.notch = Notch(fs, settings)
        self._stages: list[Notch | IirFilter] = [self.notch] if settings.notch else []
        if settings.highpass:
            self._stages.append(IirFilter(*_butterworth(settings.highpass_hz, fs, highpass=True)))
        if settings.lowpass and settings.lowpass_hz < fs / 2:
            self._stages.append(IirFilter(*_butterworth(settings.lowpass_hz, fs, highpass=False)))

    def push(self, mv: Samples, lfilter: Lfilter = scipy_lfilter) -> Samples:
        for stage in self._stages:
            mv = stage.push(mv, lfilter)
        return mv


def without_delay(mv: Samples, fs: float, settings: FilterSettings) -> Samples:
    """The monitor's filters, run forward and then backward: peaks stay on their marks, and the ST segment level."""
    forward = DisplayFilter(fs, settings).push(mv)
    return DisplayFilter(fs, settings.model_copy(update={"notch": False})).push(forward[::-1])[::-1]
