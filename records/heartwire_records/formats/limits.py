"""How much a file may hold. Each limit is checked before the memory or time that it guards is spent."""

from heartwire_records.refusal import Refusal
from heartwire_records.samples import MIN_FS

MAX_FILE_FS = 50_000.0
MAX_DAYS = 31
MAX_SECONDS = MAX_DAYS * 86_400.0
MAX_CHANNELS = 1024
MAX_FRAME_SAMPLES = 2**23  # in one WFDB frame or EDF data record
MAX_GAPS = 100_000
MAX_EVENTS = 200_000
MAX_INTERVALS = 5_000_000
MAX_TEXT_BYTES = 2 * 2**30
MAX_TEXT_VALUES = 250_000_000
MAX_LINE_LENGTH = 16 * 2**20
MAX_HEADER_BYTES = 2**20
MAX_LOADED_BYTES = 2 * 2**30  # of a format whose library holds it in memory whole
MAX_WORKBOOK_BYTES = 512 * 2**20


def check_extent(fs: float, length: float) -> None:
    if not MIN_FS <= fs <= MAX_FILE_FS:
        raise Refusal(
            f"its rate is {fs:g} Hz, and an ECG needs {MIN_FS:g} to {MAX_FILE_FS:g} Hz. "
            "Check the rate, or export the ECG again at a rate in that range."
        )
    if length / fs > MAX_SECONDS:
        raise Refusal(
            f"it spans {length / fs / 86_400:.0f} days, and the limit is {MAX_DAYS}. Check its times, or split it."
        )


def check_count(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise Refusal(f"it holds more than {limit:,} {what}, which is the limit. Split it, or export less of it.")
