"""The Holter summary: rates and counts of all beats, for a record and for each of its hours."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heartwire_pipeline.findings import Stretch
from heartwire_pipeline.rhythm.beat_train import BeatTrain
from heartwire_pipeline.rhythm.fibrillation import FEWEST
from heartwire_pipeline.rhythm.names import EPISODE_NAMES, FIBRILLATION, PACED, PAUSE, S_RUN, V_RUN
from heartwire_pipeline.rhythm.patterns import COUPLET
from heartwire_records.samples import Samples

RATE_SPAN_S = 10.0  # the lowest and highest rates are means over this long
_HOUR_S = 3600.0
_MOST_HOURS = 24 * 366


@dataclass(frozen=True)
class Tally:
    """None is a value that cannot be computed, such as a count of V beats in a list without labels."""

    beats: int
    analysed_s: float  # the time between beats, without gaps, loose leads and exclusions
    mean_hr_bpm: float | None
    min_hr_bpm: float | None
    max_hr_bpm: float | None
    v_count: int | None
    s_count: int | None
    couplets: int | None
    ventricular_runs: int | None
    supraventricular_runs: int | None
    bigeminy_episodes: int | None
    trigeminy_episodes: int | None
    fibrillation_episodes: int | None
    pauses: int | None
    longest_pause_s: float | None  # the longest interval, even if it is too short to count as a pause
    fibrillation_pct: float | None  # of `analysed_s`
    paced_pct: float | None


@dataclass(frozen=True)
class Hour(Tally):
    start: float
    end: float


@dataclass(frozen=True)
class Summary(Tally):
    hourly: tuple[Hour, ...]  # counted from the start of the record


def summarise(train: BeatTrain, episodes: Sequence[Stretch], start: float, end: float, from_ecg: bool) -> Summary:
    train = train.between(start, end + 1e-6)
    rates = mean_rates(train)
    couplets = np.zeros(len(train.times), bool)
    for row in train.rows():
        couplets[[match.start() for match in COUPLET.finditer(train.letters, row.start, row.stop)]] = True
    inside = {kind: train.touching([e for e in episodes if e.kind == kind]) for kind in (FIBRILLATION, PACED)}
    starts = {kind: np.array([e.start for e in episodes if e.kind == kind]) for kind in EPISODE_NAMES}
    pauses_s = np.array([each.end - each.start for each in episodes if each.kind == PAUSE])

    def tally(since: float, until: float) -> Tally:
        stop = until + 1e-6 * (until == end)  # a list's last beat lies on its end
        part = slice(*np.searchsorted(train.times, (since, stop)))
        rr_s, rate = train.rr_s[part], rates[part]
        trusted, rate, analysed_s = rr_s[train.trusted[part]], rate[np.isfinite(rate)], float(np.nansum(rr_s))
        labels = None if train.labels is None or not len(rr_s) else train.labels[part]
        count = {kind: int(np.sum((since <= at) & (at < stop))) for kind, at in starts.items()}
        share = {kind: 100 * float(np.nansum(rr_s * mask[part])) / (analysed_s or 1) for kind, mask in inside.items()}
        longest = np.concatenate((trusted, pauses_s[(since <= starts[PAUSE]) & (starts[PAUSE] < stop)]))
        judged = np.isfinite(rr_s).sum() >= FEWEST and (len(trusted) >= FEWEST or share[FIBRILLATION] > 0)
        return Tally(
            beats=len(rr_s),
            analysed_s=analysed_s,
            mean_hr_bpm=60 / float(trusted.mean()) if len(trusted) else None,
            min_hr_bpm=float(rate.min()) if len(rate) else None,
            max_hr_bpm=float(rate.max()) if len(rate) else None,
            v_count=None if labels is None else int(np.sum(labels == "V")),
            s_count=None if labels is None else int(np.sum(labels == "S")),
            couplets=None if labels is None else int(couplets[part].sum()),
            ventricular_runs=None if labels is None else count[V_RUN],
            supraventricular_runs=None if labels is None else count[S_RUN],
            bigeminy_episodes=None if labels is None else count["bigeminy"],
            trigeminy_episodes=None if labels is None else count["trigeminy"],
            fibrillation_episodes=count[FIBRILLATION] if judged else None,
            pauses=count[PAUSE] if len(longest) else None,
            longest_pause_s=float(longest.max()) if len(longest) else None,
            fibrillation_pct=min(share[FIBRILLATION], 100.0) if judged else None,
            paced_pct=min(share[PACED], 100.0) if from_ecg and analysed_s else None,
        )

    hours = [start + _HOUR_S * hour for hour in range(min(math.ceil((end - start) / _HOUR_S), _MOST_HOURS))]
    spans = [(at, min(at + _HOUR_S, end)) for at in hours]
    return Summary(**vars(tally(start, end)), hourly=tuple(Hour(**vars(tally(a, b)), start=a, end=b) for a, b in spans))


def mean_rates(train: BeatTrain) -> Samples:
    """At each beat, the mean rate of the last ten seconds or so; NaN unless all of their intervals are trusted."""
    elapsed, doubts = np.cumsum(np.nan_to_num(train.rr_s)), np.cumsum(~train.trusted)
    first = np.searchsorted(elapsed, elapsed - RATE_SPAN_S, "right") - 1
    whole = (first >= 0) & (doubts == doubts[first])
    return 60 * (np.arange(len(first)) - first) / np.where(whole, elapsed - elapsed[first], np.nan)
