"""Alarms as the operator meets them: named, ranked, latched until acknowledged, and silenced for a while."""

from collections import deque
from dataclasses import dataclass
from typing import Any, get_args

from heartwire_pipeline.findings import AlarmChange, Priority, alarm_kind

SILENCE_S = 120
_LOG_LENGTH = 200
_RANK = get_args(Priority)


@dataclass
class Episode:
    kind: str
    start: float | None  # None once the sample clock has started again
    end: float | None = None
    acknowledged: bool = False
    silenced_until: float = 0.0
    onset: float | None = None  # of an asystole: the last beat

    @property
    def latched(self) -> bool:
        """A lethal alarm stays up after it has ended, until someone has seen it."""
        return alarm_kind(self.kind).priority == "high" and not self.acknowledged

    @property
    def shown(self) -> bool:
        return self.end is None or self.latched


class AlarmPanel:
    """One bed's alarms. Every browser shares it, so that silencing in one silences all."""

    def __init__(self) -> None:
        self._episodes: deque[Episode] = deque()

    @property
    def active(self) -> set[str]:
        return {episode.kind for episode in self._episodes if episode.end is None}

    def change(self, kind: str, active: bool, time: float, onset: float | None = None) -> None:
        """Hearing of the same change twice does no harm."""
        same = [episode for episode in self._episodes if episode.kind == kind]
        last = same[-1] if same else None
        if active and not (last and last.end is None) and all(episode.start != time for episode in same):
            # A condition that comes and goes stays silenced, unless it is lethal.
            silenced_until = last.silenced_until if last and alarm_kind(kind).priority != "high" else 0.0
            self._episodes.append(Episode(kind, time, silenced_until=silenced_until, onset=onset))
            if len(self._episodes) > _LOG_LENGTH:
                self._episodes.remove(min(self._episodes, key=lambda old: (old.end is None, old.latched)))
        elif not active and last and last.end is None and time >= (last.start or 0.0):
            last.end = time

    def agree_with(self, active: set[str], time: float) -> None:
        """Puts right whatever a lost message left wrong."""
        for episode in self._episodes:
            if episode.end is None and episode.kind not in active:
                episode.end = time
        self._episodes.extend(Episode(kind, time) for kind in sorted(active - self.active))

    def start_again(self, same_subject: bool) -> None:
        latched = [Episode(episode.kind, None, 0.0) for episode in self._episodes if episode.latched]
        self._episodes = deque(latched if same_subject else [])

    def silence(self, moment: float) -> None:
        """Silences what is up now. An alarm that comes later sounds."""
        for episode in self._episodes:
            if episode.shown:
                episode.silenced_until = moment + SILENCE_S

    def acknowledge(self) -> None:
        for episode in self._episodes:
            episode.acknowledged |= episode.latched

    def attended(self, moment: float) -> list[dict[str, Any]]:
        """What the operator has acknowledged or silenced in this capture."""
        return [
            {"kind": each.kind, "start": each.start, "acknowledged": each.acknowledged, "silenced_s": max(left_s, 0.0)}
            for each in self._episodes
            if ((left_s := each.silenced_until - moment) > 0 or each.acknowledged) and each.start is not None
        ]

    def restore(self, attended: list[dict[str, Any]], moment: float) -> None:
        """Takes back what `attended` gave before a restart. A start that `agree_with` guessed is a little late."""
        for alarm in attended:
            same = [each for each in self._episodes if each.kind == alarm["kind"] and each.start is not None]
            if begun := sum((each.start or 0.0) <= alarm["start"] for each in same):
                same[begun - 1].acknowledged |= alarm["acknowledged"]
                lethal = alarm_kind(alarm["kind"]).priority == "high"
                for each in same[begun - 1 : begun if lethal else None]:
                    each.silenced_until = max(each.silenced_until, moment + alarm["silenced_s"])

    def banner(self, moment: float) -> list[dict[str, Any]]:
        """What is up, one entry a kind, the most urgent first."""
        entries = {}
        for episode in self._episodes:
            if episode.shown:
                entries[episode.kind] = _described(episode) | {"silenced_s": max(episode.silenced_until - moment, 0)}
        return sorted(entries.values(), key=lambda entry: (_RANK.index(entry["priority"]), entry["end"] is not None))

    def changes(self) -> list[AlarmChange]:
        """When each alarm of this capture was raised, and when it ended."""
        return [
            AlarmChange(episode.kind, active, time)
            for episode in self._episodes
            for active, time in ((True, episode.start), (False, episode.end))
            if episode.start is not None and time is not None
        ]

    def log(self) -> list[dict[str, Any]]:
        return [_described(episode) for episode in reversed(self._episodes)]


def _described(episode: Episode) -> dict[str, Any]:
    kind = alarm_kind(episode.kind)
    return {
        "kind": episode.kind,
        "name": kind.name,
        "priority": kind.priority,
        "start": episode.start,
        "end": episode.end,
        "onset": episode.onset,
        "latched": episode.latched,
        "acknowledged": episode.acknowledged,
    }
