"""Flags that several commands share. None means that the flag was not given."""

from pathlib import Path
from typing import Annotated

from typer import Option

Config = Annotated[
    str | None, Option("--config", metavar="FILE", help="TOML settings, or a preset's name. Flags win over it.")
]
Mains = Annotated[str | None, Option("--mains", metavar="50|60|auto|off", help="Mains frequency. Default: auto.")]
CountsPerMv = Annotated[
    float | None,
    Option("--counts-per-mv", metavar="N", help="Gain of data that does not state its own. Heartwire's board: 1241."),
]
Zero = Annotated[
    float | None, Option("--zero", metavar="N", help="The count that means 0 mV. Heartwire's board: 2048.")
]
Fs = Annotated[
    float | None,
    Option(
        "--fs", metavar="HZ", help="Sampling rate of data that does not state its own. It also corrects a recording."
    ),
]
Leads = Annotated[str | None, Option("--leads", metavar="a,b,c", help="The leads to use, by name or by column from 1.")]
ReadAs = Annotated[
    str | None,
    Option("--as", metavar="samples|intervals|beats", help="What a file's numbers are, where it does not show."),
]

BusAddress = Annotated[
    str | None,
    Option(
        "--bus",
        metavar="ADDRESS",
        help="Where other programs connect. It takes 4 ports. Default: tcp://127.0.0.1:5601.",
    ),
]
Keys = Annotated[
    Path | None, Option("--keys", metavar="FOLDER", help="Keys from `heartwire keys`, to reach other computers.")
]
Http = Annotated[
    str | None, Option("--http", metavar="HOST:PORT", help="Where the pages are served. Default: 127.0.0.1:8050.")
]
NoBrowser = Annotated[bool, Option("--no-browser", help="Do not open a browser.")]

Protocol = Annotated[
    str | None,
    Option(
        "--protocol",
        metavar="NAME",
        help="How the board sends: auto (default), words, frames, lines, bitalino or chords. "
        "Auto never writes to the port, so name the last two.",
    ),
]
Baud = Annotated[
    int | None, Option("--baud", metavar="N", help="The serial port's speed. Default: the usual ones are tried.")
]
Speed = Annotated[float, Option("--speed", metavar="TIMES", help="The pace of a replay or of the simulator.")]
BedName = Annotated[str | None, Option("--bed", metavar="NAME", help="The name on the page and in every message.")]
Record = Annotated[
    Path | None,
    Option("--record", metavar="FILE.hw|FOLDER", help="Record from the first sample. Never overwrites."),
]
Resume = Annotated[bool, Option("--resume", help="Go on in the recording that --record names, after a gap.")]
SubjectId = Annotated[
    str | None, Option("--subject", metavar="ID", help="Stored in the recording, and put in a dated file's name.")
]
