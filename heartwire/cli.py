"""The `heartwire` command."""

import re
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from heartwire import terminal
from heartwire.commands import analyze, export, live, ports, remote, simulate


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
    terminal.run(lambda: app(terminal.arguments(), prog_name="heartwire"))
