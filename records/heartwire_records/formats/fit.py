"""The intervals in a Garmin `.fit` file, through fitdecode."""

from datetime import datetime

import numpy as np

from heartwire_records.formats.beat_clock import ends_of, lost_before
from heartwire_records.formats.interface import Probe, Reader
from heartwire_records.formats.libraries import guarded
from heartwire_records.formats.limits import MAX_INTERVALS, check_count
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.sampled import events_within
from heartwire_records.refusal import Refusal
from heartwire_records.series import Intervals

_MS_PER = {"hrv": 1000, "beat_intervals": 1}  # the messages that hold intervals, each in a field `time`


def read_fit(file: Probe, options: ReadOptions) -> Intervals:
    import fitdecode

    rr: list[float] = []
    stamps: list[float] = []  # the `hrv` message has no time, so it gets that of the record before it
    laps: list[float] = []
    started, clock, warnings = None, np.nan, []
    lenient = fitdecode.ErrorHandling.IGNORE
    with guarded("Garmin .fit file", "fitdecode"), file.path.open("rb") as stream:
        try:
            for frame in fitdecode.FitReader(stream, check_crc=fitdecode.CrcCheck.RAISE, error_handling=lenient):
                if frame.frame_type != fitdecode.FIT_FRAME_DATA:
                    continue
                moment = frame.get_value("start_time" if frame.name == "lap" else "timestamp", fallback=None)
                if isinstance(moment, datetime) and frame.name == "lap":
                    laps.append(moment.timestamp())
                elif isinstance(moment, datetime) and frame.name in ("record", "event", "beat_intervals"):
                    clock = moment.timestamp()
                    started = started if rr and started else moment
                if frame.name in _MS_PER:
                    values = frame.get_value("time", fallback=None)
                    if values := list(filter(None, values if isinstance(values, tuple) else [values])):
                        rr += [round(value * _MS_PER[frame.name], 3) for value in values]
                        stamps += [np.nan] * (len(values) - 1) + [clock]
                        clock = np.nan
                        check_count(len(rr), MAX_INTERVALS, "intervals")
        except fitdecode.FitError:
            if not rr:
                raise
            warnings.append("The file is damaged or cut short, so some of its intervals may be lost or wrong.")
    if not rr:
        raise Refusal(
            "it is a Garmin .fit file with no beat-to-beat intervals, and variability cannot be had from heart rates. "
            "Turn on Log HRV in the device's settings, and wear a chest strap."
        )
    rr_ms = np.array(rr, np.float64)
    times = ends_of(rr_ms, lost_before(rr_ms, np.array(stamps)))
    marks = [(time - started.timestamp(), f"lap {lap}") for lap, time in enumerate(laps[1:], 2)] if started else []
    events, outside = events_within(marks, times[-1])
    kind = "Garmin .fit, intervals in ms"
    return Intervals("", kind, rr_ms, times, None, events, started, warnings=(*warnings, *outside))


READER = Reader(read_fit, has_signature=lambda file: file.head[8:12] == b".FIT" and file.head[0] in (12, 14))
