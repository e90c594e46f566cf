"""The synthetic ECG as a converter would give it: beats, breathing, noise and hum, in counts."""

from collections import deque

import numpy as np

from heartwire_acquisition.simulation import rhythm, waves
from heartwire_acquisition.simulation.rhythm import TrueBeat
from heartwire_acquisition.simulation.settings import SimulatorSettings
from heartwire_records.samples import Block, Counts, Layout, Samples
from heartwire_records.series import Recording, in_memory

_LAYOUTS = {
    1: Layout(500.0, ("ECG",), "<u2", (1241.0,), (2048.0,), rails=(0, 4095)),
    3: Layout(1000.0, ("vx", "vy", "vz"), "<i2", (2000.0,) * 3, (0.0,) * 3, rails=(-32767, 32767)),
}
_BREATH_SWAY = 0.03  # breathing turns the heart, which changes the height of its waves
_MUSCLE_CHANCE = 0.1
_HUM_SHARE, _HUM_PHASE = np.array([1.0, 0.8, 0.9]), np.array([0.0, 1.0, 2.3])


class SyntheticEcg:
    """An endless ECG. It is made a second at a time, so the samples do not depend on how they are taken."""

    def __init__(self, settings: SimulatorSettings) -> None:
        self.settings = settings
        self.layout = _LAYOUTS[settings.leads]
        self._rhythm, self._breaths = rhythm.beats(settings), rhythm.breath_clock(settings)
        self._near: deque[tuple[TrueBeat, float]] = deque()  # beats that may reach into the next second, with their RR
        self._chance = np.random.default_rng([settings.seed, 1])
        self._ready: Counts = np.empty((0, settings.leads), self.layout.dtype)
        self._taken = self._seconds_made = 0

    def take(self, n: int) -> Block:
        """The next `n` samples."""
        if n > len(self._ready):
            seconds = -((len(self._ready) - n) // round(self.layout.fs))
            self._ready = np.concatenate([self._ready, *(self._next_second() for _ in range(seconds))])
        block = Block(self._taken, self._ready[:n])
        self._ready, self._taken = self._ready[n:], self._taken + n
        return block

    def true_beats(self, end: float) -> list[TrueBeat]:
        """Every beat before `end` seconds."""
        found = []
        for beat in rhythm.beats(self.settings):
            if beat.time >= end:
                break
            found.append(beat)
        return found

    def _next_second(self) -> Counts:
        layout = self.layout
        t = self._seconds_made + np.arange(round(layout.fs)) / layout.fs
        self._seconds_made += 1
        mv = self._heart_mv(t) + self._interference_uv(t) / 1000
        counts = np.round(mv * np.array(layout.counts_per_mv) + np.array(layout.zero))
        assert layout.rails
        return np.clip(counts, *layout.rails).astype(layout.dtype)

    def _heart_mv(self, t: Samples) -> Samples:
        settings, near = self.settings, self._near
        mean_rr = 60 / settings.heart_rate_bpm
        while not near or near[-1][0].time < t[-1] + waves.BEFORE_S:
            beat = next(self._rhythm)
            # The QT follows the rate slowly: one interval moves it only a little.
            near.append((beat, 0.8 * mean_rr + 0.2 * (beat.time - near[-1][0].time if near else mean_rr)))
        while near[0][0].time < t[0] - waves.AFTER_S:
            near.popleft()
        mv = np.zeros((len(t), 3))
        for beat, rr_s in near:
            span = slice(*np.searchsorted(t, (beat.time - waves.BEFORE_S, beat.time + waves.AFTER_S)))
            if span.start < span.stop:
                sway = 1 + _BREATH_SWAY * np.sin(2 * np.pi * np.interp(beat.time, *self._breaths))
                mv[span] += sway * waves.beat_mv(t[span] - beat.time, beat.label, rr_s, settings)
        return mv[:, : settings.leads]

    def _interference_uv(self, t: Samples) -> Samples:
        settings, leads = self.settings, self.settings.leads
        turn = 2 * np.pi * t[:, None]
        uv = self._chance.normal(0, settings.noise_uv, (len(t), leads))
        uv += settings.wander_uv * np.sin(2 * np.pi * np.interp(t, *self._breaths)[:, None] + np.arange(leads))
        uv += settings.hum_uv * _HUM_SHARE[:leads] * np.sin(settings.hum_hz * turn + _HUM_PHASE[:leads])
        if settings.muscle_uv and self._chance.random() < _MUSCLE_CHANCE:
            uv += settings.muscle_uv * self._muscle_burst(len(t))
        return uv

    def _muscle_burst(self, n: int) -> Samples:
        """One second of noise, mostly of 20–150 Hz, that swells and fades, with an RMS of 1."""
        hz = np.arange(n // 2 + 1)[:, None]
        white = np.fft.rfft(self._chance.normal(size=(n, self.settings.leads)), axis=0)
        burst = np.fft.irfft(white * hz**2 / (hz**2 + 20**2) / (1 + (hz / 150) ** 2), n, axis=0)
        burst *= np.sqrt(np.hanning(n))[:, None]
        return burst / burst.std(axis=0)


def simulated(settings: SimulatorSettings, seconds: float) -> tuple[Recording, list[TrueBeat]]:
    """A finished recording and its true beats."""
    ecg = SyntheticEcg(settings)
    counts = np.empty((round(seconds * ecg.layout.fs), settings.leads), ecg.layout.dtype)
    for part in np.array_split(counts, 1 + int(seconds // 600)):  # in parts, so that a day is held only once
        part[:] = ecg.take(len(part)).counts
    recording = in_memory("simulated", "simulated ECG", ecg.layout, counts, origin="simulator")
    return recording, ecg.true_beats(recording.duration)
