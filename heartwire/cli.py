"""The `heartwire` command."""

import logging
import os
import re
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from heartwire import terminal
from heartwire.commands import analyze, export, live, ports, remote, simulate
from heartwire_records.refusal import REFUSED, Refusal


class _Command(TyperCommand):
    def get_help(self, ctx: Any) -> str:
        """Without the Python types that Typer puts beside each argument."""
        return re.sub(r" <(list\[Path\]|path|str)>", lambda found: " " * len(found[0]), super().get_help(ctx))


app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    live.demo,
    live.run,
    ports.devices,
    ports.ports,
    remote.mark,
    analyze.analyze,
    live.review,
    export.export,
    simulate.simulate,
    live.acquire,
    live.process,
    live.dashboard,
    remote.keys,
):
    app.command(cls=_Command, short_help=(command.__doc__ or "").partition("\n")[0])(command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"heartwire {version('heartwire')}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """A real-time ECG monitor and lab, for research and teaching. Not a medical device."""


def main() -> None:
    # The arrays are small and the work is split by process, so a pool of BLAS threads would only spin.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    terminal.take_any_text()
    logging.basicConfig(format="%(message)s", level=logging.WARNING)
    for package in ("heartwire_acquisition", "heartwire_records"):
        logging.getLogger(package).setLevel(logging.INFO)
    try:
        app(terminal.arguments(), prog_name="heartwire")
    except Refusal as refusal:
        print(f"heartwire: {refusal}", file=sys.stderr)
        sys.exit(REFUSED)
