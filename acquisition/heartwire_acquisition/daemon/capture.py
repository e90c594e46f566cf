"""One run of the sample clock, and what the daemon remembers of it."""

import secrets
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from heartwire_acquisition.bus.messages import Fields, Message, Topic
from heartwire_acquisition.clock import now
from heartwire_records.plain import plain
from heartwire_records.recording.problems import Problem, gist
from heartwire_records.samples import Event, Gap, Item, Layout, coalesced, from_index

HISTORY_S = 600  # for a recording's lead-in, and for a pipeline that starts late or falls behind
# A program may send a whole record in a second, before the pipeline has started. So at first more is kept.
_EARLY_S, _EARLY_VALUES = 60, 2_000_000
MAX_EVENTS = 10_000
_PAST_PROBLEMS = 1000
_PROBLEM_STEP_S = 1.0  # how far the stored end of a lasting problem may lag


class Capture:
    """Recent samples, and the last value of each topic, so that whoever joins late starts with the current state."""

    def __init__(self, layout: Layout, offset: int, topics: Iterable[Topic] = ()) -> None:
        self.id = secrets.token_hex(8)
        self.layout = layout
        self.layout_fields: Fields = plain(layout)
        self.offset = offset  # the source's index of sample 0
        self.started = datetime.now(UTC)
        self.end = self.samples_lost = 0
        self.events: dict[int, Event] = {}
        self.alarms: set[str] = set()
        self.attended: list[Fields] = []  # alarms that were acknowledged or silenced, for a dashboard that restarts
        self.attended_at = 0.0
        self.latest: dict[str, Fields] = {}
        self._noted_at: dict[str, float] = {}
        self._last_event = 0
        self._last_problem = 0
        self._problems: dict[str, Problem] = {}
        self._past_problems: deque[Problem] = deque(maxlen=_PAST_PROBLEMS)
        self._early_until = 0.0
        self._history: deque[Item] = deque()
        self._unjoined: list[Item] = []
        self._kept: dict[str, deque[Any]] = {topic.name: deque(maxlen=topic.kept) for topic in topics}

    @property
    def time(self) -> float:
        return self.end / self.layout.fs

    def add(self, item: Item) -> None:
        if not self.end:
            self._early_until = now() + _EARLY_S
        self.end = item.end
        if isinstance(item, Gap):
            self.samples_lost += item.length
        self._unjoined.append(item)
        # Blocks of a few samples are mostly overhead, so history keeps them a second at a time.
        if self.end - self._unjoined[0].first >= self.layout.fs:
            self._history.extend(coalesced(self._unjoined))
            self._unjoined = []
            early = _EARLY_VALUES / max(len(self.layout.leads), 1) if now() < self._early_until else 0
            while self._history[0].end < self.end - max(HISTORY_S * self.layout.fs, early):
                self._history.popleft()

    def since(self, first: int) -> list[Item]:
        """The stream from the sample `first`, or from the oldest that is still held."""
        return [from_index(item, first) for item in (*self._history, *self._unjoined) if item.end > first]

    def new_event(self, time: float, label: str) -> Event:
        self._last_event += 1
        self.events[self._last_event] = event = Event(self._last_event, time, label)
        self.events.pop(self._last_event - MAX_EVENTS, None)
        return event

    @property
    def problems(self) -> list[Problem]:
        return [*self._past_problems, *self._problems.values()]

    def note_problems(self, messages: dict[str, str | None]) -> list[Problem]:
        """Takes what is wrong now, by kind. Returns the problems that have begun, gone on or ended."""
        changed = []
        for kind, message in messages.items():
            last = self._problems.get(kind)
            if last and gist(last.message) != gist(message or ""):
                self._past_problems.append(replace(self._problems.pop(kind), end=self.time))
                changed.append(self._past_problems[-1])
                last = None
            if message and not (last and self.time - last.end < _PROBLEM_STEP_S):
                self._last_problem += last is None
                number, start = (last.id, last.start) if last else (self._last_problem, self.time)
                self._problems[kind] = Problem(number, kind, message, start, self.time)
                changed.append(self._problems[kind])
        return changed

    def note(self, message: Message) -> None:
        """Remembers a message that was published."""
        fields, kept = message.fields, self._kept[message.topic]
        if message.topic == "alarm":
            (self.alarms.add if fields["active"] else self.alarms.discard)(fields["kind"])
        if kept.maxlen == 1:
            self.latest[message.topic], self._noted_at[message.topic] = fields, now()
        elif message.topic == "beat":  # there are many, so they are kept small
            kept.append((fields["time"], fields["label"], bool(fields.get("after_break"))))
        elif message.topic == "relabel":
            beats = self._kept["beat"]
            for at in range(-1, -1 - min(len(beats), 32), -1):  # only the last few seconds' are ever revised
                if beats[at][0] == fields["time"]:
                    beats[at] = (fields["time"], fields["label"], *beats[at][2:])
        else:
            kept.append(fields)

    def state(self) -> Fields:
        recent = {topic: list(kept) for topic, kept in self._kept.items() if kept.maxlen not in (0, 1)}
        return {
            "events": plain(list(self.events.values())),
            "beats": recent.pop("beat"),
            "quality": recent.pop("quality"),
            "alarm_changes": recent.pop("alarm"),
            "recent": recent,
            "alarms": sorted(self.alarms),
            "attended": [
                alarm | {"silenced_s": max(alarm["silenced_s"] - (now() - self.attended_at), 0.0)}
                for alarm in self.attended
            ],
            "latest": self.latest,
            "ages_s": {topic: now() - moment for topic, moment in self._noted_at.items()},
        }
