"""The requests of the Review page's script. Each names its file as the page's address does, with ?file=NAME."""

import functools
import json
from collections.abc import Callable
from dataclasses import asdict
from typing import Annotated, Any

from fastapi import FastAPI, Query, Request, Response
from pydantic import BaseModel, ConfigDict
from starlette.requests import ClientDisconnect

from heartwire_dashboard.review import uploads
from heartwire_dashboard.review.library import Library
from heartwire_dashboard.review.record_json import record_json, status_json
from heartwire_records.formats.options import ReadOptions
from heartwire_records.refusal import Refusal
from heartwire_records.series import Recording

_PREFIX = "/api/review"


class _Given(BaseModel):
    model_config = ConfigDict(extra="forbid")

    fs: float | None = None
    leads: str | None = None
    counts_per_mv: float | None = None
    read_as: str | None = None


class _Reopen(BaseModel):
    options: _Given | None = None


class _Group(BaseModel):
    label: str
    shape: int
    count: int  # as the page shows it
    to: str


class _Table(BaseModel):
    files: list[str]
    hrv: dict[str, Any] = {}


def add_routes(server: FastAPI, library: Library) -> None:
    """What needs the engine is imported inside each route: the live monitor must not wait for it."""

    def route(method: str, name: str) -> Callable[[Callable[..., Any]], None]:
        def add(handler: Callable[..., Any]) -> None:
            server.add_api_route(f"{_PREFIX}/{name}", _answering(handler), methods=[method], response_model=None)

        return add

    @route("GET", "status")
    def status(file: str) -> Any:
        return status_json(library.file(file))

    @route("GET", "record")
    def record(file: str) -> Any:
        return record_json(library.file(file).reviewed)

    @route("GET", "samples")
    def samples(
        file: str, first: int, count: int, notch: bool = False, highpass: bool = False, lowpass: bool = False
    ) -> Any:
        from heartwire_dashboard.review.strip import tile

        reviewed = library.file(file).reviewed
        if not isinstance(reviewed.data, Recording):
            raise Refusal("An RR list has no samples.")
        filters = reviewed.settings.filters.changed({"notch": notch, "highpass": highpass, "lowpass": lowpass})
        return Response(tile(reviewed.data, first, count, filters), media_type="application/octet-stream")

    @route("POST", "edits")
    def edits(file: str, edit: dict[str, Any]) -> Any:
        library.file(file).edit(edit)
        return record_json(library.file(file).reviewed)

    @route("GET", "episodes")
    def episodes(file: str) -> Any:
        from heartwire_dashboard.review.holter import episodes_json

        return episodes_json(library.file(file).reviewed.analysis)

    @route("GET", "groups")
    def groups(file: str) -> Any:
        from heartwire_dashboard.review.holter import groups_json

        return groups_json(library.file(file).reviewed)

    @route("POST", "groups")
    def relabel_group(file: str, group: _Group) -> Any:
        from heartwire_dashboard.review.holter import members_of

        opened = library.file(file)
        if len(times := members_of(opened.reviewed, group.label, group.shape)) != group.count:
            raise Refusal("That group has just changed, so nothing was relabelled. Look at it again.")
        opened.edit({"op": "relabel_group", "times": times, "label": group.to})
        return record_json(opened.reviewed)

    @route("GET", "about")
    def about(file: str) -> Any:
        return library.about(file)

    @route("POST", "table")
    def table(format: str, asked: _Table) -> Any:
        from heartwire_dashboard.review import downloads

        return downloads.table(library, asked.files, asked.hrv, format)

    @route("GET", "table")
    def table_progress() -> Any:
        return {"doing": (task := library.work.current) and task.doing}

    @route("POST", "undo")
    def undo(file: str, steps: int | None = None) -> Any:
        library.file(file).undo(steps)
        return record_json(library.file(file).reviewed)

    @route("POST", "redo")
    def redo(file: str, steps: int | None = None) -> Any:
        library.file(file).redo(steps)
        return record_json(library.file(file).reviewed)

    @route("POST", "reopen")
    def reopen(file: str, asked: _Reopen) -> Any:
        library.file(file).reopen(ReadOptions(**asked.options.model_dump()) if asked.options else None)
        return {}

    @route("GET", "subject")
    def subject(file: str) -> Any:
        return asdict(library.file(file).subject())

    @route("POST", "subject")
    def change_subject(file: str, fields: dict[str, str]) -> Any:
        return asdict(library.file(file).change_subject(fields))

    @route("GET", "report")
    def report(file: str, format: str, start: float | None = None, end: float | None = None) -> Any:
        from heartwire_dashboard.review import downloads

        return downloads.report(library.file(file), format, start, end)

    @route("GET", "export")
    def export(file: str, format: str, personal: bool = False) -> Any:
        from heartwire_dashboard.review import downloads

        return downloads.export(library.file(file), format, personal)

    @server.post(f"{_PREFIX}/upload", response_model=None)
    async def upload(
        request: Request, name: Annotated[list[str], Query()], size: Annotated[list[int], Query()]
    ) -> Response:
        try:
            if int(request.headers.get("content-length", 0)) > uploads.MAX_UPLOAD_BYTES:
                raise uploads.TooLarge(uploads.TOO_LARGE)
            kept = await uploads.receive(library.folder, name, size, request.stream())
        except (Refusal, ClientDisconnect) as refusal:
            response = _json({"error": str(refusal)}, 413 if isinstance(refusal, uploads.TooLarge) else 400)
            response.headers["Connection"] = "close"  # or the server would take in the rest, only to drop it
            return response
        return _json({"files": [library.name_of(path) for path in kept]})


def _answering(handler: Callable[..., Any]) -> Callable[..., Response]:
    @functools.wraps(handler)
    def answer(**arguments: Any) -> Response:
        try:
            result = handler(**arguments)
        except Refusal as refusal:
            return _json({"error": str(refusal)}, 400)
        response = result if isinstance(result, Response) else _json(result)
        response.headers["Cache-Control"] = "no-store"
        return response

    return answer


def _json(value: Any, status: int = 200) -> Response:
    # FastAPI's own encoder takes most of a second over a day's beats.
    return Response(json.dumps(value, separators=(",", ":")), status, media_type="application/json")
