"""The flags that `run` and `acquire` share, and the daemon's job that they describe."""

from collections.abc import Callable
from inspect import Parameter, signature
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from heartwire.commands import options as flag
from heartwire_acquisition.sources.table import SOURCES, SourceKind
from heartwire_records.refusal import Refusal

if TYPE_CHECKING:
    from heartwire.settings import Settings
    from heartwire_acquisition.daemon.job import Job

LslMarkers = Annotated[bool, Option("--lsl-markers", help="Make events of the markers on Lab Streaming Layer.")]


def capture_job(
    tables: dict[str, Any],
    *,
    lsl_markers: LslMarkers = False,
    record: flag.Record = None,
    resume: flag.Resume = False,
    subject: flag.SubjectId = None,
    protocol: flag.Protocol = None,
    baud: flag.Baud = None,
    speed: flag.Speed = 1.0,
    bed: flag.BedName = None,
    counts_per_mv: flag.CountsPerMv = None,
    zero: flag.Zero = None,
    fs: flag.Fs = None,
    leads: flag.Leads = None,
    config: flag.Config = None,
    bus: flag.BusAddress = None,
    keys: flag.Keys = None,
    **sources: str | bool | None,
) -> "tuple[Job, Settings]":
    """`tables` holds what the command's other flags set."""
    from heartwire.settings import load
    from heartwire_records.section import merged

    chosen = [kind for kind in SOURCES if sources[kind.name]]
    if any(kind.takes_port for kind in chosen):
        chosen = [kind for kind in chosen if kind.name != "board"]
    if len(chosen) > 1:
        raise Refusal(f"Give one source: {chosen[0].flag} and {chosen[1].flag} are two sources.")
    source = (chosen or SOURCES)[0]
    names = [name.strip() for name in leads.split(",")] if leads and source.name == "board" else None
    board = {"port": sources["board"], "protocol": protocol, "baud": baud, "leads": names}
    scale = {source.name if source.own_scale else "board": {"counts_per_mv": counts_per_mv, "zero": zero, "fs": fs}}
    flags = {"board": board, "lsl": {"markers": lsl_markers or None}, "bus": {"address": bus, "bed": bed, "keys": keys}}
    settings = load(config, merged(merged(tables, flags), scale), saved=True)
    asked = {"source": source.name, "target": sources[source.name] if source.metavar else None, "leads": leads}
    return job_of(settings, **asked, speed=speed, record=record, resume=resume, subject=subject), settings


def job_of(settings: "Settings", **asked: Any) -> "Job":
    from heartwire_acquisition.daemon.job import Job

    tables = {name: getattr(settings, name) for name in type(settings).model_fields if name in Job.model_fields}
    stored = settings.model_dump(mode="json", exclude_unset=True, exclude={"bus", "dashboard", "recording"})
    return Job.checked({**tables, "stored_settings": stored, **asked})


def with_capture_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command a flag for each source, and those of `capture_job`. It takes them as `**capture`."""
    own = [each for function in (capture_job, command) for each in signature(function).parameters.values()]
    flags = [*map(_source_flag, SOURCES), *(each for each in own if each.kind is Parameter.KEYWORD_ONLY)]
    vars(command)["__signature__"] = signature(command).replace(parameters=flags)
    return command


def _source_flag(kind: SourceKind) -> Parameter:
    option = Option(kind.flag, metavar=kind.metavar, help=kind.help)
    annotation, default = (Annotated[str | None, option], None) if kind.metavar else (Annotated[bool, option], False)
    return Parameter(kind.name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
