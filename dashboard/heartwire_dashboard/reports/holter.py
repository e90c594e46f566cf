"""The report's Holter summary: the episodes of each kind, and the hours."""

from datetime import timedelta

from heartwire_dashboard.reports import wording
from heartwire_dashboard.reports.document import Part, Table, Text
from heartwire_pipeline.analysis import Analysis
from heartwire_pipeline.rhythm.holter import RATE_SPAN_S, Tally
from heartwire_pipeline.rhythm.listing import Listed, listed_episodes
from heartwire_pipeline.rhythm.names import ASYSTOLE, FIBRILLATION, PAUSE, S_RUN, V_RUN, VF, VT
from heartwire_records.wording import clock

_GRAVEST_FIRST = (VF, ASYSTOLE, VT, V_RUN, FIBRILLATION, PAUSE, S_RUN)
_COUNTS = {"V": "v_count", "S": "s_count", "Couplets": "couplets", "V runs": "ventricular_runs"}
_COUNTS |= {"S runs": "supraventricular_runs", "Pauses": "pauses"}


def by_kind(analysis: Analysis) -> list[list[Listed]]:
    kinds: dict[str, list[Listed]] = {kind: [] for kind in _GRAVEST_FIRST}
    for episode in listed_episodes(analysis):
        kinds.setdefault(episode.kind, []).append(episode)
    return [episodes for episodes in kinds.values() if episodes]


def longest(episodes: list[Listed]) -> Listed:
    return max(episodes, key=lambda each: each.end - each.start)


def fastest(episodes: list[Listed]) -> Listed | None:
    """Of a bradycardia, nobody asks."""
    rated = [each for each in episodes if each.rate_bpm and each.kind != "bradycardia"]
    return max(rated, key=lambda each: each.rate_bpm or 0, default=None)


def episode_table(analysis: Analysis) -> list[Part]:
    rows = []
    for episodes in by_kind(analysis):
        long, fast = longest(episodes), fastest(episodes)
        rows.append(
            [
                long.name,
                f"{len(episodes):,}",
                wording.span(sum(each.end - each.start for each in episodes)),
                f"{wording.span(long.end - long.start)} at {clock(long.start)}",
                f"{fast.rate_bpm:.0f} bpm at {clock(fast.start)}" if fast else wording.NO_VALUE,
            ]
        )
    head = ["Episode", "Count", "In all", "Longest", "Fastest"]
    return [Table(head, rows, [2.4, 0.7, 1.1, 1.9, 1.7], "<>>>>", splits=False)] if rows else []


def hour_table(analysis: Analysis) -> list[Part]:
    head, *rows = hour_rows(analysis)
    note = f"Rates are in beats a minute. The lowest and highest are means over {RATE_SPAN_S:g} s."
    return [Table(head, rows[:400], [1.5] + [1] * (len(head) - 1), "<" + ">" * (len(head) - 1)), Text(note, "note")]


def hour_rows(analysis: Analysis) -> list[list[str]]:
    """The head, a row an hour, and the whole."""
    started, summary = analysis.data.started, analysis.summary

    def named(time: float) -> str:
        return (
            f"{wording.local(started) + timedelta(seconds=time):%H:%M} ({clock(time)[:-3]})" if started else clock(time)
        )

    head = ["From", "Beats", "Lowest", "Mean", "Highest", *_COUNTS, "AF (%)"]
    return [head, *([named(hour.start), *_cells(hour)] for hour in summary.hourly), ["Whole", *_cells(summary)]]


def _cells(tally: Tally) -> list[str]:
    rates = [wording.amount(rate, "") for rate in (tally.min_hr_bpm, tally.mean_hr_bpm, tally.max_hr_bpm)]
    counts = [wording.NO_VALUE if (n := getattr(tally, key)) is None else f"{n:,}" for key in _COUNTS.values()]
    return [f"{tally.beats:,}", *rates, *counts, wording.amount(tally.fibrillation_pct, "", 1)]
