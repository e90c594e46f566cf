"""The requests of the live pages' script: commands to a bed, its past trace, and the saving of settings."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from fastapi import FastAPI
from fastapi.responses import JSONResponse, Response

from heartwire_acquisition.bus.messages import Fields
from heartwire_acquisition.clock import now
from heartwire_dashboard import bedside, remembered
from heartwire_dashboard.beds import Bed
from heartwire_dashboard.protocols import phases_of, place_in
from heartwire_dashboard.review.library import Library
from heartwire_dashboard.settings import DashboardSettings
from heartwire_pipeline.phases import END, phase_label
from heartwire_pipeline.settings import PipelineSettings
from heartwire_records.refusal import Refusal
from heartwire_records.section import merged

_TO_THE_BUS = ("mark", "rename", "delete", "subject", "record", "new_subject", "filters", "alarms", "rhythm")
_LONGEST_STRIP_S = 64
_MOST_FILES = 200


def add_routes(server: FastAPI, beds: list[Bed], library: Library) -> None:
    @server.get("/api/beds")
    def states() -> list[dict[str, Any]]:
        return [bedside.state(bed) for bed in beds]

    @server.post("/api/beds/{index}/{command}")
    def command(index: int, command: str, fields: dict[str, Any]) -> JSONResponse:
        if not 0 <= index < len(beds):
            return JSONResponse({"error": f"There is no bed {index}."}, 404)
        # The page says when the key went down, by this process's clock, so a slow request moves no event.
        if isinstance(moment := fields.pop("moment", None), int | float):
            fields["age_s"] = max(now() - moment, 0.0)
        try:
            if command in _TO_THE_BUS:
                return JSONResponse(beds[index].ask(command, **fields))
            if command not in _OWN:
                raise Refusal(f"There is no command '{command}'.")
            return JSONResponse(_OWN[command](beds[index], fields, library))
        except (Refusal, OverflowError) as refusal:
            return JSONResponse({"error": str(refusal)}, 400)

    @server.get("/api/beds/{index}/trace", response_model=None)
    def trace(index: int, first: int, count: int) -> Response:
        """Little-endian float32 millivolts with the leads interleaved, and NaN for what is no longer held."""
        if not 0 <= index < len(beds):
            return JSONResponse({"error": f"There is no bed {index}."}, 404)
        with beds[index].lock:
            lookback = beds[index].lookback
            mv = lookback.between(first, first + min(count, round(_LONGEST_STRIP_S * lookback.fs)))
        return Response(mv.tobytes(), headers={"Cache-Control": "no-store"}, media_type="application/octet-stream")


def add_settings_routes(server: FastAPI, beds: list[Bed], library: Library) -> None:
    @server.post("/api/settings/{action}")
    def settings(action: str, fields: dict[str, Any]) -> JSONResponse:
        bed = next((bed for index, bed in enumerate(beds) if index == fields.get("bed")), None)
        try:
            tables = {} if action == "forget" else _chosen_settings(bed, library)
            if action in ("save", "forget"):
                remembered.save_settings(tables)
        except Refusal as refusal:
            return JSONResponse({"error": str(refusal)}, 400)
        path = remembered.settings_path()
        return JSONResponse({"text": remembered.as_toml(tables), "path": str(path), "saved": path.is_file()})


def _chosen_settings(bed: Bed | None, library: Library) -> remembered.Tables:
    """All that the pages can change and that differs from the defaults, and whatever was saved before."""
    given = library.settings.model_dump(mode="json", exclude_unset=True)
    tables = {name: given[name] for name in PipelineSettings.model_fields if name in given}
    tables = merged(tables, {"hrv": library.page_hrv})
    protocols = dict(given.get("dashboard", {}).get("protocols", {}))
    if bed:
        tables = merged(tables, (bed.latest("controls", float("inf")) or {}).get("changed", {}))
        average = bed.latest("saecg", float("inf")) or {}
        asked = {key: average[key] for key in ("target_uv", "highpass_hz") if average.get(key)}
        tables, protocols = merged(tables, {"averaging": asked}), protocols | bed.written_protocols
    tables = PipelineSettings.checked(tables).model_dump(mode="json", exclude_defaults=True)
    return tables | {"dashboard": DashboardSettings(protocols=protocols).model_dump(mode="json", exclude_defaults=True)}


def _silence(bed: Bed, *_: object) -> Fields:
    with bed.lock:
        bed.alarms.silence(now())
    return _attended(bed)


def _acknowledge(bed: Bed, *_: object) -> Fields:
    with bed.lock:
        bed.alarms.acknowledge()
    return _attended(bed)


def _attended(bed: Bed) -> Fields:
    bed.lists_version += 1
    bed.keep_attended()
    return {}


def _protocol(bed: Bed, fields: Fields, _: Library) -> Fields:
    """Chooses one by its `name`, or none; with `lines`, writes it first. Without a name it only lists them."""
    name, lines = fields.get("name"), fields.get("lines")
    if not (isinstance(name, str | None) and isinstance(lines, str | None)):
        raise Refusal("A protocol's name and lines are text.")
    if name and lines is not None:
        written = tuple(line.strip() for line in lines.splitlines() if line.strip())
        phases_of(written)
        if bed.protocols.get(name := name[:80]) != written:
            bed.written_protocols[name] = written
    if name and name not in bed.protocols:
        raise Refusal(f"There is no protocol {name!r:.60}.")
    if "name" in fields:
        bed.protocol = name or None
    return {"protocols": bed.protocols, "chosen": bed.protocol}


def _next_phase(bed: Bed, fields: Fields, _: Library) -> Fields:
    if not bed.protocol:
        raise Refusal("Choose a protocol first.")
    phases = phases_of(bed.protocols[bed.protocol])
    index = (place_in(phases, bed.events())[0] + 1) % (len(phases) + 1)
    age_s = fields.get("age_s", 0.0)
    if index == 0 and not (bed.latest("status") or {}).get("recording"):
        bed.ask("record")  # a protocol that was not recorded cannot be run again
        age_s = 0.0
    return bed.ask("mark", label=phase_label(phases[index].name if index < len(phases) else END), age_s=age_s)


def _stop(bed: Bed, fields: Fields, _: Library) -> Fields:
    """A protocol ends with its recording."""
    status, phases = bed.ask("stop", **fields), phases_of(bed.protocols[bed.protocol]) if bed.protocol else []
    if 0 <= place_in(phases, bed.events())[0] < len(phases):
        bed.ask("mark", label=phase_label(END))
    return status


def _marks(bed: Bed, fields: Fields, _: Library) -> Fields:
    since = fields.get("since")
    return bedside.marks(bed, float(since) if isinstance(since, int | float) else None)


def _devices(bed: Bed, fields: Fields, library: Library) -> Fields:
    files = []
    with suppress(OSError, Refusal):
        files = [entry.name for entry in library.listing()[:_MOST_FILES]]
    return bed.ask("devices", search=fields.get("search")) | {"files": files, "last": remembered.last_source()}


def _source(bed: Bed, fields: Fields, _: Library) -> Fields:
    status = bed.ask("source", **fields)
    if fields.get("source"):
        remembered.remember_source({key: fields.get(key) for key in ("source", "target", "port", "protocol")})
    return status


def _saved(bed: Bed, _: Fields, library: Library) -> Fields:
    """Where the last recording is once it is closed, and its name in Review if this computer has it."""
    status = bed.latest("status") or {}
    path = status.get("saved_path")
    return {"path": path, "file": path and library.admit(Path(path)), "problem": status.get("recording_problem")}


_OWN: dict[str, Callable[[Bed, Fields, Library], Fields]] = {
    "silence": _silence,
    "acknowledge": _acknowledge,
    "stop": _stop,
    "protocol": _protocol,
    "next_phase": _next_phase,
    "marks": _marks,
    "devices": _devices,
    "source": _source,
    "saved": _saved,
}
