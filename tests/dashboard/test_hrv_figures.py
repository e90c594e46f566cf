import json

import numpy as np
import plotly.graph_objects as go
import pytest

from heartwire_dashboard.figures import hrv, hrv_scatter, hrv_spectra
from heartwire_dashboard.figures.theme import DARK
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_records.samples import Event
from tests.support.rr import listed, two_waves

SETTINGS = HrvSettings()
EVENTS = [Event(1, 100, "<b>tilt</b>")]


def every_figure(series):
    return [
        hrv.tachogram(series, DARK, EVENTS),
        hrv.tachogram(series, DARK, EVENTS, by="beat", limits=True),
        hrv.trends(series, DARK, EVENTS),
        hrv.histogram(series, DARK),
        hrv.box_plot(series, DARK),
        hrv_scatter.poincare(series, SETTINGS, DARK),
        hrv_scatter.poincare(series, HrvSettings(poincare_axis="regression"), DARK),
        hrv_scatter.percentile_followers(series, SETTINGS, DARK),
        hrv_scatter.sequential_trend(series, DARK),
        hrv_scatter.central_tendency(series, DARK),
        hrv_scatter.dfa(series, SETTINGS, DARK),
        *(hrv_spectra.spectrum(series, SETTINGS, DARK, axes, overlay=True) for axes in ("linear", "semilog", "loglog")),
        *(hrv_spectra.spectrogram(series, SETTINGS, DARK, kind, EVENTS) for kind in ("fourier", "ar", "wavelet")),
        hrv_spectra.band_powers(series, SETTINGS, DARK),
    ]


def test_every_figure_is_one_that_plotly_accepts():
    rr_ms = two_waves()
    rr_ms[50:52] = 500, 1100
    assert all(go.Figure(figure).data for figure in every_figure(listed(rr_ms, correction="replace")))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "rr_ms", [[], [800], [800, 810, 790], [800] * 500, [550, 1050] * 100, [800] * 99 + [1e9], [5000, 5100] * 50]
)
@pytest.mark.parametrize("rr_filter", ["lipponen", "none"])
def test_a_figure_that_cannot_be_drawn_says_why(rr_ms, rr_filter):
    for figure in every_figure(listed(rr_ms, rr_filter=rr_filter)):
        json.dumps(figure, allow_nan=False)
        assert figure["data"] or figure["layout"]["annotations"][0]["text"]


def test_the_tachogram_breaks_at_a_removed_interval_and_shows_labels_as_text():
    figure = hrv.tachogram(listed([800] * 100 + [1600] + [800] * 100), DARK, EVENTS)
    line, crosses = figure["data"]
    assert line["y"] == [800] * 100 + [None] + [800] * 100
    assert (crosses["x"], crosses["text"]) == ([81.6], ["missed: 1600 ms"])
    assert figure["layout"]["annotations"][0]["text"] == "&lt;b&gt;tilt&lt;/b&gt;"


def test_a_long_record_is_thinned_without_losing_its_extremes():
    rr_ms = np.random.default_rng(0).normal(800, 20, 20_000).round()
    figures = every_figure(listed(rr_ms, rr_filter="none"))
    assert max(len(json.dumps(figure)) for figure in figures) < 250_000
    assert (min(figures[0]["data"][0]["y"]), max(figures[0]["data"][0]["y"])) == (rr_ms.min(), rr_ms.max())


def test_the_shaded_area_of_each_band_is_its_power():
    _, lf, hf, _ = hrv_spectra.spectrum(listed(two_waves()), SETTINGS, DARK)["data"]
    assert [np.trapezoid(band["y"], band["x"]) for band in (lf, hf)] == pytest.approx([800, 200], rel=0.01)
