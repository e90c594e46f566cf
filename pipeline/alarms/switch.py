"""An alarm's state, with the delays that keep it from chattering."""

from pipeline.findings import AlarmChange


class Switch:
    """Raised once its condition has held for a delay, and ended once it has been absent for `clear_s`."""

    def __init__(self, kind: str, clear_s: float) -> None:
        self.kind = kind
        self.active = False
        self._clear_s = clear_s
        self._disagrees_since: float | None = None

    def update(self, now: float, holds: bool, delay_s: float = 0.0) -> list[AlarmChange]:
        if holds == self.active:
            self._disagrees_since = None
            return []
        if self._disagrees_since is None:
            self._disagrees_since = now
        if now - self._disagrees_since < (delay_s if holds else self._clear_s):
            return []
        if not holds:
            return self.end(now)
        self.active, self._disagrees_since = True, None
        return [AlarmChange(self.kind, True, now)]

    def end(self, now: float) -> list[AlarmChange]:
        """Ends the alarm with no further wait, dated to when its condition was first absent."""
        was_active, since = self.active, self._disagrees_since
        self.active, self._disagrees_since = False, None
        return [AlarmChange(self.kind, False, now if since is None else since)] if was_active else []
