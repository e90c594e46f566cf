"""The median of a few values, which numpy's own takes several times as long over."""

import numpy as np

from heartwire_records.samples import Samples


def median(values: Samples, axis: int = 0) -> Samples:
    """Of values that are all finite."""
    ordered, count = np.sort(values, axis), values.shape[axis]
    return (ordered.take((count - 1) // 2, axis) + ordered.take(count // 2, axis)) / 2
