"""What a format's module gives to the table: a `Reader`, and a `Writer` if it can be exported."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.text.decoding import Text, encoding_of
from heartwire_records.series import Intervals, Recording

HEAD_BYTES = 65_536


class Probe:
    """A file whose format is being found. All readers share what is read of it."""

    def __init__(self, path: Path) -> None:
        self.path, self.suffix, self.size = path, path.suffix.lower(), path.stat().st_size
        with path.open("rb") as file:
            self.head = file.read(HEAD_BYTES)

    @cached_property
    def encoding(self) -> str | None:
        """None for a binary file."""
        return encoding_of(self.head)

    @cached_property
    def text(self) -> Text:
        assert self.encoding
        return Text.of_file(self.path, self.encoding)


@dataclass(frozen=True)
class Reader:
    """Every format's `has_signature` is tried first, then every `has_layout`, and last every `could_be`."""

    read: Callable[[Probe, ReadOptions], Recording | Intervals]
    has_signature: Callable[[Probe], bool] = lambda file: False  # a magic number, or evidence as good
    has_layout: Callable[[Probe], bool] = lambda file: False  # its structure fits
    could_be: Callable[[Probe], bool] = lambda file: False  # nothing rules it out
    misnamed: Mapping[str, str] = field(default_factory=dict)  # by suffix, why an unrecognised binary file is refused
    named_files: Callable[[Path], list[Path]] = lambda path: []  # companions beyond those in the table
    header_of: Callable[[Path], Path | None] = lambda path: None  # the file to open when a companion is given


def text_layout(matches: Callable[[Text], bool], read: Callable[[Text, ReadOptions], Recording | Intervals]) -> Reader:
    """The reader of one tool's text files, in any encoding."""
    return Reader(
        lambda file, options: read(file.text, options),
        has_layout=lambda file: bool(file.encoding) and matches(file.text),
    )


@dataclass(frozen=True)
class Writer:
    """`write` takes the data, its `Extras`, and an open binary file for the output and for each companion."""

    write: Callable[..., None]
    companions: Callable[[Path], list[Path]] | None = None  # where they cannot simply take the output's name
