"""Debounces an alarm: its state, with the delays that keep it from chattering."""

from heartwire_pipeline.findings import AlarmChange


class Debouncer:
    """Adds each of its changes to `changes`."""

    def __init__(self, kind: str, changes: list[AlarmChange]) -> None:
        self.kind = kind
        self.active = False
        self._changes = changes
        self.raised = 0.0
        self._disagrees_since: float | None = None

    def update(self, now: float, holds: bool, raise_s: float = 0.0, clear_s: float = 0.0) -> None:
        """Raises the alarm once its condition has held for `raise_s`, and ends it once absent for `clear_s`."""
        if holds == self.active:
            self._disagrees_since = None
            return
        if self._disagrees_since is None:
            self._disagrees_since = now
        if holds and now - self._disagrees_since >= raise_s:
            self.active, self.raised, self._disagrees_since = True, now, None
            self._changes.append(AlarmChange(self.kind, True, now))
        elif not holds and now - self._disagrees_since >= clear_s:
            self.end(now)

    def begin(self, time: float, onset: float) -> None:
        """Raises the alarm at once, for a condition that has held since `onset`."""
        self.active, self.raised, self._disagrees_since = True, time, None
        self._changes.append(AlarmChange(self.kind, True, time, onset))

    def end(self, time: float) -> None:
        """Ends the alarm with no further wait, dated to `time` or to when its condition was first absent."""
        if self.active:
            ended = time if self._disagrees_since is None else min(time, self._disagrees_since)
            self._changes.append(AlarmChange(self.kind, False, max(ended, self.raised)))
        self.active, self._disagrees_since = False, None
