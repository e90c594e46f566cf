"""What the list of recordings says of one."""

from pathlib import Path
from typing import Any

from heartwire_dashboard.review.open_file import Reader
from heartwire_pipeline.chosen import load_options
from heartwire_records.formats.options import ReadOptions
from heartwire_records.refusal import Refusal
from heartwire_records.series import Recording

_ORIGINS = {"simulator": "Simulated.", "replay": "Recorded from a replay."}


def about(path: Path, folder: Path, options: ReadOptions | None, reader: Reader) -> dict[str, Any]:
    try:
        data = reader(path, options or load_options(path, folder))
    except Refusal as refusal:
        return {"warnings": [str(refusal)]}
    warnings = [*filter(None, [_ORIGINS.get(data.origin)]), *data.warnings]
    if data.gaps:
        lost_s = (
            sum(g.length / data.fs for g in data.gaps)
            if isinstance(data, Recording)
            else sum(b - a for a, b in data.gaps)
        )
        warnings.append(f"{lost_s:.1f} s are missing, in {len(data.gaps)} gap{'s' * (len(data.gaps) > 1)}.")
    started = data.started and data.started.isoformat()
    return {"subject": data.subject, "started": started, "duration": data.duration, "warnings": warnings}
