"""The table of file formats. Reading, listing, exporting and every list of suffixes derive from it.

It names each format's code and does not import it, so that `--help` can list suffixes without loading numpy.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Flag, auto
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from heartwire_records.formats.interface import Reader, Writer


class Holds(Flag):
    """What a format's writer can keep."""

    NOTHING = 0
    LEADS = auto()  # any number of leads, in mV
    ONE_LEAD = auto()  # a single lead, in counts
    INTERVALS = auto()  # a list of intervals with no ECG behind it
    BEATS = auto()
    SUBJECT = auto()


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]  # a folder's files with these are listed; the first is the one that is written
    reader: str  # a Reader, as "module:NAME" in this package
    writer: str = ""  # a Writer, likewise
    holds: Holds = Holds.NOTHING
    companions: tuple[str, ...] = ()  # the suffixes of the files that go with it, under the same name

    def load_reader(self) -> "Reader":
        return resolve_name(f"{__package__}.{self.reader}")

    def load_writer(self) -> "Writer":
        return resolve_name(f"{__package__}.{self.writer}")


_ANNOTATED = Holds.LEADS | Holds.BEATS | Holds.SUBJECT
_RR = Holds.INTERVALS | Holds.BEATS

# Where two readers recognise a file on equal evidence, the earlier one gets it.
FORMATS = (
    Format("ECGLab intervals", (".irr",), "ecglab:IRR", companions=(".evn",)),
    Format("ECGLab R peaks", (".onr",), "ecglab:ONR", companions=(".evn",)),
    Format("Heartwire recording", (".hw",), "hw:READER"),
    Format("EDF+", (".edf", ".rec"), "edf:READER", "writers.edf:EDF", _ANNOTATED),
    Format("BDF+", (".bdf",), "edf:READER", "writers.edf:BDF", _ANNOTATED),
    Format("WFDB", (".hea",), "wfdb_record:READER", "writers.wfdb:WRITER", _ANNOTATED, (".dat", ".atr")),
    Format("WFDB annotations", (), "wfdb_beats:READER"),
    Format("ISHNE Holter", (".ishne",), "ishne:READER"),
    Format("XDF", (".xdf",), "xdf:READER"),
    Format("Biopac", (".acq",), "acq:READER"),
    Format("BrainVision", (".vhdr",), "brainvision:READER", companions=(".eeg", ".vmrk")),
    Format("Garmin FIT", (".fit",), "fit:READER"),
    Format("Excel workbook", (".xlsx",), "workbook:READER"),
    Format("MATLAB", (".mat",), "mat:READER"),
    Format("NumPy", (".npy", ".npz"), "npy:READER"),
    Format("Polar HRM", (".hrm",), "text.layouts.recorders:HRM"),
    Format("OpenSignals", (), "text.layouts.opensignals:READER"),
    Format("Holter text", (), "text.layouts.recorders:HOLTER"),
    Format("LabChart text", (), "text.layouts.labchart:READER"),
    Format("Biopac text", (), "text.layouts.biopac:READER"),
    Format("OpenBCI text", (), "text.layouts.openbci:GUI"),
    Format("BrainFlow text", (), "text.layouts.openbci:BRAINFLOW"),
    Format("Shimmer text", (), "text.layouts.shimmer:READER"),
    Format("PhysioZoo text", (), "text.layouts.physiozoo:READER"),
    Format("Kubios export", (), "text.layouts.kubios:READER"),
    Format("OpenHRV", (), "text.layouts.openhrv:READER"),
    Format("Withings and Fitbit", (), "text.layouts.watches:READER"),
    Format("BioSPPy text", (), "text.layouts.biosppy:READER"),
    Format("Apple Watch", (), "text.layouts.apple:READER"),
    Format("Arduino log", (), "text.layouts.arduino:READER"),
    Format("CSV", (".csv", ".tsv", ".dat", ".asc"), "text.read:READER", "writers.text:CSV", Holds.LEADS | _RR),
    Format("RR intervals", (".txt", ".rr", ".rri", ".ibi", ".nn"), "text.read:READER", "writers.text:RR", _RR),
    Format("Board words (.ecg)", (".ecg",), "words:READER", "writers.words:WRITER", Holds.ONE_LEAD, (".evn",)),
)

SUFFIXES = tuple(dict.fromkeys(suffix for format in FORMATS for suffix in format.suffixes))
WRITABLE = {format.suffixes[0]: format for format in FORMATS if format.writer}


def formats_of(path: Path) -> list[Format]:
    """The formats that a file's suffix suggests."""
    return [format for format in FORMATS if path.suffix.lower() in format.suffixes]


def holding(needed: Holds) -> list[str]:
    """The suffixes of the formats that can be written with all that is `needed`."""
    return [suffix for suffix, format in WRITABLE.items() if needed in format.holds]


def either(suffixes: Iterable[str]) -> str:
    """As `.edf, .bdf or .hea`."""
    return " or ".join(", ".join(suffixes).rsplit(", ", 1))
