"""The heart rate as a bedside monitor shows it, and its alarms."""

from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from heartwire_pipeline.alarms.debouncer import Debouncer
from heartwire_pipeline.alarms.settings import AlarmSettings
from heartwire_pipeline.beats.final import apply_relabel
from heartwire_pipeline.findings import AlarmChange, Beat, Relabel, Vitals
from heartwire_records.samples import Samples

_INTERVALS = 12
_FEW = 4
_SLOW_S = 1.2
_LONGEST_SPAN_S = 10.0
_CLEAR_S = 3.0


class HeartRateMeter:
    """The mean of the last 12 intervals, or of the last 4 when the last 3 are all over 1.2 s.

    Intervals are dropped in pairs until they span at most 10 s: any step is then followed within 11 s, and bigeminy
    gives a steady value.
    """

    def __init__(self) -> None:
        self.bpm: float | None = None
        self._beats: deque[Beat] = deque(maxlen=_INTERVALS + 1)
        self._count = 0  # of the intervals in the mean

    def add(self, beat: Beat) -> None:
        beats = self._beats
        if beat.after_break:
            beats.clear()
        beats.append(beat)
        count = (len(beats) - 1) // 2 * 2
        if count >= _FEW and self._interval(1) > _SLOW_S and min(self._interval(2), self._interval(3)) > _SLOW_S:
            count = _FEW
        while count > _FEW and beat.time - beats[-1 - count].time > _LONGEST_SPAN_S:
            count -= 2
        self._count = count
        self.bpm = 60 * count / (beat.time - beats[-1 - count].time) if count else None

    def relabel(self, change: Relabel) -> None:
        apply_relabel(self._beats, change)

    def forget(self) -> None:
        self._beats.clear()
        self.bpm = None

    def overdue(self, now: float) -> bool:
        """Whether the next beat is so late that the rate no longer describes the present."""
        if self.bpm is None:
            return False
        late = max(min(self._beats[-1].known_at - self._beats[-1].time, 1.5) - 0.5, 0)  # if beats wait for verdicts
        return now - self._beats[-1].time > max(2.5, 0.5 + 1.5 * 60 / self.bpm) + late

    def doubtful(self) -> bool:
        """Whether the mean rests on doubtful beats that do not fall in step with the rest."""
        beats = list(self._beats)[-1 - self._count :]
        if self.bpm is None or "Q" not in [beat.label for beat in beats]:
            return False
        usual = median(after.time - beat.time for beat, after in pairwise(beats))
        out_of_step = sum(
            "Q" in (beat.label, after.label) and abs(after.time - beat.time - usual) > 0.2 * usual
            for beat, after in pairwise(beats)
        )
        return out_of_step > self._count / 4

    def _interval(self, back: int) -> float:
        return self._beats[-back].time - self._beats[-back - 1].time


def judge_rate(now: float, bpm: float, limits: AlarmSettings, slow: Debouncer, fast: Debouncer) -> None:
    shown = round(bpm)  # a display that reads 50 must not alarm for "below 50"
    slow.update(
        now, shown < limits.bradycardia_bpm + limits.hysteresis_bpm * slow.active, limits.rate_delay_s, _CLEAR_S
    )
    fast.update(
        now, shown > limits.tachycardia_bpm - limits.hysteresis_bpm * fast.active, limits.rate_delay_s, _CLEAR_S
    )


class RateMonitor:
    """For a source with no ECG, where only the rate can be judged. It does so at each beat."""

    def __init__(self, settings: AlarmSettings) -> None:
        self.settings = settings
        self._rate = HeartRateMeter()
        self._changes: list[AlarmChange] = []
        self._alarms = Debouncer("bradycardia", self._changes), Debouncer("tachycardia", self._changes)
        self._now = 0.0

    def push(self, _: Samples, findings: Sequence[object]) -> list[AlarmChange | Vitals]:
        out: list[AlarmChange | Vitals] = []
        for beat in (finding for finding in findings if isinstance(finding, Beat)):
            self._rate.add(beat)
            bpm, new_second, self._now = self._rate.bpm, int(beat.time) > int(self._now), beat.time
            if bpm is not None:
                judge_rate(beat.time, bpm, self.settings, *self._alarms)
            out += self._taken_changes()
            if new_second:
                active = tuple(alarm.kind for alarm in self._alarms if alarm.active)
                out.append(Vitals(beat.time, bpm, "good", active, None if bpm else "too few beats"))
        return out

    def finish(self) -> list[AlarmChange | Vitals]:
        for alarm in self._alarms:
            alarm.end(self._now)
        return [*self._taken_changes()]

    def _taken_changes(self) -> list[AlarmChange]:
        changes, self._changes[:] = self._changes.copy(), []
        return changes
