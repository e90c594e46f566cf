"""The parts of a record whose HRV is compared side by side."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from heartwire_pipeline.hrv.measures import measure
from heartwire_pipeline.hrv.result import Hrv
from heartwire_pipeline.hrv.series import NnSeries
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_pipeline.phases import END, phase_marks
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Event

MOST_WINDOWS = 10_000

_START, _SHORTEST_START_S = "start", 60.0
_Span = tuple[str, float, float]


@dataclass(frozen=True)
class Segment:
    label: str
    start: float
    end: float
    hrv: Hrv

    @classmethod
    def of(cls, series: NnSeries, label: str, start: float, end: float, settings: HrvSettings) -> "Segment":
        return cls(label, start, end, measure(series.between(start, end), settings))


def segments(series: NnSeries, events: Sequence[Event], duration: float, settings: HrvSettings) -> list[Segment]:
    """Those that the settings ask for or, if they ask for none, one from each event to the next."""
    spans = [(_named(start, end), start, max(min(end, duration), start)) for start, end in settings.segment_times]
    if settings.segment_window_s is not None:
        spans += _windows(duration, settings.segment_window_s, settings.segment_step_s or settings.segment_window_s)
    elif not spans and not settings.segment_beats:
        spans += between_events(events, duration)
    result = [Segment.of(series, *span, settings) for span in spans]
    for first, count in settings.segment_beats:
        hrv = measure(series.part(first - 1, first - 1 + count), settings)
        start, end = (duration, duration) if hrv.start is None or hrv.end is None else (hrv.start, hrv.end)
        result.append(Segment(f"beats {first}–{first + (hrv.rr_count or count) - 1}", start, end, hrv))
    return result


def compared(every: Sequence[Segment]) -> list[Segment]:
    """Without the few seconds before the first mark, which nobody meant as a segment."""
    return [each for each in every if (each.label, each.start) != (_START, 0) or each.end >= _SHORTEST_START_S]


def between_events(events: Sequence[Event], duration: float) -> Iterator[_Span]:
    """The label, start and end of each stretch that an event begins, after that of the stretch before the first.

    Where a protocol's phases are marked, they alone count, so that no other mark cuts one in two.
    """
    inside = sorted((event for event in events if event.time < duration), key=lambda event: event.time)
    if phases := phase_marks(inside):
        ends = [*(time for _, time in phases[1:]), duration]
        spans = ((name, max(start, 0.0), end) for (name, start), end in zip(phases, ends, strict=True))
        yield from (span for span in spans if span[1] < span[2] and span[0].lower() != END)
    elif inside:
        labels = [_START, *(event.label or f"event {number}" for number, event in enumerate(inside, start=1))]
        edges = [0.0, *(max(event.time, 0.0) for event in inside), duration]
        yield from (span for span in zip(labels, edges, edges[1:], strict=False) if span[1] < span[2])


def _windows(duration: float, length: float, step: float) -> Iterator[_Span]:
    """Whole windows only, so that they compare. A list of intervals may end a beat short of its last window."""
    count = int((duration + min(2.0, step / 2) - length) // step) + 1
    if count > MOST_WINDOWS:
        raise Refusal(f"That makes {count:,} segments, and the limit is {MOST_WINDOWS:,}. Raise hrv.segment_step_s.")
    for number in range(count):
        start = number * step
        yield _named(start, start + length), start, min(start + length, duration)


def _named(start: float, end: float) -> str:
    return f"{start:.10g}–{end:.10g} s"
