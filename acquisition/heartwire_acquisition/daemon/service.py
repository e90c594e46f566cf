"""The daemon's two loops: one thread reads the source, and the other serves the bus."""

import logging
import threading
import time
from collections.abc import Collection, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path

from heartwire_acquisition.bus.address import Bus
from heartwire_acquisition.bus.hub import Hub
from heartwire_acquisition.bus.messages import Message, Status, Topic
from heartwire_acquisition.daemon import commands
from heartwire_acquisition.daemon.daemon import Daemon
from heartwire_acquisition.daemon.job import Job, first_recording
from heartwire_acquisition.sources.table import open_source
from heartwire_acquisition.sources.waiting import Waiting
from heartwire_records.recording.problems import gist
from heartwire_records.refusal import Refusal

# A message costs the same however few samples it holds, so reads are spaced. The first after a pause is immediate.
_BLOCK_S = 0.021
_SUBSCRIBERS_S = 0.3  # ZeroMQ tries to connect every 0.1 to 0.2 s
_RETRY_S = 2.0
_PIPELINE_START_S = 20.0
_PIPELINE_FLUSH_S = 2.0

log = logging.getLogger(__name__)


def acquire(job: Job, stop: threading.Event, topics: Iterable[Topic], pipeline_commands: Collection[str]) -> None:
    """Runs until `stop` is set. All that can be refused is refused before the recording's file is made.

    It exits with status 1 if a recording lacks something that was captured.
    """
    with closing(Hub(Bus.at(job.bus.address, job.bus.keys), topics, pipeline_commands)) as hub:
        daemon = Daemon(job, open_source(job), hub)
        try:
            _open_recording(daemon, may_refuse=not job.restarted)
            with ThreadPoolExecutor(1, "capture") as pool:
                capturing = pool.submit(_capture, daemon, stop)
                capturing.add_done_callback(lambda _: stop.set())
                try:
                    told = _serve(daemon, hub, stop)
                finally:
                    stop.set()
                capturing.result()
            _let_pipeline_finish(daemon, hub)
        finally:
            unrecorded = daemon.recording_failure
            daemon.stop_recording()
            for recorder in daemon.closed:
                recorder.close()
        status = daemon.publish_status()
    losses = list(filter(None, (unrecorded, *(recorder.loss for recorder in daemon.closed))))
    for loss in losses:
        log.error(loss)
    if losses:
        raise SystemExit(1)
    if (problem := status["recording_problem"]) and gist(problem) not in told:
        log.warning(problem)


def _open_recording(daemon: Daemon, may_refuse: bool) -> None:
    try:
        if not isinstance(daemon.source, Waiting) and (recorder := first_recording(daemon.job, daemon.source)):
            with daemon.lock:
                daemon.start_recording(recorder)
    except Refusal as refusal:
        if may_refuse:
            raise
        daemon.recording_failure = str(refusal)


def _let_go(daemon: Daemon) -> None:
    held_back = daemon.source.close()
    with daemon.lock:
        daemon.ingest(held_back)


def _change_source(daemon: Daemon) -> None:
    """The old one is closed first, since the new one may be the same port."""
    _let_go(daemon)
    with daemon.lock:
        job, daemon.wanted = daemon.wanted or daemon.job, None
        daemon.change_source(job, Waiting(Path(job.target or job.source).name))
    _try_source(daemon)


def _try_source(daemon: Daemon) -> None:
    try:
        source = open_source(daemon.job)
    except Refusal as refusal:
        daemon.source = Waiting(daemon.source.name, str(refusal))
    else:
        with daemon.lock:
            daemon.change_source(daemon.job, source)
        _open_recording(daemon, may_refuse=False)


def _capture(daemon: Daemon, stop: threading.Event) -> None:
    # A board cannot wait, but a file or the simulator can, so that a waiting subscriber gets the first samples.
    if daemon.source.origin != "board":
        stop.wait(_SUBSCRIBERS_S)
    deadline = time.monotonic() + (_PIPELINE_START_S if daemon.job.await_pipeline else 0)
    while time.monotonic() < deadline and not stop.is_set() and not daemon.pipeline_joined.wait(0.1):
        pass
    tried_at = 0.0
    while not stop.is_set():
        failed = isinstance(daemon.source, Waiting) and daemon.source.problem and daemon.job.source != "replay"
        if daemon.wanted or (failed and time.monotonic() - tried_at > _RETRY_S):
            _change_source(daemon) if daemon.wanted else _try_source(daemon)
            tried_at = time.monotonic()
        items = daemon.source.read(0.1)
        read_at = time.monotonic()
        with daemon.lock:
            daemon.ingest(items)
        time.sleep(max(read_at + _BLOCK_S - time.monotonic(), 0))
    _let_go(daemon)


def _serve(daemon: Daemon, hub: Hub, stop: threading.Event) -> set[str]:
    """Returns the problems that were last told of."""
    watched_at = status_due = 0.0
    told: set[str] = set()
    answer, note = partial(commands.answer, daemon), partial(_note, daemon)
    while not stop.is_set():
        moment = time.monotonic()
        if moment - watched_at >= 0.1:
            watched_at = moment
            with daemon.lock:
                status = daemon.publish_status() if daemon.watch() or moment >= status_due else None
            if status:
                status_due, told = moment + 0.95, _tell(status, told)
        hub.serve(0.1, answer, note)
    return told


def _tell(status: Status, told: set[str]) -> set[str]:
    """Prints each problem once, when it begins. A figure that changes within it is no news."""
    ended = "The replay has ended. Press Ctrl-C to stop." if status["ended"] else None
    lines = filter(None, (status["problem"], status["recording_problem"], ended))
    problems = {gist(line): line for line in lines}
    for words, line in problems.items():
        if words not in told:
            log.warning(line)
    return set(problems)


def _note(daemon: Daemon, message: Message) -> None:
    with daemon.lock:
        daemon.note(message)


def _let_pipeline_finish(daemon: Daemon, hub: Hub) -> None:
    """Tells the pipeline that no more samples will come, and passes on the last beats that it then decides."""
    daemon.ended = True
    daemon.publish_status()
    deadline = time.monotonic() + _PIPELINE_FLUSH_S
    latest = daemon.capture.latest
    while daemon.pipeline_joined.is_set() and time.monotonic() < deadline and not latest.get("vitals", {}).get("ended"):
        hub.serve(0.05, partial(commands.answer, daemon), daemon.note)
