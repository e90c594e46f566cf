"""ECGLab's binary lists: `.onr` (R peaks), `.irr` (intervals) and `.evn` (events).

Little-endian order and counting from 1 are inferred from the platform that it ran on; no original file was at hand.
"""

from pathlib import Path

import numpy as np

from heartwire_records.formats.beat_clock import ends_of, lost_before
from heartwire_records.formats.interface import Probe, Reader
from heartwire_records.formats.limits import MAX_EVENTS, MAX_INTERVALS, check_count
from heartwire_records.formats.options import ReadOptions
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Event
from heartwire_records.series import Intervals

_FS = 500.0


def read_evn(beside: Path) -> list[float]:
    """The times in the `.evn` that goes with a file, if there is one."""
    path = next((p for p in map(beside.with_suffix, (".evn", ".EVN")) if p.is_file()), None)
    if path is None:
        return []
    size = path.stat().st_size
    check_count(size // 4, MAX_EVENTS, "events")
    times = np.fromfile(path, "<f4")
    if size % 4 or not (np.isfinite(times) & (times >= 0) & (times < 1e7)).all():
        raise Refusal(f"{path.name} beside it is not a list of float32 times. Repair it, or move it away.")
    return sorted(float(str(time)) for time in times)  # 1.002 comes back as 1.002, not as 1.00199997


def _is_onr(file: Probe) -> bool:
    steps = np.diff(np.frombuffer(file.head, "<i4", len(file.head) // 4).astype(np.int64), prepend=0)
    rising = file.size % 4 == 0 and len(steps) > 3 and bool((steps > 0).all() and 25 <= np.median(steps) <= 5000)
    return not file.encoding and (file.suffix == ".onr" or rising)


def read_onr(file: Probe, options: ReadOptions) -> Intervals:
    path, size = file.path, file.size
    check_count(size // 4, MAX_INTERVALS, "beats")
    peaks = np.fromfile(path, "<i4").astype(np.int64)
    if size % 4 or (np.diff(peaks, prepend=0) <= 0).any():
        raise Refusal("it is not a rising list of int32 sample numbers, as an .onr is. Save it again from ECGLab.")
    fs = options.fs or _FS
    kind = f"ECGLab R peaks at {fs:g} Hz"
    return Intervals("", kind, np.diff(peaks) * 1000 / fs, (peaks[1:] - 1) / fs, events=_events(path))


def _is_irr(file: Probe) -> bool:
    if file.size < 8 or not (file.suffix == ".irr" or any(file.head[:2])):
        return False
    rr, times, normal, ectopic = np.frombuffer(file.head, "<u2", 4).tolist()
    return rr == times and file.size == 8 + 2 * rr + 4 * times + 2 * normal + 2 * ectopic


def read_irr(file: Probe, options: ReadOptions) -> Intervals:
    """Only for a file that `_is_irr`, which bounds its size."""
    data = file.path.read_bytes()
    count, _, normal_count, _ = np.frombuffer(data, "<u2", 4).tolist()
    rr = np.frombuffer(data, "<u2", count, 8).astype(np.float64)
    with np.errstate(invalid="ignore"):
        stamps = np.frombuffer(data, "<f4", count, 8 + 2 * count).astype(np.float64)
    indices = np.frombuffer(data[8 + 6 * count :], "<u2").astype(np.intp) - 1
    in_order = np.isfinite(stamps).all() and (np.diff(stamps, prepend=0) > 0).all()
    if not in_order or not rr.all() or ((indices < 0) | (indices >= count)).any():
        raise Refusal("its intervals, times and indices do not agree, as those of an .irr do. Save it again.")
    suspect = np.full(count, normal_count > 0)  # an interval in neither list was removed by hand
    suspect[indices[:normal_count]] = False
    suspect[indices[normal_count:]] = True
    # The file marks intervals and we mark beats. The last of a run of marked intervals ends on a normal beat.
    ends_run = suspect & ~np.append(suspect[1:], False) & np.append(False, suspect[:-1])[:count] if count else suspect
    labels = tuple("Q" if marked else "N" for marked in suspect & ~ends_run)
    times = ends_of(rr, lost_before(rr, stamps))
    times += max(stamps[0] - times[0], 0) if count else 0
    return Intervals("", "ECGLab intervals", rr, times, labels, _events(file.path))


def _events(beside: Path) -> tuple[Event, ...]:
    return tuple(Event(number, time, "event") for number, time in enumerate(read_evn(beside), 1))


ONR = Reader(read_onr, has_layout=_is_onr)
IRR = Reader(
    read_irr,
    has_layout=_is_irr,
    misnamed={
        ".irr": "its size is not what its first four numbers say, so it is not a whole .irr. Save it again.",
        ".evn": "it holds only event times. Open the .ecg that it belongs to.",
    },
)
