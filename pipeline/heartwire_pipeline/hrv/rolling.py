"""Quantiles in a window that slides along a series."""

import numpy as np

from heartwire_records.samples import Samples


def rolling_quantile(values: Samples, size: int, share: float) -> Samples:
    """The value of that rank among the `size` nearest. Near the ends the window stops and does not shrink."""
    from scipy.ndimage import rank_filter

    size |= 1
    if len(values) <= size:
        return np.full(len(values), np.sort(values)[round(share * (len(values) - 1))])
    result: Samples = rank_filter(values, round(share * (size - 1)), size, mode="nearest")
    half = size // 2
    result[:half], result[-half:] = result[half], result[-half - 1]
    return result
