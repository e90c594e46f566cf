"""Kubios's export: its results, and then each sample's intervals in columns beside the spectra."""

from dataclasses import replace
from itertools import dropwhile, takewhile

from heartwire_records.formats.channels import one_of
from heartwire_records.formats.interface import text_layout
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.text.cells import kind_of, tidy
from heartwire_records.formats.text.decoding import Text
from heartwire_records.formats.text.dialect import split
from heartwire_records.formats.text.preamble import Stated
from heartwire_records.formats.text.readings import read_table
from heartwire_records.formats.text.table import TextTable
from heartwire_records.refusal import Refusal
from heartwire_records.series import Intervals, Recording


def is_kubios(text: Text) -> bool:
    top = "\n".join(text.top(6))
    return "HRV ANALYSIS RESULTS" in top or ("Kubios HRV" in top and "RR INTERVAL DATA" in text.head)


def read_kubios(text: Text, options: ReadOptions) -> Recording | Intervals:
    lines = dropwhile(lambda line: "RR INTERVAL DATA" not in line, text.raw_lines())
    lines = dropwhile(lambda line: "RR interval" not in line, lines)
    names, units = next(lines, ""), next(lines, "")
    separator = max(";\t,", key=names.count)
    places = [at for at, cell in enumerate(split(names, separator)) if at and tidy(cell) == "RR interval"]
    if not places:
        raise Refusal("it holds Kubios's results without the intervals. Open the file that Kubios analysed.")
    sample, warnings = one_of(len(places), "Kubios samples", options)
    at = places[sample]
    pairs = ([tidy(cell) for cell in split(line, separator)[at - 1 : at + 1]] for line in lines)
    # Where the spectra are the longer, the intervals' cells are empty.
    rows = takewhile(lambda pair: len(pair) == 2 and kind_of(pair[1]) == "number", pairs)
    unit = "ms" if "(ms)" in "".join(split(units, separator)[at : at + 1]) else "s"
    table = TextTable(Text.of_lines(map("\t".join, rows)), "\t", [("elapsed", ""), ("RR", unit)])
    data = read_table(table, Stated(), replace(options, leads=None))
    return replace(data, kind=f"Kubios export, intervals in {unit}", warnings=(*warnings, *data.warnings))


READER = text_layout(is_kubios, read_kubios)
