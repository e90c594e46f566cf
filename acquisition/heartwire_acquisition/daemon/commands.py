"""The commands that the daemon answers. Each takes checked fields and returns its answer."""

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

from pydantic import Field

from heartwire_acquisition.bus.messages import Fields, Malformed, item_message
from heartwire_acquisition.clock import now
from heartwire_acquisition.daemon.choosing import Choice, Search, with_choice
from heartwire_acquisition.daemon.daemon import Daemon
from heartwire_acquisition.daemon.job import new_recording
from heartwire_acquisition.sources.waiting import Waiting
from heartwire_records.recording.subject import checked_identifier
from heartwire_records.recording.writer import dated_path
from heartwire_records.refusal import Refusal
from heartwire_records.samples import MAX_LABEL_LENGTH, Event, coalesced
from heartwire_records.section import Section

_HISTORY_ITEMS = 30  # in one answer; each is about a second


class _Mark(Section):
    label: str = Field("", strict=True)
    age_s: float = Field(0.0, ge=0, le=600)


class _Subject(Section):
    subject: str | None = Field(strict=True)


class _AnySubject(Section):
    subject: str | None = Field(None, strict=True)


class _Delete(Section):
    id: int = Field(strict=True)


class _Rename(_Delete):
    label: str = Field(strict=True)


class _History(Section):
    first: int = Field(ge=0, strict=True)


class _Attended(Section):
    kind: str = Field(strict=True, max_length=100)
    start: float
    acknowledged: bool = False
    silenced_s: float = Field(0.0, ge=0, le=600)


class _Attend(Section):
    alarms: list[_Attended] = Field(max_length=500)


def mark(daemon: Daemon, given: _Mark) -> Fields:
    moment = now() - given.age_s
    with daemon.lock:
        capture = daemon.capture
        sample = max(round(daemon.source.position(moment)) - capture.offset, 0)
        return asdict(daemon.put_event(capture.new_event(sample / capture.layout.fs, _label(given.label))))


def rename(daemon: Daemon, given: _Rename) -> Fields:
    with daemon.lock:
        return asdict(daemon.put_event(replace(_event(daemon, given.id), label=_label(given.label))))


def delete(daemon: Daemon, given: _Delete) -> Fields:
    with daemon.lock:
        return daemon.delete_event(_event(daemon, given.id))


def subject(daemon: Daemon, given: _Subject) -> Fields:
    with daemon.lock:
        daemon.identify(checked_identifier(given.subject))
    return _announced(daemon)


def record(daemon: Daemon, given: _AnySubject) -> Fields:
    identifier = checked_identifier(given.subject) or daemon.subject
    if isinstance(daemon.source, Waiting) or daemon.wanted:
        raise Refusal("There is nothing to record yet. Choose a source first.")
    # Making the file waits for the disk, so it is done outside the lock.
    if daemon.recorder is None:
        recorder = new_recording(daemon.job, daemon.source, dated_path(daemon.job.recording.folder, identifier))
        with daemon.lock:
            daemon.subject = identifier
            daemon.start_recording(recorder)
    elif identifier != daemon.subject:
        if daemon.subject:
            raise Refusal(f"The subject {daemon.subject} is being recorded. Stop first, or start a new subject.")
        with daemon.lock:
            daemon.identify(identifier)
    return _announced(daemon)


def stop(daemon: Daemon, _: Section) -> Fields:
    with daemon.lock:
        daemon.stop_recording()
    return _announced(daemon)


def new_subject(daemon: Daemon, given: _AnySubject) -> Fields:
    identifier = checked_identifier(given.subject)
    with daemon.lock:
        daemon.new_capture()
        daemon.identify(identifier)
    return _announced(daemon)


def source(daemon: Daemon, given: Choice) -> Fields:
    with daemon.lock:
        recorder, over = daemon.recorder, daemon.source.health().ended
        if recorder and recorder.begun and not over:
            raise Refusal("A recording is running. Stop it before you change the source.")
        # What --record asked for passes to the new source only if nothing has been recorded.
        unused = isinstance(daemon.source, Waiting)
        job = daemon.job if unused else daemon.job.changed({"record": None, "resume": False})
        daemon.wanted = with_choice(job.changed({"subject": daemon.subject}), given)
    return _announced(daemon)


def devices(daemon: Daemon, given: Search) -> Fields:
    return daemon.finder.listing(given.search)


def attend(daemon: Daemon, given: _Attend) -> Fields:
    with daemon.lock:
        daemon.capture.attended, daemon.capture.attended_at = given.model_dump()["alarms"], now()
    return {}


def state(daemon: Daemon, _: Section) -> Fields:
    with daemon.lock:
        return {"status": daemon.status(), **daemon.capture.state()}


def history(daemon: Daemon, given: _History) -> Fields:
    with daemon.lock:
        capture, items = daemon.capture, daemon.capture.since(given.first)
    daemon.pipeline_joined.set()
    sent = [item_message(item, capture.layout_fields) for item in coalesced(items[:_HISTORY_ITEMS])]
    messages = [(message.topic, message.fields) for message in sent]
    return {"capture": capture.id, "messages": messages, "more": len(items) > _HISTORY_ITEMS}


_COMMANDS: dict[str, tuple[Callable[[Daemon, Any], Fields], type[Section]]] = {
    "mark": (mark, _Mark),
    "rename": (rename, _Rename),
    "delete": (delete, _Delete),
    "subject": (subject, _Subject),
    "record": (record, _AnySubject),
    "stop": (stop, Section),
    "new_subject": (new_subject, _AnySubject),
    "source": (source, Choice),
    "devices": (devices, Search),
    "attend": (attend, _Attend),
    "state": (state, Section),
    "history": (history, _History),
}


def answer(daemon: Daemon, fields: Fields) -> Fields:
    name = fields.pop("command", None)
    if not isinstance(name, str) or name not in _COMMANDS:
        raise Malformed(f"there is no command {name!r:.40}")
    # A page that still shows the last subject must not act on this one.
    if fields.pop("capture", None) not in (None, daemon.capture.id):
        raise Refusal("That was meant for a capture that has ended. Try again.")
    command, shape = _COMMANDS[name]
    try:
        given = shape.checked(fields, noun="field")
    except Refusal as refusal:
        raise Malformed(str(refusal).rstrip(".")) from None
    return command(daemon, given)


def _event(daemon: Daemon, number: int) -> Event:
    if number not in daemon.capture.events:
        raise Refusal(f"This capture has no event {number}. Change older events on the review page.")
    return daemon.capture.events[number]


def _label(label: str) -> str:
    if len(label) > MAX_LABEL_LENGTH:
        raise Refusal(f"A label may have {MAX_LABEL_LENGTH} characters, and this has {len(label)}. Shorten it.")
    return label


def _announced(daemon: Daemon) -> Fields:
    for recorder in daemon.closed:
        recorder.close(wait_s=0.3)
    with daemon.lock:
        daemon.watch()
        return dict(daemon.publish_status())
