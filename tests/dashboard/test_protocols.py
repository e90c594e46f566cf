import tomllib

import numpy as np
import pytest

from heartwire.settings import Settings
from heartwire_dashboard.explanations import EXPLANATIONS
from heartwire_dashboard.lookback import Lookback
from heartwire_dashboard.protocols import PRESETS, Phase, phases_of, place_in, protocol_of
from heartwire_dashboard.remembered import as_toml
from heartwire_pipeline.hrv.result import QUANTITIES
from heartwire_pipeline.hrv.segments import between_events
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Event


def marks(*labels):
    return [Event(number, 10.0 * number, label) for number, label in enumerate(labels, 1)]


@pytest.mark.parametrize(
    ("line", "phase"),
    [
        ("Rest", Phase("Rest")),
        ("Stage 2", Phase("Stage 2")),
        ("  Stage 2,  5:30 ", Phase("Stage 2", 330)),
        ("Night 8:00:00", Phase("Night", 28_800)),
        ("Cold 1,5 min", Phase("Cold", 90)),
        ("Slow 90s at 5.5 a minute", Phase("Slow", 90, 5.5)),
        ("Slow @6/min", Phase("Slow", None, 6)),
    ],
)
def test_a_phase_is_read_as_people_write_it(line, phase):
    assert phases_of(["", line]) == [phase]


@pytest.mark.parametrize("lines", [[], ["5:00"], ["End 1:00"], ["Fast at 200/min"], ["x"] * 51])
def test_a_protocol_that_cannot_be_run_is_refused_in_the_settings(lines):
    with pytest.raises(Refusal, match=r"phase|pacer"):
        Settings.checked({"dashboard": {"protocols": {"mine": lines}}})


def test_the_marks_say_where_a_protocol_stands_and_only_its_own_divide_the_record():
    events = marks("cough", "Phase: Lying", "cough", "Phase: Standing up", "Phase: end", "cough")
    phases = phases_of(PRESETS["Orthostatic test"])
    places = [place_in(phases, events[:count]) for count in range(7)]
    assert places == [(-1, None), (-1, None), (0, 20), (0, 20), (1, 40), (3, 50), (3, 50)]
    assert protocol_of(PRESETS, events[:4]) == "Orthostatic test"
    assert list(between_events(events, 100)) == [("Lying", 20, 40), ("Standing up", 40, 50)]


def test_saved_settings_read_back_whatever_their_text():
    tables = {
        "dashboard": {"protocols": {'a"]\n[x': ["Ruhe ü \\ 😀 1:00"]}},
        "hrv": {"lf_hz": [0.04, 0.15], "ar_order": 9},
    }
    assert tomllib.loads(as_toml(tables)) == tables


def test_the_trace_around_an_old_mark_is_kept_and_the_rest_is_let_go():
    lookback = Lookback(lambda: [100.0])
    for first in range(0, 100_000, 25):
        lookback.add(
            {"first": first, "fs": 100.0, "leads": ["a"], "mv": np.arange(first, first + 25, dtype="<f4").tobytes()}
        )
    for first, stop in ((9000, 11_000), (41_000, 100_000)):
        assert lookback.between(first, stop)[:, 0].tolist() == list(range(first, stop))
    assert np.isnan(lookback.between(13_000, 39_000)).all()


def test_every_hrv_measure_explains_itself():
    assert QUANTITIES.keys() <= EXPLANATIONS.keys()
