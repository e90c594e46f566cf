"""A WFDB record: header, samples and annotations, written a stretch at a time."""

import hashlib
import math
import re
from pathlib import Path
from typing import BinaryIO

import numpy as np

from heartwire_records.formats.interface import Writer
from heartwire_records.formats.wfdb_annotations import BEAT_CODES, MAX_NOTE_BYTES, NOTE, encoded
from heartwire_records.formats.wfdb_header import OUR_COMMENT
from heartwire_records.formats.writers.contents import Extras, count_range, in_ascii, local_start
from heartwire_records.samples import Block, Samples
from heartwire_records.series import Recording
from heartwire_records.wording import one_line

_GAP_SAMPLES_AT_ONCE = 2**18


def record_name(header: Path) -> str:
    """WFDB allows only letters, digits, - and _. Where others are replaced, a hash keeps records apart."""
    name = re.sub(r"[^-\w]+", "_", in_ascii(header.stem), flags=re.ASCII)
    digest = hashlib.sha256(header.stem.encode(errors="replace")).hexdigest()[:6]
    return name if name == header.stem else f"{name.strip('_') or 'record'}_{digest}"


def write_wfdb(recording: Recording, extras: Extras, hea: BinaryIO, dat: BinaryIO, atr: BinaryIO) -> None:
    name, layout, leads = record_name(extras.out), recording.layout, len(recording.leads)
    zero = np.array([zero or 0.0 for zero in layout.zero])
    bits, factor, baseline = _scale(recording, zero)
    missing = -(2 ** (bits - 1))
    sums, initial = np.zeros(leads, np.int64), np.full(leads, missing)
    for item in recording.stream():
        if isinstance(item, Block):
            digital = np.round((item.counts - zero) * factor + baseline).astype(f"<i{bits // 8}")
            initial = digital[0] if item.first == 0 else initial
            sums += digital.sum(axis=0, dtype=np.int64)
            dat.write(digital.tobytes())
            continue
        sums += missing * item.length % 65_536
        for at in range(0, item.length, _GAP_SAMPLES_AT_ONCE):
            dat.write(np.full(leads * min(_GAP_SAMPLES_AT_ONCE, item.length - at), missing, f"<i{bits // 8}").tobytes())

    started = local_start(recording)
    lines = [
        f"{name} {leads} {recording.fs:.12g} {recording.length}" + (f" {started:%H:%M:%S %d/%m/%Y}" if started else "")
    ]
    for at, (lead, gain) in enumerate(zip(layout.leads, layout.counts_per_mv, strict=True)):
        scale = f"{(gain or 1.0) * factor[at]:.12g}({baseline[at]:.0f})/{'mV' if gain else 'adu'}"
        checksum = (int(sums[at]) + 32_768) % 65_536 - 32_768
        lines.append(f"{name}.dat {bits} {scale} {bits} 0 {initial[at]} {checksum} 0 {one_line(lead)}")
    subject = extras.subject
    details = {"Subject": subject.identifier, "Name": subject.name, "Born": subject.birth_date, "Sex": subject.sex}
    lines += [OUR_COMMENT + {"simulator": " from the simulator", "replay": " from a replay"}.get(recording.origin, "")]
    lines += [f"# {key}: {one_line(text)}" for key, text in details.items() if text]
    hea.write("".join(f"{line}\n" for line in lines).encode())
    atr.write(_annotations(recording, extras))


def _scale(recording: Recording, zero: Samples) -> tuple[int, Samples, Samples]:
    """The bits of a sample, and for each lead digital = (count − zero) × factor + baseline."""
    low, high = count_range(recording)
    whole = np.dtype(recording.layout.dtype).kind != "f" and np.allclose(zero, np.round(zero), rtol=0, atol=1e-3)
    for bits in (16, 32) if whole else ():
        top = 2 ** (bits - 1) - 1
        if (high - low).max() <= 2 * top and np.abs(zero).max() + np.abs(low).max() < 2**30:
            shift = np.where((low >= -top) & (high <= top), 0, -top - low)
            return bits, np.ones(len(zero)), np.round(zero) + shift
    size = np.maximum(np.maximum(np.abs(low - zero), np.abs(high - zero)), 1e-3)
    return 32, np.array([10.0 ** math.floor(math.log10(1e9 / lead)) for lead in size]), np.zeros(len(zero))


def _annotations(recording: Recording, extras: Extras) -> bytes:
    def sample_at(time: float) -> int:
        return max(min(round(time * recording.fs), recording.length - 1), 0)

    marks = [(sample_at(time), BEAT_CODES.get(label, BEAT_CODES["Q"]), "") for time, label, _ in extras.beats]
    # A note on the very first sample would be taken for a definition, and hidden.
    marks += [(max(sample_at(event.time), 1), NOTE, one_line(event.label)) for event in recording.events]
    if long := sum(len(text.encode()) > MAX_NOTE_BYTES for *_, text in marks):
        extras.warn(f"WFDB holds {MAX_NOTE_BYTES} bytes of a label, so some were shortened: {long}.")
    return encoded(sorted(marks, key=lambda mark: mark[0]))


WRITER = Writer(write_wfdb, lambda out: [out.with_name(f"{record_name(out)}.dat"), out.with_suffix(".atr")])
