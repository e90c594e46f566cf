import io
import re
from datetime import UTC, datetime

import numpy as np
import pytest
from pypdf import PdfReader

from heartwire_dashboard.reports import fonts, hrv_sections
from heartwire_dashboard.reports.bidi import in_visual_order
from heartwire_dashboard.reports.contents import document_of
from heartwire_dashboard.reports.document import Charts, Document, Table
from heartwire_dashboard.reports.pdf_pages import as_pdf
from heartwire_dashboard.reports.report import write_report
from heartwire_pipeline.analysis import analyze
from heartwire_pipeline.edits import Edit, Edits
from heartwire_pipeline.settings import PipelineSettings
from heartwire_records.recording.subject import Subject
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Event, Gap
from tests.support.analysis_inputs import breathing, ecg, flat, intervals
from tests.support.needs import need

DEFAULTS = PipelineSettings()
MARKUP = "<img src=x onerror=go()>"
NAMES = "Zoë Dvořák", "Иванова", "Παπάς", "山田たろう", "王伟", "김민준"
SUBJECT = Subject("=1+1", " ".join(NAMES), "1961-07-02", "female", f"{MARKUP} &amp; <b>bold</b>")
SECTIONS = "Subject", "Signal quality", "Strips", "Events and alarms", "variability", "Segments", "ST and QT"


@pytest.fixture(scope="module")
def analysis():
    recording, _ = ecg(
        70,
        {"leads": 3, "ectopic_percent": 3},
        name=f"{MARKUP}.hw",
        events=(Event(1, 30.0, f"{MARKUP} $x_$ 傾斜"),),
        gaps=(Gap(28_000, 1000, False, "test"),),
        started=datetime(2026, 3, 4, 12, tzinfo=UTC),
    )
    return analyze(recording, DEFAULTS, Edits([Edit("exclude", start=60.0, end=62.0)]))


def written(analysis, path, subject=None):
    write_report(analysis, path, subject)
    return path


def pages_of(pdf):
    return [" ".join(page.extract_text().split()) for page in PdfReader(pdf).pages]


def check_contents(text, analysis):
    values = f"{analysis.hrv.rmssd_ms:.1f} ms", f"{analysis.qt.qt_ms:.0f} ms", f"{analysis.saecg.noise_uv:.2f} µV"
    stated = "age 64", "exclude × 1", 'rr_filter="lipponen"', "not a medical device", "Signal-averaged"
    for words in (*SECTIONS, *NAMES, *values, *stated, SUBJECT.notes, "=1+1", f"{MARKUP}.hw", "$x_$ 傾斜"):
        assert words in text


def test_the_pdf_holds_every_part_and_each_page_says_whose_it_is(analysis, tmp_path):
    need(not fonts.font_warnings(*NAMES), "a TrueType font with CJK letters, such as fonts-wqy-microhei")
    path = written(analysis, tmp_path / "report.pdf", SUBJECT)
    pages = pages_of(path)
    check_contents(" ".join(pages), analysis)
    for number, page in enumerate(pages, 1):
        assert all(words in page for words in ("Иванова", "SIMULATED", "not a medical device"))
        assert f"Page {number} of {len(pages)}" in page
    embedded = [font.get_object() for font in PdfReader(path).pages[0]["/Resources"]["/Font"].values()]
    assert all("/FontFile2" in font["/FontDescriptor"] for font in embedded)


def test_the_html_stands_alone_and_users_words_stay_text(analysis, tmp_path, page):
    path, asked = written(analysis, tmp_path / "report.html", SUBJECT), []
    page.on("request", lambda request: request.url.startswith("data:") or asked.append(request.url))
    page.goto(path.as_uri())
    check_contents(page.inner_text("body"), analysis)
    assert asked == [path.as_uri()]
    assert page.locator("img, script, b, [onerror]").count() == 0
    assert page.locator("svg text", has_text=MARKUP).count() > 0
    strip = page.locator("figure", has_text="25 mm/s").first.locator("svg").bounding_box()
    assert strip["width"] == pytest.approx(185 * 96 / 25.4, abs=1)


def longest_line_mm(pdf):
    """The points of the longest path on the first page."""
    paths = []
    for operands, operator in PdfReader(io.BytesIO(pdf)).pages[0].get_contents().operations:
        if operator == b"m":
            paths.append([])
        if operator in (b"m", b"l"):
            paths[-1].append([float(value) for value in operands])
    return np.array(max(paths, key=len)) * 25.4 / 72


