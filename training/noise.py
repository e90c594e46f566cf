"""Noise stress records made from any ECG, after Moody, Muldrow and Mark (1984)."""

import numpy as np

from heartwire_records.samples import Counts, Samples
from training.datasets import BOARD, as_board, first_lead


def recorded_noise(kind: str) -> Samples:
    """The first channel of `bw`, `em` or `ma`, at the board's rate."""
    return BOARD.to_mv(as_board(*first_lead(f"nstdb/{kind}")))[:, 0]


def with_noise(counts: Counts, beats: Samples, noise: Samples, snr_db: float) -> Counts:
    """Noise in every other two minutes, from the second on.

    The signal's power is the square of the QRS's peak-to-peak size over 8. The noise's is its mean square about the
    mean of each second.
    """
    fs, mv = round(BOARD.fs), BOARD.to_mv(counts)[:, 0]
    peaks = np.rint(beats[1:-1] * fs).astype(int)
    size = np.median([np.ptp(mv[peak - fs // 20 : peak + fs // 20]) for peak in peaks[peaks < len(mv) - fs][:300]])
    power = noise[: len(noise) // fs * fs].reshape(-1, fs).var(axis=1).mean()
    gain = np.sqrt(size**2 / 8 / power / 10 ** (snr_db / 10))
    on = np.arange(len(mv)) // (120 * fs) % 2
    # The noise is switched in its slope, so that switching makes no step.
    added = np.cumsum(np.diff(np.resize(noise, len(mv) + 1)) * on)
    return as_board(mv + gain * added, fs)
