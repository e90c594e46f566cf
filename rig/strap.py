"""Chest straps on a Bluetooth link that exists only in software. No radio and no socket is used.

    radio = Radio(folder)
    strap = radio.add("Polar H10 0A1B2C3D", beats_s, mv)
    System(folder, "run", "--ble", "Polar", env=radio.env)

Each process that is started with `radio.env`, and each of its children, runs the straps for itself (bumble_link.py).
They agree with each other and with the test through the files in the folder.
"""

import os
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

FOLDER_VARIABLE = "HEARTWIRE_RIG_STRAPS"


@dataclass(frozen=True)
class Strap:
    folder: Path

    def leave(self) -> None:
        """Drops the link and goes out of reach. Its heart beats on."""
        (self.folder / "away").touch()

    def come_back(self) -> None:
        (self.folder / "away").unlink()

    @property
    def away(self) -> bool:
        return (self.folder / "away").exists()

    @property
    def commands(self) -> list[str]:
        """What was written to its control point, in hexadecimal."""
        return (self.folder / "commands").read_text().split()

    def elapsed_s(self) -> float:
        """Since it was first asked for data, by any process."""
        with suppress(FileExistsError), (self.folder / "began").open("x") as began:
            began.write(repr(time.time()))
        return time.time() - float((self.folder / "began").read_text())


class Radio:
    def __init__(self, folder: Path) -> None:
        self.folder = folder / "straps"
        self.folder.mkdir()
        rig = Path(__file__).parent
        path = os.pathsep.join(filter(None, [str(rig / "radio"), str(rig.parent), os.environ.get("PYTHONPATH")]))
        self.env = {**os.environ, "PYTHONPATH": path, FOLDER_VARIABLE: str(self.folder)}

    def add(
        self,
        name: str,
        beats_s: ArrayLike,
        mv: ArrayLike = (),
        *,
        fs: float = 130.0,
        head_start_s: float = 0.0,
        lost_frames: ArrayLike = (),
        battery_pct: int = 80,
        needs_pairing: bool = False,
    ) -> Strap:
        """With `mv`, sampled at `fs`, it is a Polar H10. The first `head_start_s` are sent at once, the rest on time.

        Add every strap before the first process starts.
        """
        strap = Strap(self.folder / f"{len(list(self.folder.iterdir())):02X}")
        strap.folder.mkdir()
        (strap.folder / "commands").touch()
        np.savez(
            strap.folder / "strap.npz",
            name=name,
            beats_s=beats_s,
            mv=mv,
            fs=fs,
            head_start_s=head_start_s,
            lost_frames=lost_frames,
            battery_pct=battery_pct,
            needs_pairing=needs_pairing,
        )
        return strap
