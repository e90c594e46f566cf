"""Summary statistics with a fraction of the overhead of numpy's, which would be most of a short series' cost."""

import math

from heartwire_records.samples import Samples

NO_SPREAD_MS = 1e-6  # a smaller SD is rounding, not variability


def mean(values: Samples) -> float:
    return float(values.sum()) / len(values)


def sd(values: Samples) -> float:
    """The sample standard deviation, with n − 1. Exactly 0 for equal values."""
    centred = values - mean(values)
    result = math.sqrt(float((centred * centred).sum()) / (len(values) - 1))
    return result if result > NO_SPREAD_MS else 0.0


def percentile(ordered: Samples, percent: float) -> float:
    """Of sorted values, interpolating between neighbours as numpy does."""
    place = (len(ordered) - 1) * percent / 100
    below, above = float(ordered[math.floor(place)]), float(ordered[math.ceil(place)])
    return below + (above - below) * (place % 1)
