"""Each of our parsers as a function of bytes, with sound inputs to start from. An input's first byte picks flags."""

import struct
import warnings
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from heartwire_acquisition.link.decoder import Run
from heartwire_acquisition.link.protocols import DECODERS
from heartwire_acquisition.link.settings import BoardSettings
from heartwire_records.formats.export import export
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.read import read
from heartwire_records.recording.writer import write_recording
from heartwire_records.refusal import Refusal
from heartwire_records.samples import MAX_FS, MIN_FS, Block, Event, Gap, Layout
from heartwire_records.series import Intervals, in_memory
from tests.support import lab_files, link
from tests.support.files import ecg_mv, rr_ms

NEXT_FILE = b"<next>"
OPTIONS = [
    ReadOptions(),
    ReadOptions(fs=500),
    ReadOptions(leads="2"),
    ReadOptions(counts_per_mv=200, zero=5),
    ReadOptions(read_as="intervals"),
    ReadOptions(fs=250, read_as="beats"),
    ReadOptions(fs=250, read_as="samples"),
]
_MV = np.round(ecg_mv(250, 0.8), 3)
_COUNTS = np.round(2048 + 400 * np.column_stack([_MV, -_MV])).astype("<u2")
_LAYOUT = Layout(250, ("I", "II"), "<u2", (400, 400), (2048, 2048))
_RECORDING = in_memory("a", "", _LAYOUT, _COUNTS, events=(Event(1, 0.5, "x"),), gaps=(Gap(50, 9, False, "lost"),))
_BEATS = [(0.1, "N", False), (0.4, "V", False), (0.7, "N", False)]


class Target(NamedTuple):
    run: Callable
    seeds: Callable


def run(name, data, folder):
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        TARGETS[name].run(data or b"\0", folder)


def assert_sound_or_refused(path, options=None):
    try:
        data = read(path, options)
    except Refusal as refusal:
        assert path.stem in str(refusal)  # noqa: PT017
        assert "\n" not in str(refusal)  # noqa: PT017
        return
    assert all(np.isfinite(event.time) for event in data.events)
    if isinstance(data, Intervals):
        assert len(data.rr_ms) == len(data.times) == len(data.labels or data.times)
        assert (data.rr_ms > 0).all()
        assert (np.diff(data.times) >= 0).all()
        return
    assert MIN_FS <= data.fs <= MAX_FS
    items = list(data.stream(0, 100_000))
    assert [item.first for item in items] == [0, *(item.end for item in items)][:-1]
    assert all(np.isfinite(data.layout.to_mv(item.counts)).all() for item in items if isinstance(item, Block))
    assert not items or items[-1].end == min(data.length, 100_000)


def _files(*names):
    """The input is these files one after another. The first is opened, or the last if the first byte is high."""

    def read_files(data, folder):
        parts = data[1:].split(NEXT_FILE, len(names) - 1)
        for name, part in zip(names, parts + [b""] * len(names), strict=False):
            (folder / name).write_bytes(part)
        assert_sound_or_refused(folder / names[-(data[0] >= 128)], OPTIONS[data[0] % len(OPTIONS)])

    return read_files


def _exported(folder, suffix, *others):
    export(_RECORDING, folder / f"a{suffix}", _BEATS)
    return NEXT_FILE.join((folder / f"a{each}").read_bytes() for each in (suffix, *others))


def _text_seeds(folder):
    layouts = [lines for lines, _ in lab_files.ecg_layouts(_MV[90:150]).values()]
    layouts += [*lab_files.interval_layouts(rr_ms(30, 700)).values(), [f"{rr:g}" for rr in rr_ms(100)]]
    layouts += [["Name,", "Sample Rate,512 hertz", "Lead,Lead I", "Unit,µV", *map(str, _MV[:30])]]
    layouts += [["# Simple Text Format", "# Sampling Rate (Hz):= 1000.00", "# Labels:= ECG", *map(str, _MV[:30])]]
    device = '{"a": {"sensor": ["ECG"], "column": ["nSeq", "A1"], "sampling rate": 1000, "resolution": [4, 10], '
    device += '"label": ["A1"], "device": "bitalino", "date": "2016-6-11", "time": "7:3:47.29"}}'
    layouts += [["# OpenSignals Text File Format", f"# {device}", "# EndOfHeader", "1\t500", "2\t510", "4\t490"]]
    texts = ["\n".join(lines).encode() for lines in layouts]
    return [b"\0" + text for text in (*texts, _exported(folder, ".csv"), _exported(folder, ".txt"))]


def _wfdb_seeds(folder):
    header, samples, notes = _exported(folder, ".hea", ".dat", ".atr").split(NEXT_FILE)
    master, layout = (
        b"a/4 2 250 450\nc 0\nb 200\n~ 50\nb 200\n",
        b"c 2 250 0\n~ 0 1/mV 16 0 0 0 0 II\n~ 0 1 16 0 0 0 0 V\n",
    )
    packed = b"a 2 125 50 10:00:00 05/03/2024\na.dat 212x2:1+3 200(5)/mV 12 0 0 0 0 II\na.dat 212\n"
    sets = [(first, header, layout, samples, notes) for first in (header, master, packed, b"a 0 128\n")]
    return [flags + NEXT_FILE.join(files) for files in sets for flags in (b"\0", b"\x85")]


