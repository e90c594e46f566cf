"""One run of the sample clock, and what the daemon remembers of it."""

import secrets
from collections import deque
from datetime import UTC, datetime

from heartwire_acquisition.bus.messages import Fields, Message
from heartwire_acquisition.clock import now
from heartwire_records.plain import plain
from heartwire_records.samples import Block, Event, Gap, Layout, coalesced, from_index

HISTORY_S = 600  # for a recording's lead-in, and for a pipeline that starts late or falls behind
# A program may send a whole record in a second, before the pipeline has started. So at first more is kept.
_EARLY_S, _EARLY_VALUES = 60, 2_000_000
MAX_EVENTS = 10_000
_BEATS = 20_000
_ALARM_CHANGES = 400


class Capture:
    """Recent samples, and the last value of each topic, so that whoever joins late starts with the current state."""

    def __init__(self, layout: Layout, offset: int) -> None:
        self.id = secrets.token_hex(8)
        self.layout = layout
        self.layout_fields: Fields = plain(layout)
        self.offset = offset  # the source's index of sample 0
        self.started = datetime.now(UTC)
        self.end = self.samples_lost = 0
        self.events: dict[int, Event] = {}
        self.alarms: set[str] = set()
        self.latest: dict[str, Fields] = {}
        self._noted_at: dict[str, float] = {}
        self._last_event = 0
        self._early_until = 0.0
        self._history: deque[Block | Gap] = deque()
        self._unjoined: list[Block | Gap] = []
        self._beats: deque[tuple[float, str, bool]] = deque(maxlen=_BEATS)
        self._quality: deque[Fields] = deque(maxlen=_ALARM_CHANGES)
        self._alarm_changes: deque[Fields] = deque(maxlen=_ALARM_CHANGES)

    @property
    def time(self) -> float:
        return self.end / self.layout.fs

    def add(self, item: Block | Gap) -> None:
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
            early = _EARLY_VALUES / len(self.layout.leads) if now() < self._early_until else 0
            while self._history[0].end < self.end - max(HISTORY_S * self.layout.fs, early):
                self._history.popleft()

    def since(self, first: int) -> list[Block | Gap]:
        """The stream from the sample `first`, or from the oldest that is still held."""
        return [from_index(item, first) for item in (*self._history, *self._unjoined) if item.end > first]

    def new_event(self, time: float, label: str) -> Event:
        self._last_event += 1
        self.events[self._last_event] = event = Event(self._last_event, time, label)
        self.events.pop(self._last_event - MAX_EVENTS, None)
        return event

    def note(self, message: Message) -> None:
        """Remembers a message that was published."""
        fields = message.fields
        if message.topic == "beat":
            self._beats.append((fields["time"], fields["label"], bool(fields.get("after_break"))))
        elif message.topic == "quality":
            self._quality.append(fields)
        elif message.topic == "alarm":
            (self.alarms.add if fields["active"] else self.alarms.discard)(fields["kind"])
            self._alarm_changes.append(fields)
        elif message.topic != "ecg":
            self.latest[message.topic], self._noted_at[message.topic] = fields, now()

    def state(self) -> Fields:
        return {
            "events": plain(list(self.events.values())),
            "beats": list(self._beats),
            "quality": list(self._quality),
            "alarm_changes": list(self._alarm_changes),
            "alarms": sorted(self.alarms),
            "latest": self.latest,
            "ages_s": {topic: now() - moment for topic, moment in self._noted_at.items()},
        }
