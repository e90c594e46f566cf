"""Real `heartwire` processes on free ports, for tests and benchmarks."""

import os
import random
import signal
import socket
import subprocess
import sys
import threading
import time
import urllib.request
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self, TypeVar

import msgpack
import psutil
import zmq

from heartwire_acquisition.bus.address import Bus
from heartwire_acquisition.bus.client import ask

HEARTWIRE = [sys.executable, "-P", "-m", "heartwire"]
Fields = dict[str, Any]
T = TypeVar("T")


def wait_for(condition: Callable[[], T | None], timeout_s: float = 60, what: object = None) -> T:
    """Returns the condition's first true value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what() if callable(what) else what or condition}"
        time.sleep(0.02)
    return value


def free_ports(count: int) -> int:
    """The first of `count` free ports in a row, below those that the system hands out by itself."""
    while True:
        first = random.SystemRandom().randrange(10_000, 32_000)
        with suppress(OSError), ExitStack() as held:
            for port in range(first, first + count):
                held.enter_context(socket.socket()).bind(("127.0.0.1", port))
            return first


def heartwire(*arguments: object, cwd: Path | None = None, timeout: float = 120) -> subprocess.CompletedProcess[str]:
    """Runs a command to its end."""
    command = [*HEARTWIRE, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8", timeout=timeout, check=False)


def _is_launcher(process: psutil.Process) -> bool:
    return sys.platform == "win32" and Path(process.exe()).parent.name == "Scripts"


class Listener:
    """A plain SUB socket, as an outside program would have. It keeps every message, with its time as `heard_at`."""

    def __init__(self, bus: str, topics: Iterable[str] = ("",)) -> None:
        self._messages: dict[str, list[Fields]] = {}
        self._stop = threading.Event()
        self._socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.SUB)
        for option, value in (zmq.LINGER, 0), (zmq.RCVHWM, 0), (zmq.RECONNECT_IVL, 10):
            self._socket.set(option, value)
        for topic in topics:
            self._socket.subscribe(topic)
        self._socket.connect(bus)
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def _listen(self) -> None:
        while (ready := self._socket.poll(100)) or not self._stop.is_set():
            if ready:
                topic, body = self._socket.recv_multipart()
                fields = {"heard_at": time.monotonic(), **msgpack.unpackb(body)}
                self._messages.setdefault(topic.decode(), []).append(fields)
                if self._stop.is_set() and not self._socket.poll(0):
                    break
        self._socket.close()

    def of(self, topic: str) -> list[Fields]:
        return list(self._messages.get(topic, []))

    def wait(
        self, topic: str, condition: Callable[[Fields], object] = bool, timeout_s: float = 60, since: float = 0.0
    ) -> Fields:
        """The first message of the topic that meets the condition, of those heard after the monotonic time `since`."""

        def found() -> Fields | None:
            return next((m for m in self.of(topic) if m["heard_at"] >= since and condition(m)), None)

        return wait_for(found, timeout_s, lambda: f"a {topic} message; the last was {str(self.of(topic)[-1:])[:600]}")

    def close(self) -> None:
        self._stop.set()
        self._thread.join()


class System:
    """One running command. `--bus`, `--http` and `--no-browser` are added where it takes them."""

    def __init__(
        self,
        folder: Path,
        command: str,
        *arguments: object,
        bus: str | None = None,
        http: str | None = None,
        listen: bool = True,
        program: Sequence[str] = HEARTWIRE,
        **popen: Any,
    ) -> None:
        port = free_ports(4 * 32 + 1 if "--beds" in arguments else 5)
        self.folder, self.http = folder, http or f"127.0.0.1:{port}"
        self.bus, self.url = bus or f"tcp://127.0.0.1:{port + 1}", f"http://{self.http}"
        flags = [] if command == "review" or "--bus" in arguments else ["--bus", self.bus]
        self.serves = command in ("run", "demo", "dashboard", "review")
        flags += ["--http", self.http, "--no-browser"] if self.serves else []
        self.heard = Listener(self.bus) if listen and command != "review" else None
        self._log = folder / f"{command}-{port}.log"
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [*program, command, *map(str, arguments), *flags],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                **popen,
            )

    @property
    def output(self) -> str:
        return self._log.read_text(encoding="utf-8", errors="replace")

    def wait_for_pages(self) -> Self:
        def answers() -> bool:
            assert self.process.poll() is None, self.output
            try:
                urllib.request.build_opener(urllib.request.ProxyHandler({})).open(self.url, timeout=30).close()
            except urllib.error.HTTPError:
                pass
            except OSError:
                return False
            return True

        wait_for(answers, 90, "the pages")
        return self

    def ask(self, command: str, **fields: Any) -> Fields:
        return ask(Bus.at(self.bus), command, fields, timeout_s=30)

    def children(self, command: str) -> list[psutil.Process]:
        """The supervised processes that run `heartwire COMMAND`, oldest first."""
        found = []
        # On Windows a virtual environment's python.exe starts the real one as its own child.
        for child in psutil.Process(self.process.pid).children(recursive=sys.platform == "win32"):
            with suppress(psutil.Error):
                found += [child] if command in child.cmdline() and not _is_launcher(child) else []
        return sorted(found, key=lambda child: (child.create_time(), child.pid))

    def child(self, command: str) -> psutil.Process:
        return wait_for(lambda: self.children(command), what=command)[0]

    def stop(self, how: int = signal.SIGTERM) -> int:
        """Stops it as a user would, and returns its exit status."""
        if sys.platform == "win32":
            how = signal.CTRL_BREAK_EVENT  # the one polite signal that can be sent to a single group
        self.process.send_signal(how)
        return self.process.wait(60)

    def kill(self) -> None:
        if sys.platform == "win32":
            with suppress(psutil.Error):
                parent = psutil.Process(self.process.pid)
                for process in [parent, *parent.children(recursive=True)]:
                    with suppress(psutil.Error):
                        process.kill()
        else:
            with suppress(ProcessLookupError, PermissionError):  # macOS refuses a group in which all have ended
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        if self.heard:
            self.heard.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
