"""CSV of samples or of intervals, and RR text."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from heartwire_records.formats.interface import Writer
from heartwire_records.formats.spreadsheet import as_cell
from heartwire_records.formats.text.samples import EVENT_JOINER
from heartwire_records.formats.writers.contents import Extras
from heartwire_records.samples import Event
from heartwire_records.series import Intervals, Recording
from heartwire_records.wording import one_line

_ROWS_AT_ONCE = 30_000


def write_csv(data: Recording | Intervals, extras: Extras, file: BinaryIO) -> None:
    if isinstance(data, Intervals):
        _write_intervals_csv(data.events, extras, file)
    else:
        _write_samples_csv(data, extras, file)


def _write_samples_csv(recording: Recording, extras: Extras, file: BinaryIO) -> None:
    """One row for each sample. In a gap the time goes on, and the leads are empty."""
    fs, layout = recording.fs, recording.layout

    def row_at(time: float) -> int:
        return max(min(round(time * fs), recording.length - 1), 0)

    beats = {row_at(time): label for time, label, _ in extras.beats}
    events = _by_row([(row_at(event.time), event) for event in recording.events])
    marked = sorted(beats.keys() | events.keys())
    leads = [
        _cell(f"{lead} (mV)" if gain else lead) for lead, gain in zip(layout.leads, layout.counts_per_mv, strict=True)
    ]
    file.write(_header(["time_s", *leads, "beat", "event"], events))
    whole = np.dtype(layout.dtype).kind != "f"
    forms = [
        f"%.{max(math.ceil(math.log10(abs(g))) + 2, 0)}f" if g and whole else "%.10g" for g in layout.counts_per_mv
    ]
    form = ",".join(["%.3f" if 1000 % fs == 0 else "%.6f", *forms]) + ",,\n"
    for start in range(0, recording.length, _ROWS_AT_ONCE):
        stop = min(start + _ROWS_AT_ONCE, recording.length)
        values = np.column_stack([np.arange(start, stop) / fs, recording.mv(start / fs, stop / fs)])
        lines = (form * len(values) % tuple(values.ravel().tolist())).replace("nan", "").split("\n")
        for row in marked[bisect_left(marked, start) : bisect_left(marked, stop)]:
            lines[row - start] = f"{lines[row - start][:-1]}{beats.get(row, '')},{events.get(row, '')}"
        file.write("\n".join(lines).encode())


def _write_intervals_csv(events: tuple[Event, ...], extras: Extras, file: BinaryIO) -> None:
    """One row for each interval, with the time and label of the beat that ends it. An event goes in the next row."""
    intervals = list(_intervals(extras))
    ends = [end for _, end, _ in intervals]
    labels = _by_row([(min(bisect_left(ends, event.time), len(ends) - 1), event) for event in events])
    file.write(_header(["time_s", "rr_ms", "beat", "event"], labels))
    for row, (start, end, label) in enumerate(intervals):
        file.write(f"{end:.6f},{_ms(end - start)},{label},{labels.get(row, '')}\n".encode())


def write_rr_text(data: Recording | Intervals, extras: Extras, file: BinaryIO) -> None:
    """One interval a line, in ms. A label follows if it ends on a beat that is not normal; a comment marks a break."""
    last = None
    for start, end, label in _intervals(extras):
        if last is not None and start > last:
            file.write(f"# gap {_ms(start - last)} ms\n".encode())
        file.write(f"{_ms(end - start)}{'' if label == 'N' else f', {label}'}\n".encode())
        last = end


def has_intervals(extras: Extras) -> bool:
    return next(_intervals(extras), None) is not None


def _intervals(extras: Extras) -> Iterator[tuple[float, float, str]]:
    """The start, end and closing label of each interval that crosses no break and touches nothing unusable."""
    times = np.array([time for time, _, _ in extras.beats])
    usable = np.array([not after_break for _, _, after_break in extras.beats[1:]], bool)
    for start, end, _ in extras.unusable:
        usable[np.searchsorted(times[1:], start, "right") : np.searchsorted(times[:-1], end)] = False
    follows = False
    for (start, opening, _), (end, label, _), is_usable in zip(extras.beats, extras.beats[1:], usable, strict=False):
        # After a break no line holds the opening beat's label, so an ectopic one would pass for normal.
        follows = bool(is_usable) and end > start and (follows or opening == "N")
        if follows:
            yield start, end, label


def _by_row(placed: list[tuple[int, Event]]) -> dict[int, str]:
    labels: dict[int, list[str]] = {}
    for row, event in placed:
        labels.setdefault(row, []).append(event.label.strip() or "event")
    return {row: _cell(EVENT_JOINER.join(together)) for row, together in labels.items()}


def _cell(text: str) -> str:
    """Quoted for a semicolon too, or a spreadsheet that splits there would find a formula after it."""
    cell = as_cell(one_line(text))
    return '"' + cell.replace('"', '""') + '"' if any(mark in cell for mark in ',;"') else cell


def _header(names: list[str], labels: dict[int, str]) -> bytes:
    """Excel needs a byte-order mark to show other scripts. Some programs trip on it, so it is there only if needed."""
    needs_mark = not all(text.isascii() for text in (*names, *labels.values()))
    return (",".join(names) + "\n").encode("utf-8-sig" if needs_mark else "utf-8")


def _ms(seconds: float) -> str:
    return f"{1000 * seconds:.3f}".rstrip("0").rstrip(".")


CSV = Writer(write_csv)
RR = Writer(write_rr_text)
