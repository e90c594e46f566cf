"""An inlet of Lab Streaming Layer, with its stamps as moments of `clock.now()`."""

import logging
import time
from contextlib import suppress
from typing import Any

import numpy as np

from heartwire_acquisition.clock import now
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Samples

OURS = "heartwire:"  # begins the source id of each stream that Heartwire publishes
ANSWER_S = 5.0  # liblsl waits for ever unless it is told

_PLAUSIBLE_S = 120.0  # a first stamp further than this from now is on some other clock
_BACK_S, _AHEAD_S = 2.0, 60.0  # steps beyond these, and beyond the time that passed, mean that a clock was set
_SLEW_S = 1e-4  # a new clock correction comes in by this much a pull, so that it never looks like a lost sample

log = logging.getLogger(__name__)


def library() -> Any:
    try:
        import pylsl
    except (ImportError, RuntimeError, OSError):
        raise Refusal(
            "Lab Streaming Layer's library did not load. Install liblsl, and name its file in PYLSL_LIB."
        ) from None
    return pylsl


def lsl_to_now_s() -> float:
    """What to add to this computer's LSL clock. The tightest of three readings, since a thread can be held up."""
    local_clock = library().local_clock
    before, lsl, after = min(((now(), local_clock(), now()) for _ in range(3)), key=lambda read: read[2] - read[0])
    return float((before + after) / 2 - lsl)


class Inlet:
    """An open stream. Any method raises liblsl's `LostError` or `TimeoutError` once the sender has gone."""

    def __init__(self, found: Any, recover: bool = False) -> None:
        """liblsl's recovery hides a restart. Without it, what is still queued when the sender ends is thrown away."""
        self._inlet = library().StreamInlet(found, recover=recover, as_numpy=True)
        self._inlet.open_stream(ANSWER_S)
        self.info = self._inlet.info(ANSWER_S)  # only this one has the channels' labels
        self._correction_s = self._inlet.time_correction(ANSWER_S) + lsl_to_now_s()
        self._shift_s = 0.0  # for a sender that does not stamp with LSL's clock
        self._last: tuple[float, float] | None = None  # a stamp, and when it arrived

    def pull(self, timeout_s: float, most: int = 4096) -> tuple[Any, Samples]:
        """Values as samples × channels, and their moments."""
        values, stamps = self._inlet.pull_chunk(timeout_s, max_samples=most, min_samples=1)
        if not len(stamps):
            return values, stamps
        arrived = now()
        with suppress(library().util.TimeoutError, library().util.LostError):
            change_s = self._inlet.time_correction(0.0) + lsl_to_now_s() - self._correction_s
            self._correction_s += change_s if abs(change_s) > 0.05 else min(max(change_s, -_SLEW_S), _SLEW_S)
        stamps = np.nan_to_num(stamps, posinf=0, neginf=0)
        last, last_arrived = self._last or (-np.inf, arrived)
        steps = np.diff(stamps, prepend=last)
        moments = stamps + self._correction_s + self._shift_s
        for at in np.flatnonzero((steps < -_BACK_S) | (steps > arrived - last_arrived + _AHEAD_S)):
            self._shift_s = self._shift_for(stamps[at], stamps[-1], arrived)
            moments[at:] = stamps[at:] + self._correction_s + self._shift_s
        self._last = stamps[-1], arrived
        return values, moments

    def _shift_for(self, first: float, last: float, arrived: float) -> float:
        """Tries LSL's clock, then Unix time. Failing both, the last sample was taken as it arrived."""
        for shift_s in 0.0, now() - time.time() - self._correction_s:
            if abs(first + self._correction_s + shift_s - arrived) < _PLAUSIBLE_S:
                return float(shift_s)
        log.warning("The stream '%s' stamps with a clock of its own, so it is timed as it arrives.", self.info.name())
        return float(arrived - last - self._correction_s)
