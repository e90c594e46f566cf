"""A caller's array, as an ECG or as a series of intervals."""

import numpy as np
from numpy.typing import ArrayLike

from heartwire_records.formats.limits import MAX_DAYS, MAX_FILE_FS, MAX_SECONDS
from heartwire_records.formats.missing import gaps_in
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.resampling import within_rate
from heartwire_records.formats.text.complexes import traces_ecg
from heartwire_records.formats.text.intervals import unit_of_intervals
from heartwire_records.formats.text.texture import texture_of
from heartwire_records.refusal import Refusal
from heartwire_records.samples import MAX_LEADS, MIN_FS, Layout, Samples
from heartwire_records.series import Intervals, Recording, in_memory

_MS_PER = {"ms": 1.0, "s": 1000.0}
_LARGEST = 1e12
_LARGEST_MV = 20.0  # from the lowest to the highest percentile; no ECG spans more
_LEAST_MV = 0.02  # from end to end; an ECG in volts spans less


def from_array(array: ArrayLike, options: ReadOptions) -> Recording | Intervals:
    try:
        values: Samples = np.ma.filled(np.ma.asarray(array, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise Refusal(f"Cannot analyse this {type(array).__name__}. Give one path, a recording, or numbers.") from None
    if values.ndim not in (1, 2):
        raise Refusal(f"The array has {values.ndim} dimensions. Give samples, or samples × leads.")
    if options.read_as == "beats":
        values = np.diff(values.ravel()) / (options.fs or 1)
    elif options.fs and options.read_as != "intervals":
        return _ecg(values, options.fs, options)
    elif options.read_as == "samples":
        raise Refusal("Samples need their rate. Give it, as in fs=500.")
    return _intervals(values, is_stated=bool(options.read_as))


def _ecg(values: Samples, fs: float, options: ReadOptions) -> Recording:
    if not MIN_FS <= fs <= MAX_FILE_FS:
        raise Refusal(f"fs={fs:g} is outside {MIN_FS:g}–{MAX_FILE_FS:g} Hz. Give the number of samples a second.")
    if values.ndim == 1:
        values = values[:, None]
    elif 0 < values.shape[0] <= MAX_LEADS < values.shape[1]:
        values = values.T  # leads × samples, as MNE and EDF readers give them
    count = values.shape[1]
    if not 1 <= count <= MAX_LEADS:
        raise Refusal(f"The array has {count} leads. Give from 1 to {MAX_LEADS}.")
    names = options.wanted_leads or (("ECG",) if count == 1 else tuple(f"ECG {at + 1}" for at in range(count)))
    if len(names) != count:
        raise Refusal(f"leads gives {len(names)} names for {count} leads. Give one name for each column.")
    missing = np.asarray(~(np.abs(values) < _LARGEST).all(axis=1))
    gain, warnings = options.counts_per_mv, []
    if gain is None and (misfit := _unlike_millivolts(values[~missing])):
        warnings.append(f"The values are too {misfit} to be millivolts, so the gain is unknown. Give counts_per_mv.")
    elif gain is None:
        gain = 1.0
    layout = Layout(float(fs), names, "<f8", (gain,) * count, (options.zero or 0.0,) * count)
    gaps = tuple(gaps_in(missing, 0, "missing in the array"))
    return within_rate(in_memory("array", "array of ECG samples", layout, values, gaps=gaps, warnings=tuple(warnings)))


def _unlike_millivolts(values: Samples) -> str | None:
    if not len(values):
        return None
    if np.ptp(np.percentile(values, [1, 99], axis=0), axis=0).max() > _LARGEST_MV:
        return "large"
    is_tiny = np.ptp(values, axis=0).max() < _LEAST_MV
    return "small" if is_tiny and any(traces_ecg(lead) for lead in values.T) else None  # a flat line is just flat


def _intervals(values: Samples, is_stated: bool) -> Intervals:
    """NaN stands for one lost interval."""
    if 1 in values.shape:
        values = values.ravel()  # a table's only column
    there = np.isfinite(values)
    known = values[there]
    unit = unit_of_intervals(known, 200, 3000) if len(known) else "ms"
    if values.ndim > 1 or unit not in _MS_PER or (known <= 0).any():
        raise Refusal("These numbers are not intervals in ms or s. For an ECG, give its rate, as in fs=500.")
    if not is_stated and texture_of(known) != "intervals":
        raise Refusal(
            'These numbers may be an ECG. Give its rate, as in fs=500, or read_as="intervals" if they are intervals.'
        )
    rr_ms = np.round(values * _MS_PER[unit], 6)
    usual_ms = np.median(rr_ms[there]) if len(known) else 0.0
    times = np.cumsum(np.where(there, rr_ms, usual_ms)) / 1000
    if len(times) and times[-1] > MAX_SECONDS:
        raise Refusal(f"The intervals span more than the limit of {MAX_DAYS} days. Check their values, or split them.")
    return Intervals("array", f"array of intervals in {unit}", rr_ms[there], times[there])
