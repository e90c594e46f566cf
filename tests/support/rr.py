"""RR series whose truth is known."""

import numpy as np

from heartwire_pipeline.hrv.measures import measure
from heartwire_pipeline.hrv.series import from_intervals
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_records.series import Intervals


def sine(hz, time):
    return np.sin(2 * np.pi * hz * time)


def following(period_ms, seconds=300):
    """Intervals whose length is a function of the time at which each begins."""
    rr_ms, time = [], 0.0
    while time < seconds:
        rr_ms.append(period_ms(time))
        time += rr_ms[-1] / 1000
    return np.array(rr_ms)


def two_waves(mean_ms=800, seconds=300):
    """LF is 40²/2 = 800 ms², and HF 20²/2 = 200 ms²."""
    return following(lambda time: mean_ms + 40 * sine(0.1, time) + 20 * sine(0.25, time), seconds)


def listed(rr_ms, labels=None, times=None, flags=None, **settings):
    rr_ms = np.array(rr_ms, float)
    times = np.cumsum(rr_ms) / 1000 if times is None else np.array(times, float)
    intervals = Intervals("list", "RR list", rr_ms, times, labels and tuple(labels))
    return from_intervals(intervals, HrvSettings(**settings), flags)


def hrv_of(rr_ms, labels=None, times=None, **settings):
    return measure(listed(rr_ms, labels, times, **settings), HrvSettings(**settings))


def rmssd(rr_ms):
    return np.sqrt(np.mean(np.diff(rr_ms) ** 2))