def test_a_strip_is_true_to_scale_on_the_page():
    recording, truth = ecg(7, {"heart_rate_bpm": 60, "lf_ms": 0, "hf_ms": 0, "hum_uv": 0})
    unfiltered = DEFAULTS.changed({"filters": {"notch": False, "highpass": False, "lowpass": False}})
    document = document_of(analyze(recording, unfiltered), Subject())
    (strips,) = [section for section in document.sections if section.title == "Strips"]
    x, y = longest_line_mm(as_pdf(Document("", "", "", "", [strips]))).T
    assert np.ptp(y) == pytest.approx(10 * np.ptp(recording.mv()), abs=0.1)
    for beat in truth:
        near = np.abs(x - x[0] - 25 * beat.time) < 5
        assert x[near][y[near].argmax()] - x[0] == pytest.approx(25 * beat.time, abs=0.15)


@pytest.mark.parametrize(
    ("data", "suffix"),
    [
        (flat(0), ".html"),
        (flat(1), ".pdf"),
        (flat(5000), ".pdf"),
        (intervals([]), ".pdf"),
        (intervals([800] * 3), ".html"),
    ],
)
def test_next_to_no_signal_still_gives_a_report_that_says_why(data, suffix, tmp_path):
    path = written(analyze(data, DEFAULTS), tmp_path / f"report{suffix}")
    text = " ".join(pages_of(path)) if suffix == ".pdf" else path.read_text(encoding="utf-8")
    assert "Needs" in text
    assert not re.search(r"\b(None ms|nan|inf)\b", re.sub("<svg.*?</svg>", "", text, flags=re.DOTALL))


def test_a_list_of_intervals_has_no_ecg_pages_and_many_segments_become_a_table(tmp_path):
    settings = DEFAULTS.changed({"hrv": {"segment_window_s": 20}})
    text = " ".join(pages_of(written(analyze(intervals(breathing(1500)), settings), tmp_path / "report.pdf")))
    assert all(f"{start}–{start + 20} s" in text for start in range(0, 1200, 20))
    assert "Spectrogram" in text
    assert not any(title in text for title in ("Strips", "ST and QT", "Signal-averaged"))


def test_each_of_a_few_segments_has_its_values_and_its_figures():
    events = tuple(Event(number, 100.0 * number, f"stage {number}") for number in range(1, 9))
    section = hrv_sections.segments_section(analyze(intervals(breathing(1200), events=events), DEFAULTS))
    labels = ["start", *(event.label for event in events)]
    assert [label for part in section.parts if isinstance(part, Table) for label in part.head[1:]] == labels
    assert [part.title.split(" (")[0] for part in section.parts if isinstance(part, Charts)] == labels


def test_the_longest_labels_and_notes_fit_on_pages(tmp_path):
    events = tuple(Event(number, float(number), "W\n" * 500 if number % 2 else "W" * 1000) for number in range(1, 7))
    subject = Subject("9" * 200, "W" * 200, notes="line\n" * 1000 + "שלום עולם " * 500)
    data = intervals([1000] * 7, events=events)
    pages = pages_of(written(analyze(data, DEFAULTS), tmp_path / "report.pdf", subject))
    assert " ".join(pages).count("line") >= 1000


@pytest.mark.parametrize(("name", "shown", "warned"), [("a\U0010fffdb", "a[U+10FFFD]b", 1), ("Zoë", "Zoë", 0)])
def test_a_letter_that_no_font_has_is_spelled_out_with_a_warning(name, shown, warned, tmp_path):
    path, warnings = tmp_path / "report.pdf", []
    write_report(analyze(intervals([]), DEFAULTS), path, Subject(name=name), warnings.append)
    assert shown in pages_of(path)[0]
    assert pages_of(path)[0].count("no installed font") == len(warnings) == warned


def test_hebrew_is_turned_round_and_arabic_is_joined_too():
    assert in_visual_order("Mr דוד לוי, 42") == "Mr יול דוד, 42"
    # Ain initial, lam medial, yeh final, from right to left.
    assert in_visual_order("علي") == "\ufef2\ufee0\ufecb"


def test_a_report_that_cannot_be_written_is_refused_and_leaves_nothing(tmp_path):
    (tmp_path / "taken.html").mkdir()
    for name, words in (("taken.html", "Cannot write"), ("report.docx", ".pdf")):
        with pytest.raises(Refusal, match=words):
            written(analyze(intervals([]), DEFAULTS), tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == ["taken.html"]
