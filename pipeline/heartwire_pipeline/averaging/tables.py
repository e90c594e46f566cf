"""An average as CSV text."""

import csv
import io
from collections.abc import Callable, Iterable
from typing import Any

from heartwire_pipeline.averaging.average import Average
from heartwire_records.formats.spreadsheet import as_cell
from heartwire_records.plain import plain

_SERIES = ("beat", "filtered_uv", "noise_curve_uv", "noise_curve_beats")


def waveform_csv(average: Average) -> str:
    """A row a sample: its time, each lead, and the filtered vector magnitude where there is one."""
    suffix = "_mv" if average.unit == "mV" else ""
    columns = [("time_ms", average.time_ms.round(3))]
    columns += [(as_cell(name + suffix), lead) for name, lead in zip(average.leads, average.beat, strict=False)]
    columns += [("filtered_uv", average.filtered_uv)] if average.filtered_uv.size else []
    return _text([name for name, _ in columns], zip(*(values.tolist() for _, values in columns), strict=True))


def noise_csv(average: Average) -> str:
    return _text(["beats", "noise_uv"], zip(average.noise_curve_beats, average.noise_curve_uv.tolist(), strict=True))


def measures_csv(average: Average) -> str:
    """A row for each field of the record but its series. What could not be measured is left empty."""
    values = {name: value for name, value in plain(average).items() if name not in _SERIES}
    values |= {f"rejected_{reason}": count for reason, count in values.pop("rejected").items()}
    values |= {name: "; ".join(map(str, value)) for name, value in values.items() if isinstance(value, list)}
    return _text(["name", "value"], ((name, as_cell(v) if isinstance(v, str) else v) for name, v in values.items()))


TABLES: dict[str, Callable[[Average], str]] = {"average": waveform_csv, "noise": noise_csv, "measures": measures_csv}


def _text(header: list[str], rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()
