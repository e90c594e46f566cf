"""`heartwire export`."""

import signal
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from heartwire.commands.options import Config, CountsPerMv, Fs, Leads, ReadAs, Zero
from heartwire_records.formats.table import WRITABLE, either
from heartwire_records.wording import one_line


def export(
    file: Annotated[Path, Argument(metavar="FILE", help="Any file that Heartwire reads.")],
    out: Annotated[Path, Argument(metavar="OUT", help=f"Ends in {either(WRITABLE)}.")],
    fs: Fs = None,
    leads: Leads = None,
    counts_per_mv: CountsPerMv = None,
    zero: Zero = None,
    read_as: ReadAs = None,
    filtered: Annotated[bool, Option("--filtered", help="Write the ECG after the display filters.")] = False,
    personal: Annotated[bool, Option("--personal", help="Include the subject's name and birth date.")] = False,
    force: Annotated[bool, Option("--force", help="Replace files that exist. The source is never replaced.")] = False,
    config: Config = None,
) -> None:
    """Convert a file, with its edits, to another format."""
    from rich.console import Console
    from rich.progress import Progress

    from heartwire.opening import read_as_reviewed
    from heartwire.settings import load
    from heartwire_pipeline.chosen import as_chosen
    from heartwire_pipeline.edits import load_edits
    from heartwire_pipeline.export import export_edited
    from heartwire_records.formats.options import ReadOptions
    from heartwire_records.formats.read import read_as_stored
    from heartwire_records.formats.resampling import within_rate
    from heartwire_records.recording.subject import load_subject
    from heartwire_records.series import Recording

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that unfinished files are removed
    settings = load(config, {})
    data = read_as_reviewed(read_as_stored, file, settings, ReadOptions(fs, leads, counts_per_mv, zero, read_as))
    data = as_chosen(data, settings, settings.recording.folder)
    path, folder = data.path or file, settings.recording.folder
    edits = load_edits(path, folder, within_rate(data).fs if isinstance(data, Recording) else None)
    subject = load_subject(path, folder)
    warnings = [*data.warnings, *edits.warnings]
    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task("Exporting", total=None)
        written = export_edited(
            data,
            out,
            settings,
            edits,
            subject if personal else subject.anonymous(),
            counts_per_mv=counts_per_mv,
            zero=zero,
            filtered=filtered,
            overwrite=force,
            warn=warnings.append,
            progress=lambda done: bar.update(task, completed=0.8 * done, total=1),  # writing takes the rest
        )
    for warning in warnings:
        print(f"heartwire: {one_line(warning)}", file=sys.stderr)
    print(f"Wrote {', '.join(map(str, written))} from {data.name} ({data.kind}).")
