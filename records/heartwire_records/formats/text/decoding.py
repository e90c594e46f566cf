"""Bytes as lines of text, in any encoding and with any line ending."""

import codecs
import re
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, pairwise
from pathlib import Path

from heartwire_records.formats.limits import MAX_LINE_LENGTH, MAX_TEXT_BYTES, check_count

_CHUNK = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROLS = bytes(set(range(32)) - set(b"\t\n\r\f\x1a"))
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]


class Text:
    """Text that can be read again and again, a chunk at a time."""

    def __init__(self, chunks: Callable[[], Iterator[str]], size: int) -> None:
        self._chunks, self.size = chunks, size
        self.head = next(chunks(), "")

    @classmethod
    def of_file(cls, path: Path, encoding: str) -> "Text":
        size = path.stat().st_size
        check_count(size, MAX_TEXT_BYTES, "bytes of text")
        return cls(lambda: _chunks_of(path, encoding), size)

    @classmethod
    def of_lines(cls, lines: Iterable[str]) -> "Text":
        """For a layout that is rewritten as a plain table. A long one goes to a temporary file."""
        file = tempfile.SpooledTemporaryFile(32 * _CHUNK)  # noqa: SIM115 (it lives as long as the text)
        ends, lines = [0], iter(lines)
        while batch := list(islice(lines, 4096)):
            file.write("\n".join([*batch, ""]).encode(errors="replace"))
            check_count(file.tell(), MAX_TEXT_BYTES, "bytes of text")
            if file.tell() - ends[-1] >= _CHUNK:
                ends.append(file.tell())
        ends += [file.tell()] * (file.tell() > ends[-1])

        def chunks() -> Iterator[str]:
            for start, end in pairwise(ends):
                file.seek(start)
                yield file.read(end - start).decode()

        text = cls(chunks, ends[-1])
        weakref.finalize(text, file.close)
        return text

    def chunks(self) -> Iterator[str]:
        """Whole lines, each ending in a plain newline. The first chunk is `head`."""
        return iter([self.head]) if self.size < _CHUNK else self._chunks()

    def lines(self) -> Iterator[str]:
        """Every line that is not blank, stripped."""
        return filter(None, map(str.strip, self.raw_lines()))

    def raw_lines(self) -> Iterator[str]:
        for chunk in self.chunks():
            yield from chunk[:-1].split("\n")

    def top(self, count: int) -> list[str]:
        """The first lines, blank or not, each cut to a length at which any pattern is quick."""
        return [line[:4000] for line in self.head[:131_072].split("\n", count)[:count]]


def _chunks_of(path: Path, encoding: str) -> Iterator[str]:
    with path.open(encoding=encoding, errors="replace") as file:
        while chunk := file.read(_CHUNK):
            rest = file.readline(MAX_LINE_LENGTH + 1)
            check_count(len(rest), MAX_LINE_LENGTH, "characters on one line")
            # A logger that lost power leaves zeros, DOS ended with Ctrl-Z, and joined files keep their marks.
            yield (chunk + rest).rstrip("\0\x1a\n").replace("\ufeff", "") + "\n"


def encoding_of(head: bytes) -> str | None:
    """The encoding of a file that starts so, or None if it is not text."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for encoding in ("utf-16-le", "utf-16-be"):
        text = head[:4096].decode(encoding, "replace")
        printable = len(re.findall(r"[ -~\t\r\n]", text))
        if (
            printable >= 0.8 * len(text)
            and re.search(r"\d[\r\n,; ]", text)
            and not re.search(r"[\0-\b\x0e-\x19]", text)
        ):
            return encoding
    body = head.rstrip(b"\0")
    if not body or len(body.translate(None, _CONTROLS)) < 0.995 * len(body):
        return None
    try:
        codecs.getincrementaldecoder("utf-8")().decode(body)
    except UnicodeDecodeError:
        return _code_page(body)
    return "utf-8"


def _code_page(body: bytes) -> str:
    """Numbers read alike in all of them, so a wrong guess can only misspell a name."""
    if not re.search(rb"[\x80-\xff]{3}", body):  # lone accents, as in Western languages
        return "cp1252"
    from charset_normalizer import from_bytes

    worded = b" ".join(re.findall(rb"[A-~]*[\x80-\xff][@-\xff]*", body))
    best = from_bytes(worded[:4096], cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
