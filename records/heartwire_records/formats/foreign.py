"""Formats that are known and not read, so that a refusal can name them."""

import re

from heartwire_records.formats.interface import Probe

_EXPORT = "Export the ECG as EDF or CSV."
# By what the file's first bytes match.
_BINARY = {
    rb"PK\x03\x04.{26}mimetype": "it is an OpenDocument workbook. Save the sheet as CSV or .xlsx.",
    rb"PK\x03\x04": "it is a zip archive, or a damaged workbook. Save the sheet as CSV, or unpack it.",
    rb"\xd0\xcf\x11\xe0": "it is an old (.xls) or locked Excel workbook. Save the sheet as CSV or .xlsx.",
    rb"\x1f\x8b\x08|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a": "it is compressed. Unpack it first.",
    rb"%PDF": f"it is a PDF, which holds a picture and not samples. {_EXPORT}",
    rb"\x89PNG|\xff\xd8\xff[\xdb\xe0-\xef]|GIF8[79]a": f"it is a picture, and holds no samples. {_EXPORT}",
    rb"MATLAB 7\.3": "it is a MATLAB 7.3 file, which is HDF5 and is not read. Save it with save(name, '-v7').",
    rb"\x89HDF": "it is an HDF5 file. Export it as EDF or text.",
    rb".{128}DICM": f"it is a DICOM file, which is not read. {_EXPORT}",
    rb".{16}SCPECG": f"it is an SCP-ECG file, which is not read. {_EXPORT}",
    rb"ALIVE\0": f"it is a Kardia (AliveCor) .atc file, which is not read. {_EXPORT}",
    rb"@.MFR ": f"it is an MFER file, which is not read. {_EXPORT}",
    rb"GDF \d\.\d": f"it is a GDF file, which is not read. {_EXPORT}",
    rb"CFWB": "it is LabChart's binary export, which is not read. Export it as LabChart text or MATLAB.",
    rb"RIFF.{4}WAVE": f"it is a WAV sound file, which is not read. {_EXPORT}",
}
_BY_SUFFIX = {
    ".adicht": "it is LabChart's own file, which is not read. Export it as LabChart text or MATLAB.",
    ".dcm": _BINARY[rb".{128}DICM"],
    ".scp": _BINARY[rb".{16}SCPECG"],
}
_MARKUP = re.compile(r"\s*<(\?xml|!--|!doctype|[a-z][\w:.-]*(\s[^<>]*)?>(?=.*</)|[a-z][\w:.-]*\s+xmlns)", re.I | re.S)


def foreign_reason(file: Probe) -> str | None:
    if reason := next((reason for magic, reason in _BINARY.items() if re.match(magic, file.head, re.DOTALL)), None):
        return reason
    for encoding in filter(None, (file.encoding, "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")):
        if _MARKUP.match(file.head.decode(encoding, "replace").lstrip("\ufeff")):
            return f"it is XML, which is not read. {_EXPORT}"
    if not file.encoding:
        return _BY_SUFFIX.get(file.suffix)
    text = file.head.decode(file.encoding, "replace")
    is_one_list = text.count("[") == text.count("{") == 1 and text.count("\n") > 20  # that reads as a column
    if re.match(r'\s*(\[\s*)?\{\s*"', text) and not is_one_list:
        return "it is JSON, which is not read. Save its samples or intervals as CSV."
    return None
