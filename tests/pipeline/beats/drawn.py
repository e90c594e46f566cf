"""ECG drawn from bells at known times, and ways to run the finder on it."""

import numpy as np

from heartwire_pipeline.beats.final import final_beats
from heartwire_pipeline.beats.finder import BeatFinder
from heartwire_pipeline.beats.settings import BeatSettings
from heartwire_pipeline.findings import QualityChange
from heartwire_records.samples import Layout
from training.datasets import BOARD

FS = 500


def regular(bpm, seconds=40):
    return np.arange(0.5, seconds - 0.3, 60 / bpm)


def clock(seconds=40, fs=FS):
    return np.arange(round(seconds * fs)) / fs


def ecg(times, seconds=40, fs=FS, t_mv=0.3, t_width=0.045, s_mv=0.2, wide=(), noise_mv=0.005):
    """A 1 mV R wave at each time. Beats whose index is in `wide` are ventricular in shape."""
    t = clock(seconds, fs)
    mv = np.random.default_rng(1).normal(0, noise_mv, len(t))
    pace = min(1.1, np.median(np.diff(times)) ** 0.5)
    usual = [(-0.17 * pace, 0.022, 0.14), (-0.026, 0.008, -0.1), (0, 0.01, 1), (0.028, 0.01, -s_mv)]
    usual.append((0.28 * pace, t_width * pace, t_mv))
    for index, time in enumerate(times):
        near = slice(*np.searchsorted(t, (time - 0.4, time + 0.7)))
        for place, width, height in [(0, 0.03, -1.4), (0.3, 0.07, 0.5)] if index in wide else usual:
            mv[near] += height * np.exp(-0.5 * ((t[near] - time - place) / width) ** 2)
    return mv


def digitised(mv):
    return BOARD.to_mv(np.clip(np.round(mv * 400 + 2048), 0, 4095)[:, None])


def floating(fs=FS, leads=("ECG",), gain=1.0):
    return Layout(fs, leads, "<f8", (gain,) * len(leads), (0.0,) * len(leads))


def findings(mv, layout=None, first=0):
    """With no layout, `mv` goes through the board's converter."""
    finder = BeatFinder(layout or BOARD, BeatSettings(), first)
    return finder.push(mv.reshape(len(mv), -1) if layout else digitised(mv)) + finder.finish()


def beats(found):
    return final_beats(found)


def times_of(found):
    return np.array([beat.time for beat in beats(found)])


def labels_of(found):
    return "".join(beat.label for beat in beats(found))


def changes(found):
    return [finding for finding in found if isinstance(finding, QualityChange)]


def assert_same_beats(found, truth, start=0.0, end=np.inf, within=0.01):
    detected = times_of(found)
    expected = truth[(truth > start) & (truth < end)]
    detected = detected[(detected > start - within) & (detected < end + within)]
    np.testing.assert_allclose(detected, expected, atol=within, rtol=0)
