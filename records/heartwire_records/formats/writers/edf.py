"""EDF+ and BDF+, written a stretch at a time.

The file is always continuous (EDF+C), since EDFlib and the viewers built on it open no other. Gaps are filled, and
annotations say where.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import BinaryIO

import numpy as np

from heartwire_records.formats.edf import GAP, PADDING
from heartwire_records.formats.edf_header import BDF_MAGIC, EDF_MAGIC, FILE_FIELDS, OUR_EQUIPMENT, SIGNAL_FIELDS
from heartwire_records.formats.interface import Writer
from heartwire_records.formats.writers.contents import Extras, count_range, in_ascii, local_start
from heartwire_records.recording.subject import Subject
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Block
from heartwire_records.series import Recording
from heartwire_records.wording import one_line

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_RECORDS_AT_ONCE = 120
_TIMEKEEPING_BYTES = 22


@dataclass(frozen=True)
class _Scale:
    """The limits as the header spells them, and digital = count × factor + shift."""

    physical: tuple[str, str]
    digital: tuple[int, int]
    factor: float
    shift: float


def write_edf(recording: Recording, extras: Extras, file: BinaryIO, sample_bytes: int) -> None:
    per_record, record_s = _record_size(recording.fs)
    records = -(-recording.length // per_record)
    scales = [
        _scale(recording, lead, low, high, sample_bytes, extras)
        for lead, (low, high) in enumerate(zip(*count_range(recording), strict=True))
    ]
    notes = _notes(recording, extras, records * per_record)
    # With this much room in each record, notes that are packed one after the other are sure to fit.
    room = _TIMEKEEPING_BYTES + -(-sum(map(len, notes)) // records) + max(map(len, notes), default=0)
    note_samples = -(-room // sample_bytes)
    file.write(_header(recording, extras.subject, scales, records, record_s, per_record, note_samples, sample_bytes))

    annotations = _packed(notes, float(record_s), note_samples * sample_bytes)
    factor, shift = np.array([scale.factor for scale in scales]), np.array([scale.shift for scale in scales])
    low, high = np.array([scale.digital for scale in scales]).T
    held = next((item.counts[0] for item in recording.stream() if isinstance(item, Block)), np.zeros(len(scales)))
    for first in range(0, records, _RECORDS_AT_ONCE):
        count, start = min(_RECORDS_AT_ONCE, records - first), first * per_record
        counts = np.empty((count * per_record, len(scales)))
        for item in recording.stream(start, start + len(counts)):
            counts[item.first - start : item.end - start] = item.counts if isinstance(item, Block) else held
            held = counts[item.end - start - 1].copy()
        counts[recording.length - start :] = held
        digital = np.clip(np.round(counts * factor + shift), low, high).reshape(count, per_record, -1)
        data = np.ascontiguousarray(digital.transpose(0, 2, 1), "<i4").view(np.uint8).reshape(count, -1, 4)
        file.writelines(record[:, :sample_bytes].tobytes() + next(annotations) for record in data)


def _record_size(fs: float) -> tuple[int, str]:
    """Samples in a data record, and its duration: at most 1 s, and as exact as eight characters allow."""
    sizes = range(math.floor(fs + 1e-9), math.floor(fs / 4), -1)
    samples = min(sizes, key=lambda size: round(abs(size / round(size / fs, 6) / fs - 1), 11))
    return samples, _decimal(samples / fs, 6)


def _scale(recording: Recording, lead: int, low: float, high: float, sample_bytes: int, extras: Extras) -> _Scale:
    layout, top = recording.layout, 2 ** (8 * sample_bytes - 1) - 1
    gain, zero = layout.counts_per_mv[lead] or 1.0, layout.zero[lead] or 0.0
    whole = np.dtype(layout.dtype).kind != "f"
    if whole and high - low < 2 * top + 2:  # counts go in as they are
        if layout.rails and layout.rails[0] <= low and high <= layout.rails[1] <= top:
            low, high = layout.rails
        high += high == low
        shift = 0 if -top - 1 <= low and high <= top else -top - 1 - low
        limits = [_eight((count - zero) / gain) for count in (low, high)]
        if all(abs(float(limit) * gain + zero - count) < 0.1 for limit, count in zip(limits, (low, high), strict=True)):
            return _Scale((limits[0], limits[1]), (round(low + shift), round(high + shift)), 1.0, shift)
    least, most = sorted(((low - zero) / gain, (high - zero) / gain))
    margin = max(1e-4 * (most - least), 2e-5 * max(abs(least), abs(most)), 2e-5)
    limits = [_eight(least - margin), _eight(most + margin)]
    step = (float(limits[1]) - float(limits[0])) / (2 * top + 1)
    if step * abs(gain) > 1 if whole else layout.counts_per_mv[lead] and step > 0.001:
        advice = " Export to .bdf or .hea to keep every count." if sample_bytes == 2 else ""
        extras.warn(
            f"Lead {layout.leads[lead]} was rounded to steps of {step:.2g} to fit {8 * sample_bytes} bits.{advice}"
        )
    shift = -top - 1 - (zero / gain + float(limits[0])) / step
    return _Scale((limits[0], limits[1]), (-top - 1, top), 1 / (gain * step), shift)


def _notes(recording: Recording, extras: Extras, padded_length: int) -> list[bytes]:
    """All that is ours has a duration, if only 0, and an event has none: that is how they are told apart again."""
    fs, subject = recording.fs, extras.subject
    notes: list[tuple[float, float | None, str]] = [
        (e.time, None, e.label.strip() or "event") for e in recording.events
    ]
    notes += [(time, 0.0, label) for time, label, _ in extras.beats]
    notes += [(gap.first / fs, gap.length / fs, GAP) for gap in recording.gaps]
    notes += [(start, end - start, kind) for start, end, kind in extras.unusable]
    if padded_length > recording.length:
        notes.append((recording.duration, (padded_length - recording.length) / fs, PADDING))
    # The header holds only short ASCII; whatever it would spoil is given here in full.
    notes += [
        (0.0, 0.0, f"lead {at}: {name}") for at, name in enumerate(recording.leads, 1) if in_ascii(name)[:16] != name
    ]
    details = {"subject": subject.identifier, "name": subject.name}
    notes += [(0.0, 0.0, f"{key}: {text}") for key, text in details.items() if in_ascii(text)[:32] != text]
    return [_annotation(*note) for note in sorted(notes, key=lambda note: note[0])]


def _annotation(time: float, duration: float | None, text: str) -> bytes:
    lasting = "" if duration is None else f"\x15{_decimal(duration, 6)}"
    return f"+{_decimal(max(time, 0), 6)}{lasting}\x14{one_line(text)}\x14\0".encode()


def _packed(notes: list[bytes], record_s: float, size: int) -> Iterator[bytes]:
    """The annotation signal of one record after another."""
    at = record = 0
    while True:
        data = f"+{_decimal(record * record_s, 6)}\x14\x14\0".encode()
        while at < len(notes) and len(data) + len(notes[at]) <= size:
            data, at = data + notes[at], at + 1
        yield data.ljust(size, b"\0")
        record += 1


def _header(
    recording: Recording,
    subject: Subject,
    scales: list[_Scale],
    records: int,
    record_s: str,
    per_record: int,
    note_samples: int,
    sample_bytes: int,
) -> bytes:
    form, top = "EDF" if sample_bytes == 2 else "BDF", 2 ** (8 * sample_bytes - 1)
    started, born = local_start(recording), subject.born
    started = started if started and 1985 <= started.year <= 2084 else None
    dates = [f"{day.day:02}-{_MONTHS[day.month - 1]}-{day.year:04}" if day else "X" for day in (started, born)]
    code, name = (in_ascii(text)[:32].replace(" ", "_") or "X" for text in (subject.identifier, subject.name))
    origin = {"simulator": " simulated", "replay": " replayed"}.get(recording.origin, "")
    fields = (
        f"{code} {({'female': 'F', 'male': 'M'}).get(subject.sex, 'X')} {dates[1]} {name}",
        f"Startdate {dates[0]} X X {OUR_EQUIPMENT}{origin}",
        *(f"{started:%d.%m.%y %H.%M.%S}" if started else "01.01.85 00.00.00").split(),
        256 * (len(scales) + 2),
        f"{form}+C",
        records,
        record_s,
        len(scales) + 1,
    )
    signals: list[tuple[object, ...]] = [
        (
            in_ascii(lead) or "ECG",
            "ECG electrodes",
            "mV" if gain else "",
            *scale.physical,
            *scale.digital,
            f"LP:{recording.layout.bandwidth_hz:g}Hz" if recording.layout.bandwidth_hz else "",
            per_record,
            "",
        )
        for lead, gain, scale in zip(recording.leads, recording.layout.counts_per_mv, scales, strict=True)
    ]
    signals.append((f"{form} Annotations", "", "", -1, 1, -top, top - 1, "", note_samples, ""))
    cells = [*zip(fields, FILE_FIELDS[1:], strict=True)]
    cells += [(signal[at], width) for at, width in enumerate(SIGNAL_FIELDS) for signal in signals]
    text = "".join(str(value)[:width].ljust(width) for value, width in cells)
    return (EDF_MAGIC if sample_bytes == 2 else BDF_MAGIC) + text.encode("ascii")


def _decimal(value: float, places: int) -> str:
    text = f"{value:.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def _eight(value: float) -> str:
    """The nearest number that eight characters can spell."""
    for places in range(6, -1, -1):
        if len(text := _decimal(value, places)) <= 8:
            return text
    raise Refusal(
        f"A value of {value:.3g} is too large for EDF. Give the scale with --counts-per-mv, or export to .csv."
    )


EDF = Writer(partial(write_edf, sample_bytes=2))
BDF = Writer(partial(write_edf, sample_bytes=3))
