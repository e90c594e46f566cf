"""Frequency-domain HRV: the spectrum, and VLF, LF and HF power (Task Force 1996, doi:10.1161/01.CIR.93.5.1043).

Frames are averaged as by Welch 1967, doi:10.1109/TAU.1967.1161901, but overlap by more than half to reach both ends.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.hrv import kubios
from heartwire_pipeline.hrv.detrending import detrended
from heartwire_pipeline.hrv.estimators import autoregressive, frequencies, lomb_scargle, periodogram, tapered
from heartwire_pipeline.hrv.moments import NO_SPREAD_MS, mean
from heartwire_pipeline.hrv.resampling import LONGEST_HOLE_S, Run, resampled, runs
from heartwire_pipeline.hrv.result import Reason, Values
from heartwire_pipeline.hrv.series import NnSeries
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_records.samples import Samples

_NO_POWER = Reason("The intervals do not vary in this band.")
_ULF_HZ, _ULF_BIN_S, _ULF_HOURS, _ULF_COVERED = 0.003, 10, 18, 0.75


@dataclass(frozen=True)
class Band:
    name: str
    low_hz: float
    high_hz: float
    shortest_s: float


def bands(settings: HrvSettings) -> tuple[Band, Band, Band]:
    """The default bands need 5, 2 and 1 minutes, less a tenth for the ends. Slower bands need more."""
    return (
        Band("vlf", *settings.vlf_hz, 270 * 0.04 / settings.vlf_hz[1]),
        Band("lf", *settings.lf_hz, 108 * 0.04 / settings.lf_hz[0]),
        Band("hf", *settings.hf_hz, 54 * 0.15 / settings.hf_hz[0]),
    )


@dataclass(frozen=True)
class Spectrum:
    """One-sided, in ms²/Hz or bpm²/Hz. The value at 0 Hz holds all that is slower than a frame."""

    hz: Samples
    density: Samples
    runs_s: tuple[float, ...]  # the length of each unbroken run
    frame_s: float
    top_hz: float  # half the heart rate, above which beats say nothing
    kubios_top_hz: float | None = None  # the top of HF, if bands are summed as Kubios sums them

    def lacks(self, band: Band) -> Reason | None:
        if sum(length for length in self.runs_s if length >= band.shortest_s / 2) < band.shortest_s:
            needs = f"Needs {band.shortest_s:.0f} s of NN intervals with no hole over {LONGEST_HOLE_S:g} s."
            return Reason(needs, needs_s=band.shortest_s)
        if self.frame_s < band.shortest_s / 2:
            return Reason(f"Needs a frame_s of at least {band.shortest_s / 2:.0f}.")
        if self.top_hz <= band.low_hz:
            return Reason("The band lies above half the heart rate.")
        return None

    def power(self, low_hz: float, high_hz: float) -> float:
        if self.kubios_top_hz is None:
            power = float(self.density @ band_weights(self.hz, low_hz, high_hz))
        else:  # its HF stops one step short
            high_hz -= kubios.STEP_HZ * (high_hz == self.kubios_top_hz)
            power = kubios.band_power(self.hz, self.density, low_hz, high_hz)
        return power if power > NO_SPREAD_MS**2 else 0.0

    def peak_hz(self, band: Band) -> float | Reason:
        inside = slice(max(int(self.hz.searchsorted(band.low_hz)), 1), self.hz.searchsorted(band.high_hz, "right"))
        if not len(self.hz[inside]):
            return Reason("The band is narrower than the spectrum's resolution.")
        return float(self.hz[inside][self.density[inside].argmax()])


def band_weights(hz: Samples, low_hz: float, high_hz: float) -> Samples:
    """How many hertz of each evenly spaced bin lie in the band."""
    return np.maximum(np.minimum(hz + hz[1] / 2, high_hz) - np.maximum(hz - hz[1] / 2, low_hz), 0)


def spectrum(series: NnSeries, settings: HrvSettings) -> Spectrum:
    """The mean of the spectra of the unbroken runs, by length. Nothing is interpolated across a long hole.

    A run has no say in a band for which it is less than half as long as the band needs.
    """
    vlf, lf, hf = bands(settings)
    as_kubios = settings.kubios_spectrum
    series = series if as_kubios else detrended(series, settings.detrend_lambda)
    parts = [run for run in runs(series, settings.spectrum_of == "rate") if run.duration >= hf.shortest_s / 2]
    frame_s = max([settings.frame_s, *(run.duration for run in parts if settings.spectrum == "fft")])
    size = 2 ** math.ceil(math.log2(max(2 * frame_s, 512) * settings.resample_hz))
    size = round(frame_s * settings.resample_hz) if as_kubios else size
    hz = frequencies(settings.resample_hz, size)
    needed_s = np.where(hz < vlf.high_hz, vlf.shortest_s, np.where(hz < hf.low_hz, lf.shortest_s, hf.shortest_s)) / 2
    total, seconds = np.zeros((2, len(hz)))
    for run in parts:
        weight = run.duration * (run.duration >= needed_s)
        total += weight * (kubios.density(run, size, settings) if as_kubios else _of_run(run, hz, frame_s, settings))
        seconds += weight
    top_hz = max((0.5 / run.beat_s for run in parts), default=0.0)
    runs_s, hf_top_hz = tuple(run.duration for run in parts), hf.high_hz if as_kubios else None
    return Spectrum(hz, total / np.maximum(seconds, 1e-9), runs_s, frame_s, top_hz, hf_top_hz)


def _of_run(run: Run, hz: Samples, frame_s: float, settings: HrvSettings) -> Samples:
    if settings.spectrum == "lomb":
        own_hz = np.arange(int(0.5 / run.beat_s / hz[1]) + 2) * hz[1]
        frames = _frames(len(run.times), round(frame_s / run.beat_s))
        each = [lomb_scargle(run.times[frame], run.values[frame], own_hz, settings.window) for frame in frames]
        density, means = np.mean([d for d, _ in each], axis=0), np.array([m for _, m in each])
    else:
        even = resampled(run, settings)
        length = len(even.values) if settings.spectrum == "fft" else round(frame_s * even.fs)
        signals, means = tapered(even.values[_frames(len(even.values), length)], settings.window)
        size = 2 * math.ceil(even.fs / hz[1] / 2 - 1e-9)
        own_hz, densities = (
            autoregressive(signals, even.fs, size, settings.ar_order)
            if settings.spectrum == "ar"
            else periodogram(signals, even.fs, size)
        )
        density = densities.mean(axis=0) * even.gain_correction(own_hz)
    density = rebinned(own_hz, density, hz)
    density[0] += mean((means - mean(means)) ** 2) / (hz[1] / 2)
    return density


def rebinned(own_hz: Samples, density: Samples, hz: Samples) -> Samples:
    """The same power on other frequencies. Interpolating the density itself would lose narrow peaks."""
    if len(own_hz) == len(hz) and own_hz[1] == hz[1]:
        return density
    below = np.cumsum(density * band_weights(own_hz, 0, np.inf))
    moved = np.diff(np.interp(hz + hz[1] / 2, own_hz + own_hz[1] / 2, below), prepend=0)
    return moved / band_weights(hz, 0, np.inf)


def _frames(count: int, length: int) -> NDArray[np.intp]:
    """The indices of frames, one a row, that overlap by half or more and leave out no sample at either end."""
    length = min(length, count)
    steps = math.ceil(2 * (count - length) / length)
    return (np.arange(steps + 1) * (count - length) // max(steps, 1))[:, None] + np.arange(length)


def band_values(series: NnSeries, settings: HrvSettings) -> Values:
    """Powers in ms² are always of heart period. Shares, ratios and peaks are of the signal that was chosen."""
    chosen = spectrum(series, settings)
    of_rate = settings.spectrum_of == "rate"
    period = spectrum(series, settings.model_copy(update={"spectrum_of": "period"})) if of_rate else chosen
    values: Values = {}
    powers: dict[str, float | Reason] = {}
    for band in bands(settings):
        lack = chosen.lacks(band)
        power = powers[band.name] = lack or chosen.power(band.low_hz, band.high_hz)
        values[f"{band.name}_ms2"] = (lack or period.power(band.low_hz, band.high_hz)) if of_rate else power
        values[f"{band.name}_bpm2"] = power if of_rate else Reason("Given when spectrum_of is 'rate'.")
        values[f"{band.name}_peak_hz"] = lack or (chosen.peak_hz(band) if power else _NO_POWER)
    lf, hf, total = powers["lf"], powers["hf"], _sum(*powers.values())
    values["total_ms2"], above_vlf = _sum(*(values[f"{name}_ms2"] for name in powers)), _sum(lf, hf)
    if settings.kubios_spectrum:  # its total goes one step further than its bands
        top_hz = settings.hf_hz[1] + kubios.STEP_HZ
        if not isinstance(total, Reason):
            total, values["total_ms2"] = chosen.power(0, top_hz), period.power(0, top_hz)
        if not isinstance(above_vlf, Reason):
            above_vlf = chosen.power(settings.vlf_hz[1], top_hz)
    return {
        **values,
        **{f"{name}_pct": _share(power, total, 100) for name, power in powers.items()},
        **{f"ln_{name}": _logarithm(values[f"{name}_ms2"]) for name in (*powers, "total")},
        "lf_nu": _share(lf, above_vlf, 100),
        "hf_nu": _share(hf, above_vlf, 100),
        "lf_hf_ratio": lf if isinstance(lf, Reason) else _share(lf, hf, 1),
    }


def ulf_power(series: NnSeries) -> float | Reason:
    """Up to 0.003 Hz, from one untapered periodogram of the whole record, never detrended. Holes become lines."""
    times = series.times[series.used]
    covered_s = float(np.diff(series.times, prepend=0.0)[series.follows].sum())
    if covered_s < _ULF_HOURS * 3600:
        return Reason(f"Needs {_ULF_HOURS} hours of NN intervals.")
    if covered_s < _ULF_COVERED * np.ptp(times):
        return Reason(f"Needs NN intervals in {_ULF_COVERED:.0%} of the record.")
    bins = ((times - times.min()) // _ULF_BIN_S).astype(np.intp)
    counts, sums = np.bincount(bins), np.bincount(bins, series.values)
    filled = np.flatnonzero(counts)
    means = np.interp(np.arange(len(counts)), filled, sums[filled] / counts[filled])
    hz = np.fft.rfftfreq(len(means), _ULF_BIN_S)
    powers = 2 * np.abs(np.fft.rfft(means - mean(means)) / len(means) / np.sinc(hz * _ULF_BIN_S)) ** 2
    return float(powers[hz <= _ULF_HZ].sum())


def _logarithm(power: float | Reason) -> float | Reason:
    return power if isinstance(power, Reason) else math.log(power) if power else _NO_POWER


def _sum(*powers: float | Reason) -> float | Reason:
    return next((p for p in powers if isinstance(p, Reason)), None) or sum(
        p for p in powers if not isinstance(p, Reason)
    )


def _share(part: float | Reason, whole: float | Reason, scale: float) -> float | Reason:
    if isinstance(whole, Reason):
        return whole
    if isinstance(part, Reason):
        return part
    return scale * part / whole if whole else _NO_POWER
