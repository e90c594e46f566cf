"""`heartwire simulate`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from heartwire.commands.options import Config
from heartwire_records.formats.table import WRITABLE, either
from heartwire_records.refusal import Refusal

_LONGEST_S = 25 * 3600


def simulate(
    out: Annotated[Path, Argument(metavar="OUT", help=f"Ends in .hw, {either(WRITABLE)}.")],
    seconds: Annotated[float, Option(metavar="S", help="Its length, up to 25 hours.")] = 360.0,
    leads: Annotated[int | None, Option(metavar="1|3", help="The board's lead (default), or X, Y, Z at 1 kHz.")] = None,
    heart_rate_bpm: Annotated[float | None, Option(metavar="BPM", help="Default: 72.")] = None,
    lf_ms: Annotated[float | None, Option(metavar="MS", help="Amplitude of the slow wave in RR. Default: 30.")] = None,
    hf_ms: Annotated[float | None, Option(metavar="MS", help="Amplitude of breathing in RR. Default: 20.")] = None,
    noise_uv: Annotated[float | None, Option(metavar="UV", help="RMS of white noise. Default: 8.")] = None,
    muscle_uv: Annotated[float | None, Option(metavar="UV", help="RMS of muscle bursts. Default: none.")] = None,
    hum_uv: Annotated[float | None, Option(metavar="UV", help="Amplitude of mains hum. Default: 15.")] = None,
    hum_hz: Annotated[float | None, Option(metavar="HZ", help="Default: 50.")] = None,
    ectopic_percent: Annotated[float | None, Option(metavar="N", help="Share of early beats. Default: none.")] = None,
    late_potential_uv: Annotated[float | None, Option(metavar="UV", help="Its RMS. Default: none.")] = None,
    late_potential_ms: Annotated[float | None, Option(metavar="MS", help="Its length. Default: 40.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="The same seed gives the same file. Default: 0.")] = None,
    config: Config = None,
) -> None:
    """Write a synthetic ECG to a file.

    Its true beats go to OUT.beats. It never overwrites.
    """
    from heartwire.settings import load
    from heartwire_acquisition.simulation.files import write_simulated

    if not 1 <= seconds <= _LONGEST_S:
        raise Refusal(f"Cannot simulate {seconds:g} s. Give --seconds between 1 and {_LONGEST_S} (25 hours).")
    flags = {
        "leads": leads,
        "heart_rate_bpm": heart_rate_bpm,
        "lf_ms": lf_ms,
        "hf_ms": hf_ms,
        "noise_uv": noise_uv,
        "muscle_uv": muscle_uv,
        "hum_uv": hum_uv,
        "hum_hz": hum_hz,
        "ectopic_percent": ectopic_percent,
        "late_potential_uv": late_potential_uv,
        "late_potential_ms": late_potential_ms,
        "seed": seed,
    }
    written = write_simulated(out, load(config, {"simulator": flags}).simulator, seconds, _warn)
    print(f"Wrote {seconds:g} s of simulated ECG: {', '.join(map(str, written))}.")


def _warn(warning: str) -> None:
    print(f"heartwire: {warning}", file=sys.stderr)
