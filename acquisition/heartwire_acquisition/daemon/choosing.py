"""Changing the source of a running daemon, and looking for devices on a page's behalf."""

import threading
from pathlib import Path
from typing import Literal

from pydantic import Field

from heartwire_acquisition.bus.messages import Fields
from heartwire_acquisition.daemon.job import Job
from heartwire_acquisition.sources import table
from heartwire_acquisition.sources.source import Device
from heartwire_records.plain import plain
from heartwire_records.refusal import Refusal
from heartwire_records.section import Section


class Choice(Section):
    """With no `source`, the present one starts again."""

    source: str | None = Field(None, strict=True)
    target: str | None = Field(None, strict=True, max_length=1000)
    port: str | None = Field(None, strict=True, max_length=1000)  # of a BrainFlow board
    protocol: str | None = Field(None, strict=True)  # of a serial board


class Search(Section):
    search: Literal["ble", "lsl"] | None = None


def with_choice(job: Job, choice: Choice) -> Job:
    """The job on that source. Whatever was asked of the last source's leads and pace does not carry over."""
    if choice.source is None:
        return job.changed({"restarted": False})
    if choice.source not in [kind.name for kind in table.SOURCES]:
        raise Refusal(f"There is no source {choice.source!r:.40}. Choose one from the list.")
    kind, target = table.source_kind(choice.source), choice.target
    if kind.metavar and not target:
        raise Refusal("Say which device or file to use.")
    if kind.name == "replay":
        target = _replayable(job, str(target))
    board = {"port": target if kind.name == "board" else choice.port}
    board |= {"protocol": choice.protocol} if choice.protocol else {}
    same = kind.name == job.source and kind.name in ("replay", "simulator")
    asked = {"source": kind.name, "target": target, "leads": None, "speed": job.speed if same else 1.0}
    return job.changed(asked | {"board": board, "restarted": False})


def _replayable(job: Job, name: str) -> str:
    """Whoever reaches the bus may not read just any file through it."""
    if job.source == "replay" and name == job.target:
        return name
    folder = job.recording.folder.resolve()
    plain_name = (
        not Path(name).anchor and "\0" not in name
    )  # on Windows, to look at a network path is to call that host
    if not (plain_name and (path := (folder / name).resolve()).is_relative_to(folder) and path.is_file()):
        raise Refusal(f"There is no file {name!r:.80} in the recordings folder. Add it there first.")
    return str(path)


class DeviceFinder:
    """A search takes seconds, so it runs apart and is asked about again."""

    def __init__(self) -> None:
        self._found: dict[str, list[Device]] = {}
        self._failures: dict[str, str] = {}
        self._searching: set[str] = set()

    def listing(self, search: str | None) -> Fields:
        if search and search not in self._searching:
            self._searching.add(search)
            self._failures.pop(search, None)
            threading.Thread(target=self._search, args=(search,), daemon=True).start()
        searching = sorted(self._searching)
        devices = [*table.devices(), *(device for found in list(self._found.values()) for device in found)]
        return {"devices": plain(devices), "searching": searching, "failures": dict(self._failures)}

    def _search(self, name: str) -> None:
        try:
            self._found[name] = table.search(name)
            if not self._found[name]:
                self._failures[name] = table.NONE_FOUND[name]
        except Refusal as refusal:
            self._failures[name] = str(refusal)
        finally:
            self._searching.discard(name)
