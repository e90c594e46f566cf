"""Writes the synthetic ECG to a file, and its true beats beside it."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from heartwire_acquisition.simulation.heart import simulated
from heartwire_acquisition.simulation.rhythm import TrueBeat
from heartwire_acquisition.simulation.settings import SimulatorSettings
from heartwire_records.formats.export import checked_paths, export
from heartwire_records.formats.table import WRITABLE, Holds, either, holding
from heartwire_records.recording.writer import write_recording
from heartwire_records.refusal import Refusal


def write_simulated(out: Path, settings: SimulatorSettings, seconds: float, warn: Callable[[str], None]) -> list[Path]:
    """Returns the files written. The beats' suffix keeps them from being taken for a record when a folder is read."""
    suffix = out.suffix.lower()
    if suffix not in (".hw", *WRITABLE):
        raise Refusal(f"Cannot write '{out.name}'. End its name in one of .hw, {', '.join(WRITABLE)}.")
    if suffix in holding(Holds.ONE_LEAD) and settings.leads > 1:
        others = either([".hw", *holding(Holds.LEADS)])
        raise Refusal(f"An {suffix} holds only the board's one lead. Write three leads to {others}.")
    truth = out.with_name(f"{out.name}.beats")
    paths = [out] if suffix == ".hw" else checked_paths(simulated(settings, 1)[0], out, overwrite=True)
    for path in (*paths, truth):
        if os.path.lexists(path):
            raise Refusal(f"{path} already exists, and nothing is overwritten. Choose another name.")

    recording, beats = simulated(settings, seconds)
    if suffix == ".hw":
        write_recording(out, replace(recording, settings={"simulator": settings.model_dump()}))
    else:
        export(recording, out, [(beat.time, beat.label, beat is beats[0]) for beat in beats], warn=warn)
    _write_truth(truth, beats, settings)
    return [*paths, truth]


def _write_truth(path: Path, beats: list[TrueBeat], settings: SimulatorSettings) -> None:
    made_with = " ".join(f"{name}={value}" for name, value in settings.model_dump(mode="json").items())
    lines = [f"# Simulated by Heartwire with {made_with}", "time,label", *(f"{b.time:.6f},{b.label}" for b in beats)]
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write("\n".join(lines) + "\n")
    except OSError as error:
        raise Refusal(f"Cannot write {path}: {error.strerror}. Choose a folder that has room.") from None
