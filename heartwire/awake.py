"""Keeps the computer from going to sleep for want of use, which would leave a gap in a recording."""

import logging
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger(__name__)


@contextmanager
def kept_awake() -> Iterator[None]:
    """A thread asks, so that a desktop that is slow to answer delays no sample."""
    done = threading.Event()
    thread = threading.Thread(target=_hold, args=(done,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join(1)


def _hold(done: threading.Event) -> None:
    from wakepy import keep

    with keep.running(on_fail="pass") as mode:
        # Without a desktop, Linux does not sleep by itself.
        sleeps = sys.platform != "linux" or os.environ.get("XDG_CURRENT_DESKTOP")
        if sleeps and not mode.active:
            log.warning("Heartwire cannot keep this computer awake. Turn off sleep in its power settings.")
        done.wait()