def _ishne_seeds(folder):
    beats = struct.pack("<I" + "cxH" * 3, 9, b"N", 200, b"!", 65535, b"V", 150)
    return [b"\0" + lab_files.ishne(_COUNTS, 250, [5, 6], **how) for how in ({}, {"magic": b"ANN  1.0", "body": beats})]


def _brainvision_seeds(folder):
    header = (
        "Brain Vision Data Exchange Header File Version 1.0\nDataFile=a.eeg\nMarkerFile=a.vmrk\nDataFormat=BINARY\n"
    )
    header += (
        "DataOrientation={}\nNumberOfChannels=2\nSamplingInterval=4000\nBinaryFormat={}\nCh1=ECG,,0.5,µV\nCh2=Cz\n"
    )
    markers = b"Mk1=New Segment,,1,1,0,20240305101500000000\nMk2=Stimulus,S  1,9,1,0\n"
    markers += b"Mk3=New Segment,,20,1,0,20240305101600000000"
    kinds = ("MULTIPLEXED", "INT_16"), ("VECTORIZED", "IEEE_FLOAT_32")
    return [b"\0" + NEXT_FILE.join([header.format(*kind).encode(), markers, _COUNTS.tobytes()]) for kind in kinds]


def _words_seeds(folder):
    irr = struct.pack("<4H3H3f3H", 3, 3, 2, 1, 800, 500, 1100, 0.8, 1.3, 2.4, 1, 2, 3)
    bodies = _COUNTS[:, 0].tobytes(), np.arange(1, 3000, 400, dtype="<i4").tobytes(), irr
    return [b"\0" + body + NEXT_FILE + struct.pack("<f", 0.2) for body in bodies]


def _read_words(data, folder):
    _files(("a.ecg", "a.onr", "a.irr", "a.bin")[data[0] % 128 // 32], "a.evn")(data, folder)


def _decode(data, folder):
    """The first byte picks the protocol, and the second the size of a read."""
    name = list(DECODERS)[data[0] % len(DECODERS)]
    decoder, size = DECODERS[name](BoardSettings(protocol=name)), 1 + 8 * int.from_bytes(data[1:2])
    pieces = []
    for at in range(2, len(data), size):
        assert decoder.samples_in(data[at : at + size]) >= 0
        pieces += decoder.push(data[at : at + size])
        if data[at] == 0x55:  # the line falls silent
            pieces += decoder.flush(final=False)
    for piece in pieces + decoder.flush(final=True):
        if isinstance(piece, Run):
            assert piece.counts.shape[1] == len(piece.layout.leads)
            assert np.isfinite(piece.counts).all()
            assert MIN_FS <= piece.layout.fs <= MAX_FS
        else:
            assert piece.length is None or piece.length >= 0


def _wire_seeds(folder):
    words = link.ecg(1)
    chords = b"".join(b"\xc7\x7c" + bytes([at]) + struct.pack(">6H", *[512] * 6) + b"\1" for at in range(60))
    streams = (
        link.as_words(words),
        b"".join(link.as_frames(words[:200, None])),
        link.as_lines(words[:200]),
        chords,
        bytes(90),
    )
    return [bytes([protocol, 20]) + stream for protocol in range(len(DECODERS)) for stream in streams]


@cache
def _sound_recording(folder):
    (folder / "sound.hw").unlink(missing_ok=True)
    write_recording(folder / "sound.hw", _RECORDING)
    return np.fromfile(folder / "sound.hw", np.uint8)


def _salvage(data, folder):
    """Most of a recording is empty pages, so the input is a list of changes near the bytes that are in use."""
    file = _sound_recording(folder).copy()
    used = np.flatnonzero(np.convolve(file != 0, np.ones(5), "same"))
    for place, value in struct.iter_unpack("<HB", data[1:][: (len(data) - 1) // 3 * 3]):
        file[used[place % len(used)]] = value
    for stale in folder.glob("a.hw*"):
        stale.unlink()
    file[: len(file) - len(file) * data[0] // 256].tofile(folder / "a.hw")
    assert_sound_or_refused(folder / "a.hw")


TARGETS = {
    "text": Target(_files("a.txt"), _text_seeds),
    "edf": Target(_files("a.edf"), lambda folder: [b"\0" + _exported(folder, kind) for kind in (".edf", ".bdf")]),
    "wfdb": Target(_files("a.hea", "b.hea", "c.hea", "a.dat", "a.atr"), _wfdb_seeds),
    "ishne": Target(_files("a.ecg"), _ishne_seeds),
    "brainvision": Target(_files("a.vhdr", "a.vmrk", "a.eeg"), _brainvision_seeds),
    "words": Target(_read_words, _words_seeds),
    "wire": Target(_decode, _wire_seeds),
    "salvage": Target(_salvage, lambda folder: [b"\0", b"\x40", b"\0\x50\0\xff\0\5\7"]),
}
