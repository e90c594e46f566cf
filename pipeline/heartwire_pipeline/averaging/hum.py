"""Takes mains hum out of one beat without ringing.

A notch answers the QRS with an oscillation just where late potentials lie. Here sines at the mains frequency and its
harmonics are fitted to the quiet signal on both sides of the beat, and subtracted from all of it. The beat's own P
wave, QRS and early ST segment have no part in the fit.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import dpocon, dposv
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from heartwire_records.samples import Samples

REACH_S = 0.8  # the fit sees this much on each side of the R peak

_OWN_BEAT_S = -0.2, 0.15
_STRAY_HZ, _STEP_HZ = 1.5, 0.1  # how far the mains and the board's clock together may be off, and the search's step
_HARMONICS = 5
_ORDERS = np.array([1, *range(1, _HARMONICS + 1)])
_MEMORY = 0.7  # of the spectrum, from beat to beat
_LEAST_QUIET_S = 0.3


class MainsHumFit:
    """Follows the mains frequency from beat to beat. With `mains` off, hum is looked for all the same, for advice."""

    def __init__(self, fs: float, mains: str) -> None:
        self._fs = fs
        self.reach = round(REACH_S * fs)
        self._t = np.arange(-self.reach, self.reach + 1) / fs
        self._highpass = _short_highpass(fs)
        self._half = len(self._highpass) // 2
        self._others = (self._t < _OWN_BEAT_S[0]) | (self._t > _OWN_BEAT_S[1])
        self._others[: self._half] = self._others[-self._half :] = False  # the high-pass does not reach the ends
        self._grid_hz, self._waves, self._probes = _search(fs, (int(mains),) if mains.isdigit() else (50, 60))
        self._lag_angles = 2 * np.pi * np.outer(_ORDERS, np.arange(-self._half, self._half + 1) / fs)
        self._spectrum = np.zeros(self._grid_hz.shape)

    def hum(self, around: Samples) -> Samples:
        """The hum in `around`: samples × leads that reach equally far on both sides of an R peak, NaN where missing."""
        fast = np.zeros(around.shape[::-1])  # leads × samples, along which numpy is far quicker
        fast[:, self._half : -self._half] = [np.correlate(lead, self._highpass) for lead in around.T]
        missing = np.isnan(fast)
        usable = self._others & ~missing[0]
        if np.count_nonzero(usable) < _LEAST_QUIET_S * self._fs:
            return np.zeros_like(around)
        fast[missing] = 0
        weights, remembered = self._quietness(fast, usable), _MEMORY * self._spectrum
        # Strong hum hides the edges of the neighbouring beats, so quietness is judged again without it.
        sines, _ = self._sines(self._peak_hz(remembered + self._power(fast, weights)), 1)
        weights = self._quietness(fast - _fitted(sines, fast, weights).dot(sines), usable)
        self._spectrum = remembered + self._power(fast, weights)
        sines, gains = self._sines(self._peak_hz(self._spectrum), _HARMONICS)
        return (_fitted(sines, fast, weights) / gains).dot(sines).T

    def _quietness(self, fast: Samples, usable: np.ndarray) -> Samples:
        """1 where the signal is as quiet as usual, and near 0 on other beats and in bursts of noise."""
        width, power = round(0.04 * self._fs), np.add.reduce(fast * fast)
        smooth = uniform_filter1d(power, width, output=np.empty(len(power)))
        maximum_filter1d(smooth, width, output=power)
        levels = power[usable]
        levels.sort()
        below, beyond = divmod(0.3 * (len(levels) - 1), 1)
        usual = 2 * ((1 - beyond) * levels[int(below)] + beyond * levels[int(below) + 1]) + 1e-12
        return usable * np.square(usual / np.maximum(power, usual))

    def _power(self, fast: Samples, weights: Samples) -> Samples:
        parts = (fast * (weights / weights.sum())).dot(self._waves).dot(self._probes)
        return np.add.reduce(np.square(parts).reshape(-1, *self._grid_hz.shape))

    def _peak_hz(self, spectrum: Samples) -> float:
        row, column = divmod(int(spectrum[:, 1:-1].argmax()), spectrum.shape[1] - 2)
        low, peak, high = spectrum[row, column : column + 3].tolist()
        bend = 2 * peak - low - high
        between = min(max((high - low) / (2 * bend), -1), 1) if bend > 0 else 0.0
        return float(self._grid_hz[row, column + 1]) + between * _STEP_HZ

    def _sines(self, mains_hz: float, harmonics: int) -> tuple[Samples, Samples]:
        """The waves to fit, as rows, and the high-pass's gain for each.

        The fundamental comes a second time on a ramp, which lets it swell and drift. Harmonics above half the sampling
        rate are kept, since simple boards fold them into the band; those that fold down onto the ECG itself are not.
        """
        after = np.exp(2j * np.pi * mains_hz * self._t[self.reach :])
        turn = np.concatenate((after[:0:-1].conj(), after))
        waves = [turn * self._t, turn]
        while len(waves) <= harmonics:
            waves.append(waves[-1] * turn)
        gains = np.cos(mains_hz * self._lag_angles[: len(waves)]).dot(self._highpass)
        passed = (gains > 0.5).nonzero()[0]
        sines = [part for at in passed.tolist() for part in (waves[at].real, waves[at].imag)]
        return np.array(sines).reshape(-1, len(turn)), gains[passed].repeat(2)


@lru_cache(maxsize=4)
def _search(fs: float, nominal_hz: tuple[int, ...]) -> tuple[Samples, Samples, Samples]:
    """The frequencies to try, and two matrices whose product is a cosine and a sine at each.

    These probes are all but the same few waves, so a signal is first reduced to those.
    """
    grid_hz = np.add.outer(nominal_hz, np.arange(-_STRAY_HZ, _STRAY_HZ + _STEP_HZ / 2, _STEP_HZ))
    reach = round(REACH_S * fs)
    angles = 2 * np.pi * np.outer(np.arange(-reach, reach + 1) / fs, grid_hz)
    waves, sizes, mixes = np.linalg.svd(np.hstack([np.cos(angles), np.sin(angles)]), full_matrices=False)
    needed = sizes > 1e-9 * sizes[0]
    return grid_hz, waves[:, needed], (sizes[:, None] * mixes)[needed]


def _short_highpass(fs: float) -> Samples:
    """80 ms long and symmetric. It takes out the baseline and the P and T waves, which would leak into the fit."""
    half = round(0.02 * fs)
    once = -np.hanning(2 * half + 1) / half
    once[half] += 1
    return np.convolve(once, once)


def _fitted(sines: Samples, signal: Samples, weights: Samples) -> Samples:
    """Leads × sines, by weighted least squares."""
    weighted = sines * weights
    products, wanted = weighted.dot(sines.T), weighted.dot(signal.T)
    if len(sines):  # Cholesky's way is ten times as quick, but fails where two harmonics fold onto each other
        factor, sizes, failed = dposv(products, wanted)
        if not failed and dpocon(factor, products.trace())[0] > 1e-5:
            return sizes.T
    return np.asarray(np.linalg.lstsq(products, wanted, rcond=1e-6)[0], float).T
