"""The filters of the displayed trace. Each takes one lead, or samples × leads."""

import numpy as np
from scipy import signal

from heartwire_pipeline.settings import FilterSettings as FilterSettings
from heartwire_records.samples import Samples

_NOTCH_WIDTH_HZ = 1.0
_HARMONICS = 4
_DRIFT_HZ = 1.0  # how far from nominal mains is looked for: both the grid and the board's clock wander
_LINE_OVER_FLOOR = 20.0


class IirFilter:
    """A causal filter that starts settled on its first sample, so that an offset causes no ringing."""

    def __init__(self, b: Samples, a: Samples) -> None:
        self._b, self._a = b, a
        self._state: Samples | None = None

    def push(self, mv: Samples) -> Samples:
        if not len(mv):
            return mv
        if self._state is None:
            self._state = np.multiply.outer(signal.lfilter_zi(self._b, self._a), mv[0])
        out, self._state = signal.lfilter(self._b, self._a, mv, axis=0, zi=self._state)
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

    def push(self, mv: Samples) -> Samples:
        if not len(mv) or not self._nominal:
            return mv
        # The hum is estimated from the slope, so retuning meets no offset in the filter's state.
        slope = mv - np.concatenate((mv[:1] if self._last is None else self._last, mv[:-1]))
        self._last = mv[-1:]
        hum = []
        while len(slope):
            part, slope = slope[: self._until_retuning], slope[self._until_retuning :]
            hum.append(self._hum(part))
            self._recent.append(part)
            self._until_retuning -= len(part)
            if not self._until_retuning:
                self._retune()
        return mv - (hum[0] if len(hum) == 1 else np.concatenate(hum))

    def _hum(self, slope: Samples) -> Samples:
        if self.mains_hz is None:
            return np.zeros_like(slope)
        if self._state is None or len(self._state) != len(self._a) - 1:
            self._state = np.zeros((len(self._a) - 1, *slope.shape[1:]))
        hum, self._state = signal.lfilter(self._b, self._a, slope, axis=0, zi=self._state)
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
                one_b, one_a = signal.iirnotch(harmonic * hz, harmonic * hz / _NOTCH_WIDTH_HZ, self._fs)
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
            self._stages.append(IirFilter(*signal.butter(2, settings.highpass_hz, "highpass", fs=fs)))
        if settings.lowpass and settings.lowpass_hz < fs / 2:
            self._stages.append(IirFilter(*signal.butter(2, settings.lowpass_hz, "lowpass", fs=fs)))

    def push(self, mv: Samples) -> Samples:
        for stage in self._stages:
            mv = stage.push(mv)
        return mv


def without_delay(mv: Samples, fs: float, settings: FilterSettings) -> Samples:
    """The monitor's filters, run forward and then backward: peaks stay on their marks, and the ST segment level."""
    forward = DisplayFilter(fs, settings).push(mv)
    return DisplayFilter(fs, settings.model_copy(update={"notch": False})).push(forward[::-1])[::-1]
