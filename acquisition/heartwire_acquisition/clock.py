"""The computer's steady clock."""

import sys
import time


def now() -> float:
    """Seconds on a clock that goes on while the computer sleeps, and does not jump when the date is set."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC)
    return time.perf_counter()
