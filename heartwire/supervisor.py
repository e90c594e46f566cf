"""Starts the daemon, the pipeline and the dashboard, brings back any that dies, and stops them in order."""

import io
import logging
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import IO

import zmq

from heartwire.settings import Settings
from heartwire.spawning import spawn
from heartwire_acquisition.bus.address import Bus
from heartwire_acquisition.bus.client import Subscription
from heartwire_acquisition.bus.hub import Hub
from heartwire_acquisition.bus.messages import Message
from heartwire_acquisition.daemon.job import Job
from heartwire_dashboard.site import Site
from heartwire_pipeline.findings import alarm_kind
from heartwire_pipeline.stages import TOPICS
from heartwire_records.refusal import REFUSED
from heartwire_records.section import Section

_RESTART_S = 1.0  # the least time between two starts of one child
_STOP_S = 10.0
_DAEMON_STOP_S = 60.0  # it may have minutes of samples still to write, on a slow drive

log = logging.getLogger(__name__)


@dataclass
class Child:
    command: str
    orders: Section
    process: subprocess.Popen[bytes] | None = None
    started_at: float = 0.0
    starts: int = 0
    heard: bool = False
    makes_file: bool = False  # --record names a file that was not there, so whatever is there later is this child's
    overdue: bool = False  # it would not stop, and was killed
    relay: threading.Thread | None = None

    def start(self) -> None:
        self.process = spawn(self.command)
        if self.process.stdout:
            self.relay = threading.Thread(target=_relay, args=(self.process.stdout,), daemon=True)
            self.relay.start()
        self.started_at, self.starts = time.monotonic(), self.starts + 1
        assert self.process.stdin
        with suppress(OSError):
            self.process.stdin.write(self.orders.model_dump_json(exclude_unset=True).encode() + b"\n")


def supervise(jobs: list[Job], settings: Settings, stop: threading.Event) -> int:
    """Runs a daemon and a pipeline for each job, and one dashboard for all. Returns the exit status."""
    site = Site.at(settings.dashboard.http, settings.bus.keys)
    # Busy ports are found now, before a recording is made whose name the next try would find taken.
    site.listen().close()
    for job in jobs:
        Hub(Bus.at(job.bus.address, job.bus.keys)).close()
    announced = False
    daemons = [Child("acquire", job, makes_file=_makes_file(job)) for job in jobs]
    pipelines = [Child("process", settings.model_copy(update={"bus": job.bus})) for job in jobs]
    dashboard = Child("dashboard", settings.changed({"dashboard": {"beds": [job.bus.address for job in jobs]}}))
    topics = TOPICS["status"], TOPICS["alarm"]
    inboxes = [Subscription(Bus.at(job.bus.address, job.bus.keys), topics) for job in jobs]
    try:
        while not stop.is_set():
            for child in (dashboard, *daemons, *pipelines):
                if not _keep_alive(child, stop):
                    return REFUSED
            zmq.zmq_poll([(inbox.socket, zmq.POLLIN) for inbox in inboxes], 100)
            for daemon, inbox in zip(daemons, inboxes, strict=True):
                while message := inbox.get(0):
                    _hear(daemon, message)
            # No browser opens on a system that may yet refuse to start.
            if not announced and all(daemon.heard for daemon in daemons) and site.is_listening():
                site.announce("/", settings.dashboard.open_browser)
                announced = True
    finally:
        # The daemons go first: each waits for its pipeline's last beats.
        _stop([dashboard, *daemons])
        _stop(pipelines)
    return max(map(_last_status, daemons))


def _last_status(daemon: Child) -> int:
    """A daemon that fails has said what was lost. One that was killed could not."""
    status = daemon.process.returncode if daemon.process else 0
    assert isinstance(daemon.orders, Job)
    if (status < 0 or daemon.overdue) and daemon.heard and daemon.orders.record:
        log.error("%s was not closed, and may lack its end. Keep its -wal file beside it.", daemon.orders.record)
        return 1
    return status if 0 <= status < 256 else int(status > 0)


def _relay(pipe: IO[bytes]) -> None:
    with io.TextIOWrapper(pipe, "utf-8", "replace") as lines:
        for line in lines:
            with suppress(OSError):
                print(line, end="", file=sys.stderr, flush=True)


def _makes_file(job: Job) -> bool:
    return job.record is not None and job.record.suffix.lower() == ".hw" and not os.path.lexists(job.record)


def _keep_alive(child: Child, stop: threading.Event) -> bool:
    """False if the child refused its first start. It has then said why."""
    if child.process is None:
        child.start()
    elif (status := child.process.poll()) is not None and not stop.is_set():
        if status == REFUSED and child.starts == 1:
            return False
        if time.monotonic() - child.started_at > _RESTART_S:
            if status != REFUSED:
                log.warning(
                    "`heartwire %s` stopped unexpectedly (status %d). Starting it again.", child.command, status
                )
            _stop([child])
            if isinstance(child.orders, Job):
                # It may have died before any status named its recording.
                resume = child.orders.resume or (child.makes_file and child.orders.record is not None)
                child.orders = child.orders.changed({"restarted": True, "await_pipeline": False, "resume": resume})
            child.start()
    return True


def _hear(daemon: Child, message: Message) -> None:
    if message.topic == "status":
        daemon.heard = True
        # Whatever is being recorded now is where a restarted daemon goes on.
        daemon.orders = daemon.orders.model_copy(update={"subject": message.fields.get("subject")})
        assert isinstance(daemon.orders, Job)
        if (choice := message.fields.get("choice")) is None:
            return
        if (choice["source"], choice["target"]) != (daemon.orders.source, daemon.orders.target):
            board = daemon.orders.board.changed({"port": choice["port"], "protocol": choice["protocol"]})
            chosen = {"source": choice["source"], "target": choice["target"], "board": board, "leads": None, "speed": 1}
            daemon.orders = daemon.orders.model_copy(update=chosen)
        path = message["recording_path"]
        failed = "recording_failed" in message["alarms"]
        if path or not (failed or message["ended"]):
            daemon.orders = daemon.orders.model_copy(update={"record": path and Path(path), "resume": bool(path)})
        return
    name, at = alarm_kind(message["kind"]).name, datetime.now().strftime("%H:%M:%S")
    line = f"\a{at}  ALARM  {message['bed']}: {name}" if message["active"] else f"{at}  ended  {message['bed']}: {name}"
    with suppress(OSError):
        print(line, flush=True)


def _stop(children: list[Child]) -> None:
    running = [(child, child.process) for child in children if child.process]
    for _, process in running:
        assert process.stdin
        process.stdin.close()
    asked_at = time.monotonic()
    for child, process in running:
        patience_s = _DAEMON_STOP_S if isinstance(child.orders, Job) and child.orders.record else _STOP_S
        try:
            process.wait(max(asked_at + patience_s - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            child.overdue = True
            process.kill()
            process.wait()
        if child.relay:
            child.relay.join(1)
