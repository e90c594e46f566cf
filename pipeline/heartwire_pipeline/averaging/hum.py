"""Takes mains hum out of one beat without ringing.

A notch answers the QRS with an oscillation just where late potentials lie. Here sines at the mains frequency and its
harmonics are fitted to the quiet signal on both sides of the beat, and subtracted from all of it. The beat's own P
wave, QRS and early ST segment have no part in the fit.
"""

import numpy as np
from scipy.ndimage import convolve1d, maximum_filter1d, uniform_filter1d

from heartwire_records.samples import Samples

REACH_S = 0.8  # the fit sees this much on each side of the R peak

_OWN_BEAT_S = -0.2, 0.15
_STRAY_HZ, _STEP_HZ = 1.5, 0.1  # how far the mains and the board's clock together may be off, and the search's step
_HARMONICS = 5
_MEMORY = 0.7  # of the spectrum, from beat to beat
_LEAST_QUIET_S = 0.3


class MainsHumFit:
    """Follows the mains frequency from beat to beat. With `mains` off, hum is looked for all the same, for advice."""

    def __init__(self, fs: float, mains: str) -> None:
        self._fs = fs
        self.reach = round(REACH_S * fs)
        self._t = np.arange(-self.reach, self.reach + 1) / fs
        self._others = (self._t < _OWN_BEAT_S[0]) | (self._t > _OWN_BEAT_S[1])
        self._highpass = _short_highpass(fs)
        nominal = [int(mains)] if mains.isdigit() else [50, 60]
        self._grid_hz = np.add.outer(nominal, np.arange(-_STRAY_HZ, _STRAY_HZ + _STEP_HZ / 2, _STEP_HZ))
        angles = 2 * np.pi * np.outer(self._grid_hz, self._t)
        # The probes are all but the same few waves, so a signal is first reduced to those.
        mixes, sizes, waves = np.linalg.svd(np.vstack([np.cos(angles), np.sin(angles)]), full_matrices=False)
        needed = sizes > 1e-9 * sizes[0]
        self._waves, self._probes = waves[needed], (mixes * sizes)[:, needed].reshape(2, self._grid_hz.size, -1)
        self._lags = (np.arange(len(self._highpass)) - len(self._highpass) // 2) / fs
        self._spectrum = np.zeros(self._grid_hz.size)

    def hum(self, around: Samples) -> Samples:
        """The hum in `around`: samples × leads that reach equally far on both sides of an R peak, NaN where missing."""
        fast = convolve1d(around, self._highpass, axis=0, mode="constant", cval=np.nan)
        usable = np.isfinite(fast[:, 0]) & self._others
        if usable.sum() < _LEAST_QUIET_S * self._fs:
            return np.zeros_like(around)
        fast[np.isnan(fast)] = 0
        weights = self._quietness(fast, usable)
        # Strong hum hides the edges of the neighbouring beats, so quietness is judged again without it.
        sines, _ = self._sines(self._peak_hz(_MEMORY * self._spectrum + self._power(fast, weights)), 1)
        weights = self._quietness(fast - sines @ _fitted(sines, fast, weights), usable)
        self._spectrum = _MEMORY * self._spectrum + self._power(fast, weights)
        sines, gains = self._sines(self._peak_hz(self._spectrum), _HARMONICS)
        return sines @ (_fitted(sines, fast, weights) / gains[:, None])

    def _quietness(self, fast: Samples, usable: np.ndarray) -> Samples:
        """1 where the signal is as quiet as usual, and near 0 on other beats and in bursts of noise."""
        width = round(0.04 * self._fs)
        power = maximum_filter1d(uniform_filter1d((fast**2).sum(axis=1), width), width)
        levels = np.sort(power[usable])
        below, beyond = divmod(0.3 * (len(levels) - 1), 1)
        usual = 2 * ((1 - beyond) * levels[int(below)] + beyond * levels[int(below) + 1]) + 1e-12
        return usable * (usual / np.maximum(power, usual)) ** 2

    def _power(self, fast: Samples, weights: Samples) -> Samples:
        return ((self._probes @ (self._waves @ (fast * weights[:, None])) / weights.sum()) ** 2).sum(axis=(0, 2))

    def _peak_hz(self, spectrum: Samples) -> float:
        rows = spectrum.reshape(self._grid_hz.shape)
        row, column = np.unravel_index(np.argmax(rows[:, 1:-1]), (len(rows), rows.shape[1] - 2))
        low, peak, high = rows[row, column : column + 3]
        bend = 2 * peak - low - high
        between = min(max((high - low) / (2 * bend), -1), 1) if bend > 0 else 0.0
        return float(self._grid_hz[row, column + 1] + between * _STEP_HZ)

    def _sines(self, mains_hz: float, harmonics: int) -> tuple[Samples, Samples]:
        """The waves to fit, as columns, and the high-pass's gain for each.

        The fundamental comes a second time on a ramp, which lets it swell and drift. Harmonics above half the sampling
        rate are kept, since simple boards fold them into the band; those that fold down onto the ECG itself are not.
        """
        after = np.exp(2j * np.pi * mains_hz * self._t[self.reach :])
        turn = np.concatenate((after[:0:-1].conj(), after))
        waves = [turn * self._t, turn]
        while len(waves) <= harmonics:
            waves.append(waves[-1] * turn)
        gains = np.cos(2 * np.pi * mains_hz * np.outer([1, *range(1, harmonics + 1)], self._lags)) @ self._highpass
        passed = np.array(waves)[gains > 0.5]
        return np.concatenate((passed.real, passed.imag)).T, np.concatenate([gains[gains > 0.5]] * 2)


def _short_highpass(fs: float) -> Samples:
    """80 ms long and symmetric. It takes out the baseline and the P and T waves, which would leak into the fit."""
    half = round(0.02 * fs)
    once = -np.hanning(2 * half + 1) / half
    once[half] += 1
    return np.convolve(once, once)


def _fitted(sines: Samples, signal: Samples, weights: Samples) -> Samples:
    weighted = sines.T * weights
    return np.asarray(np.linalg.lstsq(weighted @ sines, weighted @ signal, rcond=1e-6)[0], float)
