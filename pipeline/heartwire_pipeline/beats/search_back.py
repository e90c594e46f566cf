"""The search-back: decides which QRS candidates are beats, from their logits and the RR intervals."""

from math import inf, log
from typing import NamedTuple

from heartwire_pipeline.beats.qrs_candidates import AFTER

# Times are in ticks of 8 ms.
_REFRACTORY = 23
_LONGEST_WAIT = 170
_CLEAR, _LIKELY, _REJECT = 5.0, 1.0, -5.0
_MARGIN = 4.0  # by which a likely candidate's path must beat every other to be taken at once
_CONVINCING, _TRUST_TICKS = 3.8, 2000  # with no candidate of such a logit for so long, the rest are doubted
_MEMORY = 12  # intervals
_SHORT_RR = 50  # a shorter interval is suspect, unless the heart is racing


class _Path(NamedTuple):
    score: float
    beats: tuple[int, ...]
    end: float  # the last beat so far, on this path or before it
    interval: float  # that ended there


class SearchBack:
    """A clear candidate is a beat at once. A doubtful one waits for the next clear beat, or at most 1.4 s.

    The waiting candidates are then settled together: of all the ways to take some and leave the rest, the one wins
    whose logits and intervals are likeliest. The steadier the rhythm, the more the intervals count.

    Pan and Tompkins (1985, doi:10.1109/TBME.1985.325532) search back with a lower threshold once a beat is overdue.
    This is a best-path search instead, so it also rejects noise between beats. It is refractory for 184 ms, not 200.
    """

    def __init__(self) -> None:
        self._last = -inf
        self._trusted_until = 0
        self._intervals: list[float] = []
        self._waiting: list[tuple[int, float]] = []
        self._chosen: list[tuple[int, int]] = []

    @property
    def oldest_waiting(self) -> int | None:
        return self._waiting[0][0] if self._waiting else None

    def push(self, ticks: list[int], logits: list[float], judged: int) -> list[tuple[int, int]]:
        """Takes the candidates before the tick `judged`. Gives each new beat's tick and the tick that settled it."""
        for tick, logit in zip(ticks, logits, strict=True):
            if self._waiting:
                self._expire(tick)
            if logit > _CONVINCING:
                self._trusted_until = tick + _TRUST_TICKS
            elif tick > self._trusted_until:
                logit -= _CONVINCING  # so that noise alone cannot pass for a rhythm
            if logit < _REJECT or tick - self._last < _REFRACTORY:
                continue
            if logit > _CLEAR and not self._waiting:
                self._take(tick, tick)
                continue
            self._waiting.append((tick, logit))
            if logit > _LIKELY:
                self._settle_if_clear(tick, logit)
        self._expire(judged)
        del self._intervals[:-_MEMORY]
        chosen, self._chosen = self._chosen, []
        return chosen

    def finish(self, judged: int) -> list[tuple[int, int]]:
        best, self._waiting = self._best(judged), []
        return [(tick, judged + AFTER) for tick in best]

    def _settle_if_clear(self, tick: int, logit: float) -> None:
        """Takes the newest candidate, and its path, if it is clear or if the rhythm expects it."""
        paths = self._paths(_RrModel(self._intervals))
        margin = paths[-1].score - max(path.score for path in paths[:-1])
        if margin > (0 if logit > _CLEAR else _MARGIN):
            self._waiting.clear()
            for beat in paths[-1].beats:
                self._take(beat, tick)

    def _expire(self, before: int) -> None:
        while self._waiting and (now := self._waiting[0][0] + _LONGEST_WAIT) < before:
            best = self._best(now)
            tick, _ = self._waiting.pop(0)
            if tick in best:
                self._take(tick, now)
                self._waiting = [other for other in self._waiting if other[0] - tick >= _REFRACTORY]

    def _take(self, tick: int, now: int) -> None:
        self._intervals.append(tick - self._last)
        self._last = tick
        self._chosen.append((tick, now + AFTER))

    def _best(self, now: int) -> tuple[int, ...]:
        """Each path is charged the best that its open interval can still score."""
        rhythm = _RrModel(self._intervals)
        return max(
            (path.score + rhythm.log_likelihood(max(now - path.end, rhythm.usual), path.interval), path.beats)
            for path in self._paths(rhythm)
        )[1]

    def _paths(self, rhythm: "_RrModel") -> list[_Path]:
        """The empty path, then the best one that ends on each waiting candidate."""
        paths = [_Path(0.0, (), self._last, self._intervals[-1] if self._intervals else inf)]
        for tick, logit in self._waiting:
            score, before = max(
                (path.score + rhythm.log_likelihood(tick - path.end, path.interval), path)
                for path in paths
                if tick - path.end >= _REFRACTORY
            )
            paths.append(_Path(score + logit, (*before.beats, tick), tick, tick - before.end))
        return paths


class _RrModel:
    def __init__(self, intervals: list[float]) -> None:
        ordered = sorted(interval for interval in intervals[-_MEMORY:] if interval < inf)
        count = len(ordered)
        self.usual, self._spread = 100.0, 0.6
        if count >= 4:
            self.usual = ordered[count // 2]
            self._spread = 0.05 + 0.8 * (ordered[-1 - count // 4] - ordered[count // 4]) / self.usual

    def log_likelihood(self, interval: float, previous: float) -> float:
        """Best when near the usual interval, the same again, or the pause that makes up for an early beat."""
        if interval == inf:
            return 0.0
        usual = self.usual
        density = 0.3 if interval > usual else 0.5  # any interval can happen
        density += 0.8 * _student_t(interval / usual, self._spread)
        if previous < inf:
            density += 0.25 * _student_t(interval / previous, 0.1)
        if previous < 0.85 * usual:
            density += 0.2 * _student_t(interval / (2 * usual - previous), self._spread)
        return log(density) - 0.08 * max(min(_SHORT_RR, 0.7 * usual) - interval, 0)


def _student_t(ratio: float, spread: float) -> float:
    """Student's t with four degrees of freedom, whose tails forgive."""
    off = log(ratio) / spread
    return (1 + off * off / 4) ** -2.5 / spread
