"""Heartwire's own `.hw` recording as a format. The package `recording` reads and writes its tables."""

from dataclasses import replace

from heartwire_records.formats.channels import Channel, choose
from heartwire_records.formats.interface import Probe, Reader
from heartwire_records.formats.limits import check_extent
from heartwire_records.formats.options import ReadOptions
from heartwire_records.recording.reader import open_stream
from heartwire_records.samples import Block
from heartwire_records.series import Intervals, Recording


def read_hw(file: Probe, options: ReadOptions) -> Recording | Intervals:
    recording = open_stream(file.path, options.fs)
    if isinstance(recording, Intervals):
        return recording
    if options.fs:
        check_extent(options.fs, recording.length)
    layout = recording.layout
    if not options.wanted_leads and (layout.calibrated or (options.counts_per_mv is None and options.zero is None)):
        return recording
    chosen, _ = choose([Channel(at, name, sensor="ECG") for at, name in enumerate(layout.leads, 1)], options)
    columns = [channel.column - 1 for channel in chosen]

    def fetch(start: int, stop: int) -> Block:
        block = recording.fetch(start, stop)
        return replace(block, counts=block.counts[:, columns])

    narrowed = replace(
        layout,
        leads=tuple(channel.name for channel in chosen),
        counts_per_mv=tuple(layout.counts_per_mv[at] or options.counts_per_mv for at in columns),
        zero=tuple(options.zero if layout.zero[at] is None else layout.zero[at] for at in columns),
    )
    return replace(recording, layout=narrowed, fetch=fetch)


READER = Reader(
    read_hw,
    has_signature=lambda file: file.head.startswith(b"SQLite format 3\0"),
    has_layout=lambda file: file.suffix == ".hw" and not file.encoding,  # its first page is damaged: salvage the rest
)
