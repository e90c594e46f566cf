"""A board that BrainFlow drives: OpenBCI's, and the others that have ECG channels."""

import difflib
import warnings
from contextlib import suppress
from time import time as unix_time
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field

from heartwire_acquisition.clock import now
from heartwire_acquisition.sources.scale import Scale
from heartwire_acquisition.sources.stamped import StampedTrack
from heartwire_acquisition.sources.threaded import ThreadedSource
from heartwire_records.formats.channels import Channel, choose
from heartwire_records.formats.options import ReadOptions
from heartwire_records.refusal import Refusal
from heartwire_records.samples import MAX_FS, MIN_FS

if TYPE_CHECKING:
    from heartwire_acquisition.daemon.job import Job

_COUNTER_STEPS = {"cyton": 1, "cyton_daisy": 2, "synthetic": 1}  # other boards count in their own ways, or not at all
_COUNTER_WRAP = 256
_ON_A_PORT = ("cyton", "cyton_daisy", "ganglion", "freeeeg32", "freeeeg128", "ironbci_32", "shimmer3")
_PULL_EVERY_S = 0.02
_DEAD_S = 5.0


class Settings(Scale):
    mac_address: str = Field("", description="Of a board on Bluetooth, where several are within reach.")
    serial_number: str = Field("", description="Likewise, for boards that BrainFlow knows by their number.")
    ip_address: str = Field("", description="Of a board on Wi-Fi.")
    ip_port: int = Field(0, ge=0, le=65_535, description="The port to which a board on Wi-Fi sends.")


def open_source(job: "Job") -> "Board":
    return Board(job)


class Board(ThreadedSource):
    def __init__(self, job: "Job") -> None:
        self._library = library = _library()
        boards = _boards(library)
        self._kind = kind = _plain(job.target or "")
        if kind not in boards:
            near = difflib.get_close_matches(kind, boards, 1)
            raise Refusal(
                f"BrainFlow has no board '{job.target}' with ECG channels. "
                + (f"Did you mean {near[0]}?" if near else f"Choose from {', '.join(boards)}.")
            )
        if kind in _ON_A_PORT and not job.board.port:
            raise Refusal(f"A {kind} needs its port. Find it with `heartwire devices`, and give it with --port.")
        self._id = boards[kind]
        self._rows = library.BoardShim.get_board_descr(self._id)
        self._parameters = library.BrainFlowInputParams()
        where = job.brainflow.model_dump(exclude=set(Scale.model_fields))
        vars(self._parameters).update(where, serial_port=job.board.port or "")
        # Most boards call every input an ECG channel, wired or not, so only the first is taken unasked.
        inputs = [Channel(number + 1, f"ECG{number + 1}", "uV") for number in range(len(self._rows["ecg_channels"]))]
        try:
            chosen = choose(inputs, ReadOptions(leads=job.leads or "1"))[0]
        except Refusal as refusal:
            raise Refusal(f"Cannot use the {kind}: {refusal}") from None
        self._lead_rows = [self._rows["ecg_channels"][channel.column - 1] for channel in chosen]
        fs = job.brainflow.fs or self._rows["sampling_rate"]
        if not MIN_FS <= fs <= MAX_FS:
            raise Refusal(
                f"A {kind} gives {fs:g} samples a second, and Heartwire takes {MIN_FS:g} to {MAX_FS:g} from BrainFlow. "
                "Use another board."
            )
        layout = job.brainflow.layout(chosen, fs, "<f4")
        super().__init__(f"{kind} on {job.board.port}" if job.board.port else kind, layout)
        if kind == "synthetic":
            self.origin = "simulator"

    def follow(self) -> None:
        board = self._library.BoardShim(self._id, self._parameters)
        try:
            board.prepare_session()
            board.start_stream()
            self._listen(board)
        except self._library.BrainFlowError as error:
            cause = str(error).split(":")[0].removesuffix("_ERROR").replace("_", " ").lower()
            raise Refusal(
                f"BrainFlow cannot start the {self.name} ({cause}). Switch the board on, check its port or address, "
                "and close any other program that uses it."
            ) from None
        finally:
            self.connected = False
            with suppress(self._library.BrainFlowError):
                board.release_session()

    def _listen(self, board: Any) -> None:
        step = _COUNTER_STEPS.get(self._kind)
        track = self.resume(StampedTrack(self.layout, _COUNTER_WRAP // step if step else 1))
        self.connected, self.problem = True, None
        heard_at, unix_to_now_s = now(), now() - unix_time()
        counter: int | None = None
        while not self.stopping.wait(_PULL_EVERY_S):
            data, skipped = board.get_board_data(), None
            if data.shape[1]:
                heard_at = now()
                if step:
                    counters = data[self._rows["package_num_channel"]].astype(np.int64)
                    steps = np.diff(counters, prepend=counters[0] - step if counter is None else counter)
                    skipped, counter = (steps - step) % _COUNTER_WRAP // step, counters[-1]
            elif now() - heard_at > _DEAD_S:
                raise Refusal(f"Nothing arrives from the {self.name}. Check its power; it is joined again by itself.")
            # BrainFlow stamps each sample with the date on which it arrived, and the date can be set.
            if abs((offset_s := now() - unix_time()) - unix_to_now_s) > 0.05:
                unix_to_now_s = offset_s
            moments = data[self._rows["timestamp_channel"]] + unix_to_now_s
            self.deliver(track.place(data[self._lead_rows].T, moments, now(), skipped))


def _library() -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):  # of its own use of pkg_resources
            from brainflow import board_shim

            board_shim.BoardShim.disable_board_logger()
    except (ImportError, OSError) as error:
        raise Refusal(f"BrainFlow did not load ({error}). Install Heartwire with its extra, `brainflow`.") from None
    return board_shim


def _boards(library: Any) -> dict[str, int]:
    """Those with ECG channels. BrainFlow's relays, which stream or replay another board, have none of their own."""
    return {
        _plain(board.name): board.value
        for board in library.BoardIds
        if board.value >= library.BoardIds.SYNTHETIC_BOARD
        and "ecg_channels" in library.BoardShim.get_board_descr(board)
    }


def _plain(name: str) -> str:
    return name.strip().lower().replace("-", "_").replace(" ", "_").removesuffix("_board")
