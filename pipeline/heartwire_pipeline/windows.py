"""Sliding windows, which numpy's own `sliding_window_view` takes ten times as long to set up."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Number = TypeVar("Number", bound=np.generic)


def windows(values: NDArray[Number], width: int) -> NDArray[Number]:
    """A view of a contiguous array, with the windows along its first axis laid along a new last one."""
    shape = (len(values) - width + 1, *values.shape[1:], width)
    return np.ndarray(shape, values.dtype, values, strides=(*values.strides, values.strides[0]))
