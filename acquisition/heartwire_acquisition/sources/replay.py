"""A file, played as if it were live."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from heartwire_acquisition.sources.paced import PacedSource
from heartwire_records.formats.options import ReadOptions
from heartwire_records.refusal import Refusal
from heartwire_records.series import Recording

if TYPE_CHECKING:
    from heartwire_acquisition.daemon.job import Job

log = logging.getLogger(__name__)


def open_source(job: "Job") -> PacedSource:
    from heartwire_records.formats.read import read

    board, path = job.board, Path(job.target or "")
    # The rate may be a preset's, which must not overrule that of a recording from another board.
    fs = board.fs if board.states("fs") and path.suffix.lower() != ".hw" else None
    data = read(path, ReadOptions(fs, job.leads, board.counts_per_mv, board.zero))
    if not isinstance(data, Recording):
        raise Refusal(f"{data.name} holds intervals and no ECG, so it cannot be replayed. Use `heartwire analyze`.")
    for warning in data.warnings:
        log.warning(warning)
    layout = replace(data.layout, bandwidth_hz=data.layout.bandwidth_hz or board.bandwidth_hz)
    return PacedSource(f"replay of {data.name}", "replay", layout, data.stream(), job.speed, data.events)
