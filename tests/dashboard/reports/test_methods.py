"""What a reviewer reads: the methods paragraph, the published values and the further sections."""

from importlib.metadata import version

import numpy as np
import pytest

from heartwire.settings import load
from heartwire_dashboard.figures import hrv as figures
from heartwire_dashboard.figures.theme import PRINT
from heartwire_dashboard.reports.contents import document_of
from heartwire_dashboard.reports.document import Charts
from heartwire_dashboard.reports.hrv_tables import normals
from heartwire_dashboard.reports.methods import methods
from heartwire_pipeline.analysis import analyze
from heartwire_pipeline.hrv.detrending import detrended
from heartwire_pipeline.hrv.normal_values import caveat
from heartwire_records.recording.subject import Subject
from tests.support.analysis_inputs import intervals
from tests.support.rr import following, hrv_of, listed, sine, two_waves


def analysed(config=None, **hrv):
    rr_ms = two_waves(seconds=300)[:350]
    rr_ms[100:102] += -300, 300
    return analyze(intervals(rr_ms), load(config, {"hrv": hrv}))


@pytest.mark.parametrize(
    ("config", "hrv", "phrases"),
    [
        (
            None,
            {},
            ["Lipponen", "2 of 350 intervals (0.6%) were flagged and removed", "not detrended", "Welch", "256 s"],
        ),
        (None, {"spectrum": "ar", "ar_order": 20, "hf_hz": [0.15, 1]}, ["order 20 (Yule–Walker", "HF 0.15–1 Hz"]),
        (None, {"spectrum": "lomb", "correction": "replace"}, ["without resampling", "flagged and replaced by"]),
        (
            "kubios",
            {},
            ["No RR filter", "None of the 350", "λ = 500", "conventions of Kubios", "4–12 (α1)", "at 4 Hz by"],
        ),
    ],
)
def test_the_methods_say_what_was_done(config, hrv, phrases):
    paragraph = methods(analysed(config, **hrv))
    assert [each for each in (f"Heartwire {version('heartwire')}", *phrases) if each not in paragraph] == []


def test_a_report_has_every_figure_of_the_page():
    sections = document_of(analysed(), Subject()).sections
    titles = {c.title for s in sections for part in s.parts if isinstance(part, Charts) for c in part.charts}
    assert {"Sequential trend", "Central tendency", "Box plot", "Intervals after a percentile"} <= titles
    assert "DFA α1 over time" in titles
    assert {"Beside published values", "Methods"} <= {section.title for section in sections}


def test_published_values_apply_only_to_their_length_of_record():
    five, thirty = (hrv_of(two_waves(seconds=seconds)) for seconds in (300, 1800))
    assert (normals(five)[0][2:], normals(five)[2][2:]) == (["Healthy, 5 min"], ["50 ± 16"])
    assert "Nunan" in caveat(five)
    assert "SDNN (ms)" not in [row[0] for row in normals(hrv_of(two_waves(seconds=300), detrend_lambda=500))]
    assert [caveat(each).startswith("Neither") for each in (five, thirty)] == [False, True]


def test_detrending_leaves_the_trend_of_heart_rate():
    series = listed(following(lambda time: 1000 - time + 10 * sine(0.25, time), 400))
    rate, sdnn, _ = (
        np.array(each["y"], float) for each in figures.trends(series, PRINT, steady=detrended(series, 500))["data"]
    )
    assert np.nanmax(rate) - np.nanmin(rate) > 25
    assert np.nanmedian(sdnn) == pytest.approx(10 / np.sqrt(2), rel=0.05)
