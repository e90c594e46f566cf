"""The shape of one beat in the leads X, Y and Z, in millivolts. The board's single lead is X.

Every wave is a function of continuous time, so beats fall between samples, and is exactly zero outside its span, so
the true length of the QRS is known.
"""

import numpy as np

from heartwire_acquisition.simulation.settings import SimulatorSettings
from heartwire_records.samples import Samples

BEFORE_S, AFTER_S = 0.35, 0.7  # no wave lies further from its R peak

_R_AT = 0.45  # where the R peak lies in the QRS
# Start and end as shares of the QRS, and the height in each lead.
_QRS = (
    (0.00, 0.30, (-0.11, -0.06, -0.22)),
    (0.17, 0.73, (1.10, 0.0, 0.0)),
    (0.20, 0.76, (0.0, 0.72, 0.0)),
    (0.24, 0.84, (0.0, 0.0, 0.58)),
    (0.60, 1.00, (-0.27, -0.17, 0.09)),
)
# Start and end in seconds from the peak.
_VENTRICULAR_QRS = ((-0.075, 0.075, (1.25, -0.85, -0.9)), (0.025, 0.115, (-0.3, -0.25, 0.2)))
_LATE_HZ = 75.0, 135.0
_LATE_EDGE_S = 0.003


def beat_mv(t: Samples, label: str, rr_s: float, settings: SimulatorSettings) -> Samples:
    """Samples × 3, at times `t` from the R peak. `rr_s` sets the QT, which is 390 ms at 60 bpm and follows Bazett."""
    qrs_s = settings.qrs_ms / 1000
    onset, offset = -_R_AT * qrs_s, (1 - _R_AT) * qrs_s
    pace = min(rr_s, 1.6) ** 0.5
    t_end = max(onset + 0.39 * pace, offset + 0.08)
    if label == "V":
        qrs = sum(_lobe(t, start, end, height) for start, end, height in _VENTRICULAR_QRS)
        return qrs + _t_wave(t, 0.07, max(t_end + 0.03, 0.2), (-0.42, 0.3, 0.3))
    p_end = onset - 0.06 * pace
    p_height = (0.12, 0.13, -0.04) if label == "N" else (-0.07, -0.1, 0.03)
    mv = _lobe(t, p_end - 0.11 * pace, p_end, p_height) + _t_wave(t, offset, t_end, (0.3, 0.2, -0.17))
    for start, end, height in _QRS:
        mv += _lobe(t, onset + start * qrs_s, onset + end * qrs_s, height)
    if settings.late_potential_uv:
        mv += _late_potential(t - offset, settings)
    return mv


def _lobe(t: Samples, start: float, end: float, height: tuple[float, ...]) -> Samples:
    return np.outer(np.sin(np.pi * np.clip((t - start) / (end - start), 0, 1)) ** 2, height)


def _t_wave(t: Samples, start: float, end: float, height: tuple[float, ...]) -> Samples:
    """Leaves a flat ST segment slowly, and falls faster than it rose."""
    return _lobe(np.clip((t - start) / (end - start), 0, 1) ** 1.7, 0, 1, height)


def _late_potential(t: Samples, settings: SimulatorSettings) -> Samples:
    """A rising chirp. The leads are a third of a turn apart, which keeps the vector magnitude level."""
    length = settings.late_potential_ms / 1000
    low, high = _LATE_HZ
    turns = low * t + (high - low) * t**2 / (2 * length)
    envelope = np.sin(np.pi / 2 * np.clip(np.minimum(t, length - t) / _LATE_EDGE_S, 0, 1)) ** 2
    amplitude = settings.late_potential_uv / 1000 * (2 / settings.leads) ** 0.5
    return amplitude * envelope[:, None] * np.sin(2 * np.pi * (turns[:, None] + np.arange(3) / 3))
