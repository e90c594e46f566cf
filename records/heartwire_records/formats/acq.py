"""Biopac's AcqKnowledge files, through bioread."""

import re
from dataclasses import replace

import numpy as np

from heartwire_records.formats.channels import Channel, at_one_rate, choose
from heartwire_records.formats.interface import Probe, Reader
from heartwire_records.formats.libraries import guarded
from heartwire_records.formats.limits import MAX_CHANNELS, MAX_LOADED_BYTES, check_count
from heartwire_records.formats.missing import pauses_between, with_pauses
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.sampled import events_within, sampled
from heartwire_records.series import Recording


def read_acq(file: Probe, options: ReadOptions) -> Recording:
    from bioread.reader import Reader as Bioread

    with guarded("Biopac .acq file", "bioread") as damage, file.path.open("rb") as stream:
        stated = Bioread.read_headers(stream).datafile.channels
        check_count(len(stated), MAX_CHANNELS, "channels")
        channels = [
            Channel(at, each.name, each.units, 1 / each.raw_scale_factor, -each.raw_offset / each.raw_scale_factor)
            if each.raw_scale_factor
            else Channel(at, each.name)
            for at, each in enumerate(stated, 1)
        ]
        chosen, warnings = choose(channels, options)
        chosen, left_out = at_one_rate(chosen, [each.samples_per_second for each in stated], options)
        places = [channel.column - 1 for channel in chosen]
        check_count(sum(stated[at].data_length for at in places), MAX_LOADED_BYTES, "bytes of ECG")
        stream.seek(0)
        data = Bioread.read(stream, places).datafile
        leads = [data.channels[at].raw_data for at in places]
        length, fs = min(map(len, leads)), float(f"{stated[places[0]].samples_per_second:.9g}")
        markers = [(marker.sample_index / data.samples_per_second, marker) for marker in data.event_markers or ()]

    recording = sampled(
        "Biopac .acq", chosen, fs, length, lambda a, b: np.column_stack([lead[a:b] for lead in leads]), options
    )
    events, outside = events_within(((time, m.text or str(m.type)) for time, m in markers), recording.duration)
    # Each press of Start appends a segment, with no room left for the time between.
    appended = {
        round(time * fs): marker.date_created_utc
        for time, marker in markers
        if marker.type_code == "apnd" or (not marker.type_code and re.fullmatch(r"Segment \d+", marker.text or ""))
    }
    starts = sorted((row, date) for row, date in ({0: None} | appended).items() if 0 <= row < length)
    joined = [f"Its {len(starts)} segments were joined, with a gap between each and the next."] * (len(starts) > 1)
    notes = (*damage, *warnings, *left_out, *recording.warnings, *outside, *joined)
    recording = replace(recording, events=events, started=appended.get(0), warnings=notes)
    return with_pauses(recording, pauses_between(starts, fs))


def _is_acq(file: Probe) -> bool:
    """It has no magic number, but its revision stands near the start, in either byte order."""
    revisions = int.from_bytes(file.head[2:6], "little"), int.from_bytes(file.head[2:6], "big")
    return not file.encoding and (file.suffix == ".acq" or (file.head[:2] == b"\0\0" and 30 <= min(revisions) < 200))


READER = Reader(read_acq, has_signature=lambda file: file.suffix == ".acq" and _is_acq(file), could_be=_is_acq)
