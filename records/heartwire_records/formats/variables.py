"""Named arrays, as MATLAB and NumPy save them, read as a table."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from heartwire_records.formats.limits import MAX_CHANNELS, check_count
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.text.headings import Column, name_and_unit, seconds_per
from heartwire_records.formats.text.preamble import Stated, stated_in
from heartwire_records.formats.text.readings import read_table
from heartwire_records.formats.text.table import Rows
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Counts
from heartwire_records.series import Intervals, Recording

Variables = dict[str, np.ndarray]  # a struct's fields are named `outer.inner`

_CHUNK_ROWS = 100_000


class ArrayTable:
    event_column: Column | None = None

    def __init__(self, headings: Sequence[tuple[str, str]], arrays: Sequence[Counts]) -> None:
        check_count(len(arrays), MAX_CHANNELS, "columns")
        self.columns = [Column(at, "number", *heading) for at, heading in enumerate(headings)]
        self.first_cells = [""] * len(arrays)
        self.row_estimate = len(arrays[0])
        self._arrays = arrays

    def rows(self, wanted: Sequence[Column], text_column: int | None = None) -> Iterator[Rows]:
        step = min(_CHUNK_ROWS, 32 * _CHUNK_ROWS // len(self.columns))
        for first in range(0, self.row_estimate, step):
            with np.errstate(invalid="ignore", over="ignore"):
                values = np.column_stack([self._arrays[c.index][first : first + step].astype(float) for c in wanted])
                values[~(np.abs(values) < 1e30)] = np.nan
            yield Rows(first, values)


def read_variables(kind: str, variables: Variables, options: ReadOptions) -> Recording | Intervals:
    """The array that is asked for, or named as an ECG or as beats, or longest; with those that are as long as it."""
    arrays = {name: np.squeeze(v) for name, v in variables.items() if v.dtype.kind in "iuf" and v.size > 1}
    tables = {name: _in_columns(array) for name, array in arrays.items() if array.ndim <= 2}
    if not tables:
        raise Refusal("it holds no list or table of numbers. Save the ECG or the intervals as one.")
    wanted = {item.casefold(): item for item in options.wanted_leads}
    asked = [name for name in tables if name.casefold() in wanted or _short(name).casefold() in wanted]
    main = asked[0] if asked else max(tables, key=lambda name: _rank(name, len(tables[name]), options))
    beside = [name for name, table in tables.items() if len(table) == len(tables[main])]
    if asked:
        beside = [name for name in beside if name in asked or _column(name).says_time]
        names = {spelling.casefold() for name in asked for spelling in (name, _short(name))}
        options = replace(options, leads=[item for key, item in wanted.items() if key not in names])
        if len(asked) == len(wanted) and all(tables[name].shape[1] == 1 for name in asked):
            options = replace(options, leads=[str(beside.index(name) + 1) for name in asked if name in beside])
    check_count(sum(tables[name].shape[1] for name in beside), MAX_CHANNELS, "columns")
    headings = [heading for name in beside for heading in _headings(name, tables[name].shape[1], variables)]
    table = ArrayTable(headings, [column for name in beside for column in tables[name].T])
    data = read_table(table, _stated(variables, main), options)
    others = ", ".join(name[:40] for name in tables if name not in beside)[:400]
    notes = [f"These variables were left out: {others}. Choose with --leads."] if others and not asked else []
    return replace(data, kind=f"{kind}, {data.kind.replace(' in text', '')}", warnings=(*notes, *data.warnings))


def _in_columns(array: np.ndarray) -> np.ndarray:
    return array[:, None] if array.ndim == 1 else array if array.shape[0] >= array.shape[1] else array.T


def _short(name: str) -> str:
    return name.rpartition(".")[2]


def _column(name: str) -> Column:
    return Column(0, "number", *name_and_unit(_short(name)))


def _rank(name: str, length: int, options: ReadOptions) -> tuple[int, int]:
    column = _column(name)
    says = {
        "beats": column.says_beats,
        "intervals": column.says_interval,
        "samples": length >= 100 and replace(column, name=name).channel.spells_ecg and column.channel.says_ecg,
    }
    if options.read_as:
        return says[options.read_as], length
    if says["intervals"]:  # beside the plain list may stand longer ones that are derived from it
        return 2 + (column.words in ("rr", "ibi", "nn")), length
    return 5 if says["samples"] else 4 if length > 5000 and not column.says_time else int(says["beats"]), length


def _words(variables: Variables, pattern: str, count: int) -> list[str]:
    """A list of `count` texts under such a name, or empty ones."""
    found = (
        v for name, v in variables.items() if v.dtype.kind == "U" and re.fullmatch(pattern, _short(name).casefold())
    )
    return next(([text.strip() for text in v.ravel().tolist()] for v in found if v.size == count), [""] * count)


def _headings(name: str, width: int, variables: Variables) -> list[tuple[str, str]]:
    column = _column(name)
    if column.says_time and width == 1:
        return [(column.name, column.unit)]
    labels = _words(variables, r"labels?|(ch|chan|channel|lead|sig|signal)_?(names?|labels?)|channels|leads", width)
    units = _words(variables, r"units?", width)
    own = column.name if width == 1 or column.channel.spells_ecg else ""
    return [(label or own, column.unit or unit) for label, unit in zip(labels, units, strict=True)]


def _stated(variables: Variables, main: str) -> Stated:
    """The rate, from the scalars that lie nearest to the array, as in the same struct."""
    scalars = {name: float(v.item()) for name, v in variables.items() if v.size == 1 and v.dtype.kind in "iuf"}
    if "isi" in scalars and (unit := seconds_per(_words(variables, "isi_units", 1)[0])) and scalars["isi"] > 0:
        return Stated(float(f"{1 / (scalars['isi'] * unit):.9g}"))  # Biopac's time a sample
    rates = {}
    for name, value in scalars.items():
        words = re.sub(r"^e[ck]g ?| ?(e[ck]g|hz)$", "", _short(name).casefold().replace("_", " "))
        if re.fullmatch(r"(fs|sr|sf|sfreq|srate|fsample|rate|freq|frequency|samp\w* ?(rate|freq\w*))", words):
            rates[name] = stated_in([f"fs={value:f}"]).fs
    near = {fs for name, fs in rates.items() if name.rpartition(".")[0] == main.rpartition(".")[0]}
    found = near or set(rates.values())
    return Stated(found.pop() if len(found) == 1 else None)
