"""A WFDB record as a recording."""

from pathlib import Path

import numpy as np

from acquisition.formats.channels import choose, layout_of
from acquisition.formats.limits import check_extent
from acquisition.formats.missing import SCAN_SAMPLES, add_gaps, gaps_in
from acquisition.formats.options import ReadOptions
from acquisition.formats.wfdb_header import Header, read_header
from acquisition.formats.wfdb_samples import MISSING, SignalFile
from acquisition.samples import Block, Counts, Gap
from acquisition.series import Recording


def read_wfdb(path: Path, options: ReadOptions) -> Recording:
    return _single(read_header(path), options)


def _single(header: Header, options: ReadOptions) -> Recording:
    chosen, warnings = choose([signal.channel for signal in header.signals], options)
    signals = [header.signals[channel.column - 1] for channel in chosen]
    per_frame = signals[0].per_frame
    fs = header.frame_rate * per_frame
    files = {signal.file: SignalFile(header, signal.file) for signal in signals}
    frames = min(file.frames for file in files.values())
    if header.frames and header.frames > frames:
        warnings.append(f"The record is cut short: it holds {frames} of the {header.frames} samples in its header.")
    frames = min(frames, header.frames or frames)
    check_extent(fs, frames * per_frame)
    step = max(SCAN_SAMPLES // max(file.width for file in files.values()), 1)

    def counts(start: int, stop: int) -> Counts:
        columns = {}
        for name, file in files.items():
            held = [signal for signal in signals if signal.file == name]
            columns.update(zip(held, file.read(held, start, stop), strict=True))
        return np.stack([columns[signal] for signal in signals], axis=1)

    def fetch(start: int, stop: int) -> Block:
        first, last = start // per_frame, -(-stop // per_frame)
        parts = [counts(at, min(at + step, last)) for at in range(first, last, step)]
        return Block(first * per_frame, np.concatenate(parts).astype(dtype)).between(start, stop)

    gaps: list[Gap] = []
    for at in range(0, frames, step):
        add_gaps(gaps, gaps_in((counts(at, min(at + step, frames)) == MISSING).any(axis=1), at * per_frame))
    dtype = "<i4" if any(signal.format in (24, 32, 524) for signal in signals) else "<i2"
    layout = layout_of(chosen, fs, dtype, options)
    return Recording(
        header.path.name,
        "WFDB record",
        layout,
        frames * per_frame,
        fetch,
        (),
        tuple(gaps),
        header.started,
        warnings=tuple(warnings),
    )
