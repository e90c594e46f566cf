"""How each interval stands among those before it: the input of the fibrillation network. Labels play no part."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from heartwire_records.samples import Samples

Floats = NDArray[np.float32]

HISTORY = 26  # intervals that a row looks back
POSSIBLE_S = (0.2, 3.0)
_STEPS = 6
_FINE = 0.02  # differences below this share are the sampling's and the detector's


def interval_features(rr_s: Samples) -> Floats:
    """A row for each interval, along the last axis of `rr_s`. What lies before the first counts as 0."""
    logs = np.log(np.clip(rr_s, *POSSIBLE_S)).astype(np.float32)
    padded = np.concatenate((np.full((*logs.shape[:-1], HISTORY), np.nan, np.float32), logs), axis=-1)
    past = np.moveaxis(sliding_window_view(padded, logs.shape[-1], axis=-1), -2, 0)[::-1]  # past[k] is k intervals ago
    steps, lags = past[:_STEPS] - past[1 : _STEPS + 1], logs - past[1:]
    seconds = np.exp(past[:4])
    # An early beat and its pause fill two usual intervals; a missed or an extra beat leaves the sum whole.
    first, middle, last = seconds[:3] + seconds[1:4]
    ratios = np.log([middle / (seconds[0] + seconds[3]), first / last, first / seconds[2], middle / seconds[0]])
    bends = steps[0] - steps[1], steps[0] - 1.5 * steps[1] + steps[2]  # breathing bends the series gently
    squeezed_steps, squeezed_lags = _squeezed(steps), _squeezed(lags[1:_STEPS])
    rows = [
        *squeezed_steps,
        *np.abs(squeezed_steps[:3]),
        *squeezed_lags[:3],
        *np.abs(squeezed_lags),
        *np.abs(_squeezed(np.concatenate((bends, ratios)))),
        2 * logs + 0.6,
    ]
    # Ectopy repeats its patterns, and fibrillation does not: how near is the best match of the last 1, 2 and 3?
    distance = np.abs(lags[: HISTORY - 2])
    known = np.maximum(np.isfinite(distance).sum(axis=0, dtype=np.float32), 1)
    rows += [4 * (lags[: HISTORY - 2] > 0).sum(axis=0, dtype=np.float32) / known - 2, known / HISTORY]
    for back in range(3):
        distance = np.maximum(distance, np.abs(past[back] - past[back + 1 : HISTORY - 1 + back]))
        rows.append(_squeezed(2 * np.fmin.reduce(distance)))
        rows += [3 * (distance < near).sum(axis=0, dtype=np.float32) / known for near in (0.03, 0.08)]
    table = np.array(rows)
    table[np.isnan(table)] = 0
    return np.ascontiguousarray(np.moveaxis(table, 0, -1))


def _squeezed(log_ratio: Floats) -> Floats:
    return np.arcsinh(log_ratio / _FINE) / 2
