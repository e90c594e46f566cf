"""Episodes and the Holter summary in words."""

from collections.abc import Sequence

from heartwire_pipeline.findings import Stretch
from heartwire_pipeline.rhythm.holter import RATE_SPAN_S, Summary, Tally
from heartwire_pipeline.rhythm.names import EPISODE_NAMES
from heartwire_records.wording import clock

Pairs = list[tuple[str, str]]


def episode_lines(episodes: Sequence[Stretch]) -> Pairs:
    """A line for each kind."""
    lines = []
    for kind, name in EPISODE_NAMES.items():
        spans = [(each.end - each.start, each.start) for each in episodes if each.kind == kind]
        if spans:
            longest = f"{_length(max(spans)[0])}, from {clock(max(spans)[1])}"
            total = _length(sum(length for length, _ in spans))
            lines.append(
                (name, f"{len(spans):,} times, {total} in all; the longest {longest}" if spans[1:] else longest)
            )
    return lines or [("Episodes", "None found")]


def summary_lines(summary: Summary) -> Pairs:
    if summary.mean_hr_bpm is None:
        return []
    lines = [("Mean heart rate", f"{summary.mean_hr_bpm:.1f} bpm, of all {summary.beats:,} beats")]
    if summary.min_hr_bpm is not None:
        lines.append(("Lowest, highest", f"{_range(summary)} bpm, over {RATE_SPAN_S:g} s"))
    lines.append(("Longest interval", f"{summary.longest_pause_s:.2f} s"))
    if summary.v_count is not None:
        lines.append(("Ectopic beats", f"{_ectopy(summary)}; couplets {summary.couplets:,}"))
    if summary.fibrillation_pct is not None:
        lines.append(("Fibrillation", f"{summary.fibrillation_pct:.1f}% of the time analysed"))
    if len(summary.hourly) > 1:
        lines += [(f"From {clock(hour.start)}", _hour(hour)) for hour in summary.hourly]
    return lines


def _hour(hour: Tally) -> str:
    parts = [
        f"{hour.beats:,} beats",
        hour.mean_hr_bpm and f"{hour.mean_hr_bpm:.0f} bpm" + (f" ({_range(hour)})" if hour.min_hr_bpm else ""),
        hour.v_count is not None and _ectopy(hour),
        hour.pauses and f"pauses {hour.pauses:,}",
        hour.fibrillation_pct and f"fibrillation {hour.fibrillation_pct:.1f}%",
    ]
    return ", ".join(part for part in parts if isinstance(part, str))


def _range(tally: Tally) -> str:
    return f"{tally.min_hr_bpm:.0f} to {tally.max_hr_bpm:.0f}"


def _ectopy(tally: Tally) -> str:
    return f"{tally.v_count:,} V, {tally.s_count:,} S"


def _length(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds < 60 else clock(seconds)
