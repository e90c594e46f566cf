"""`.ecg`, the board's words as they arrive, with event times in an `.evn` beside it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from heartwire_records.formats.channels import Channel, choose
from heartwire_records.formats.ecglab import read_evn
from heartwire_records.formats.interface import Probe, Reader
from heartwire_records.formats.limits import MAX_EVENTS, check_count, check_extent
from heartwire_records.formats.missing import SCAN_SAMPLES, add_gaps, gaps_in
from heartwire_records.formats.options import ReadOptions
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Block, Event, Gap, Layout, presses
from heartwire_records.series import Recording

DEFAULT_GAIN, DEFAULT_ZERO = 1241.0, 2048.0
WORDS = Layout(500.0, ("ECG",), "<u2", (DEFAULT_GAIN,), (DEFAULT_ZERO,), rails=(0, 4095))
SAMPLE_BITS, UNUSED_BITS, BUTTON_BIT = 0x0FFF, 0x7000, 0x8000


def looks_like_words(head: bytes) -> bool:
    """Bits 12 to 14 of a word are zero. Few files of any other kind pass that test."""
    words = np.frombuffer(head, "<u2", len(head) // 2)
    return int(np.count_nonzero(words & UNUSED_BITS)) <= 0.01 * len(words)


def read_words(file: Probe, options: ReadOptions) -> Recording:
    path, (length, odd_byte) = file.path, divmod(file.size, 2)
    layout = replace(
        WORDS,
        fs=options.fs or WORDS.fs,
        leads=(choose([Channel(1, sensor="ECG")], options)[0][0].name,),
        counts_per_mv=(options.counts_per_mv,) if options.counts_per_mv else WORDS.counts_per_mv,
        zero=WORDS.zero if options.zero is None else (options.zero,),
    )
    check_extent(layout.fs, length)

    def fetch(start: int, stop: int) -> Block:
        words = np.fromfile(path, "<u2", stop - start, offset=2 * start)
        button = words >= BUTTON_BIT
        return Block(start, (words & SAMPLE_BITS)[:, None], button if button.any() else None)

    pressed, gaps = _scan(path, length)
    warnings = ["The file ends in half a word, which was left out."] if odd_byte else []
    if gaps:
        warnings.append(f"{sum(gap.length for gap in gaps)} words are damaged, and were taken as gaps.")
    if file.suffix != ".ecg":
        warnings.append(f"The file was taken as board words at {layout.fs:g} Hz.")
    events = _with_presses(read_evn(path), np.array(pressed) / layout.fs, layout.fs)
    return Recording(path.name, "board words", layout, length, fetch, events, tuple(gaps), warnings=tuple(warnings))


def _scan(path: Path, length: int) -> tuple[list[int], list[Gap]]:
    """Where the button goes down, and where the words are damaged."""
    pressed: list[int] = []
    gaps: list[Gap] = []
    held = False
    for first in range(0, length, SCAN_SAMPLES):
        words = np.fromfile(path, "<u2", min(SCAN_SAMPLES, length - first), offset=2 * first)
        damaged = (words & UNUSED_BITS) != 0
        if damaged.mean() > 0.25 and damaged.sum() > 100:
            raise Refusal(
                f"from byte {2 * (first + damaged.argmax())} on, its words have bits 12 to 14 set, which a board's "
                "never do. Cut it there if a byte was lost, or export it again as EDF or text."
            )
        add_gaps(gaps, gaps_in(damaged, first, "damaged in the file"))
        button = (words >= BUTTON_BIT) & ~damaged
        pressed += (first + presses(button, held)).tolist()
        check_count(len(pressed), MAX_EVENTS, "events")
        held = bool(button[-1])
    return pressed, gaps


def _with_presses(noted: list[float], pressed: np.ndarray, fs: float) -> tuple[Event, ...]:
    """All events, counting once a press that the `.evn` lists too."""
    marks = [(time, "button") for time in pressed.tolist()]
    unclaimed = set(range(len(pressed)))
    for time in noted:
        reach = 0.75 / fs + float(np.spacing(np.float32(time)))
        near = unclaimed.intersection(range(*np.searchsorted(pressed, [time - reach, time + reach])))
        if near:
            unclaimed.remove(min(near))
        else:
            marks.append((time, "event"))
    return tuple(Event(number, time, label) for number, (time, label) in enumerate(sorted(marks), 1))


def _is_ecg_file(file: Probe) -> bool:
    return (
        file.suffix == ".ecg"
        and looks_like_words(file.head)
        and not (file.encoding or "").startswith(("utf-16", "utf-32"))
    )


READER = Reader(
    read_words,
    has_signature=_is_ecg_file,
    could_be=lambda file: not file.encoding and len(set(file.head)) > 16 and looks_like_words(file.head),
    misnamed={".ecg": "its words have bits 12 to 14 set, which a board's never do. Export it as EDF or text."},
)
