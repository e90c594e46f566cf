"""NumPy's `.npy` and `.npz`. Pickled objects are never loaded, as they can run code."""

import zipfile

import numpy as np

from heartwire_records.formats.interface import Probe, Reader
from heartwire_records.formats.libraries import guarded
from heartwire_records.formats.limits import MAX_LOADED_BYTES, check_count
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.variables import Variables, read_variables
from heartwire_records.refusal import Refusal
from heartwire_records.series import Intervals, Recording

_MAGIC = b"\x93NUMPY"


def _is_npz(file: Probe) -> bool:
    """By the name of the archive's first member."""
    name = file.head[30 : 30 + int.from_bytes(file.head[26:28], "little")]
    return file.head.startswith(b"PK\x03\x04") and name.endswith(b".npy")


def read_npy(file: Probe, options: ReadOptions) -> Recording | Intervals:
    with guarded("NumPy file of numbers", "numpy"):
        if _is_npz(file):
            with zipfile.ZipFile(file.path) as archive:
                check_count(sum(part.file_size for part in archive.infolist()), MAX_LOADED_BYTES, "bytes once unpacked")
            with np.load(file.path, allow_pickle=False) as archive:
                arrays = {name: np.asarray(array) for name, array in archive.items()}
        elif b"'|O'" in file.head.partition(b"\n")[0]:
            raise Refusal("it holds Python objects, which are not safe to load. Save an array of numbers.")
        else:
            arrays = {"": np.load(file.path, mmap_mode="r", allow_pickle=False)}
    variables: Variables = {}
    for name, array in arrays.items():
        variables |= {field: array[field] for field in array.dtype.names} if array.dtype.names else {name: array}
    return read_variables("NumPy array", variables, options)


READER = Reader(read_npy, has_signature=lambda file: file.head.startswith(_MAGIC) or _is_npz(file))
