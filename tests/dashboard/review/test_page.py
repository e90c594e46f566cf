import re
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
import pytest
from playwright.sync_api import expect

from heartwire_acquisition.simulation.heart import simulated
from heartwire_acquisition.simulation.settings import SimulatorSettings
from heartwire_pipeline.edits import load_edits
from heartwire_records.formats.read import read
from rig.system import wait_for

MARKUP = "<img src=x onerror=go()>"
VIEWER = "heartwireReview.viewer"


def visit(page, system, file, tab="subject"):
    """Opens a file on a tab; by default on one with no figures, which are slow to draw."""
    page.add_init_script(f"sessionStorage[{f'review:{file}'!r}] ??= JSON.stringify({{tab: {tab!r}}})")
    page.goto(f"{system.url}/review?{urlencode({'file': file})}")
    wait_until_shown(page)


def wait_until_shown(page):
    expect(page.locator("#review-counts")).to_contain_text(re.compile("beats|intervals"))
    expect(page.locator("#review-strip")).to_have_attribute("data-drawn", re.compile(r"\d"))


def shown(page, what):
    return page.evaluate(f"async () => {{ await {VIEWER}.inTurn(() => {{}}); return {VIEWER}.{what}; }}")


def on_strip(page, time, y=200):
    page.locator("#review-strip").scroll_into_view_if_needed()
    box = page.locator("#review-strip").bounding_box()
    return box["x"] + shown(page, f"strip.x({time})"), box["y"] + y


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def expect_mean_nn(page, times, labels):
    """The tile must show the mean of the intervals between two normal beats."""
    normal = np.array([label == "N" for label in labels])
    mean_ms = 1000 * np.diff(times)[normal[:-1] & normal[1:]].mean()
    expect(page.locator(".hrv-mean_nn_ms .hrv-value")).to_have_text(f"{mean_ms:.1f}")
    return round(mean_ms, 1)


def test_edits_to_record_119_last_and_hrv_follows_them_and_the_samples_stay(start, page, shared_data, tmp_path):
    (data := tmp_path / "data").mkdir()
    originals = {name: (shared_data / "mitdb" / name).read_bytes() for name in ("119.hea", "119.dat")}
    for name, content in originals.items():
        (data / name).write_bytes(content)
    (tmp_path / "plain.toml").write_text('[hrv]\nrr_filter = "none"\n')
    system = start("review", data / "119.hea", "--config", "plain.toml")
    visit(page, system, "119.hea", "hrv")
    times, labels = (list(shown(page, f"record.beats.{column}")) for column in ("times", "labels"))
    means = [expect_mean_nn(page, times, labels)]
    at = "".join(labels).index("NNNNN")

    page.mouse.click(*on_strip(page, times[at + 1]))
    press(page, "Delete beat")
    del times[at + 1], labels[at + 1]
    means.append(expect_mean_nn(page, times, labels))

    halfway = (times[at + 2] + times[at + 3]) / 2
    page.mouse.click(*on_strip(page, halfway))
    page.keyboard.press("n")
    times.insert(at + 3, shown(page, "picked.time"))
    labels.insert(at + 3, "N")
    assert times[at + 3] == pytest.approx(halfway, abs=0.07)
    means.append(expect_mean_nn(page, times, labels))

    page.mouse.click(*on_strip(page, times[at + 3]))
    press(page, "S")
    labels[at + 3] = "S"
    means.append(expect_mean_nn(page, times, labels))
    page.mouse.click(*on_strip(page, times[at]))
    page.keyboard.press("v")
    means.append(expect_mean_nn(page, times, [*labels[:at], "V", *labels[at + 1 :]]))
    page.keyboard.press("Control+z")
    expect_mean_nn(page, times, labels)
    assert all(np.diff(means))

    assert system.stop() == 0
    start("review", data / "119.hea", "--config", "plain.toml", http=system.http)
    page.reload()
    wait_until_shown(page)
    assert (shown(page, "record.beats.times"), list(shown(page, "record.beats.labels"))) == (times, labels)
    expect_mean_nn(page, times, labels)
    press(page, "Redo")
    assert shown(page, "record.beats.labels")[at] == "V"
    assert {path.name: path.read_bytes() for path in data.iterdir()} == originals


def test_keys_step_through_the_record_and_the_pointer_moves_measures_and_excludes(review, page):
    truth = review.simulate("tools.hw", 90, ectopic_percent=10, ectopic_label="V")
    visit(page, review, "tools.hw")
    for ectopic in [beat.time for beat in truth if beat.label == "V" and beat.time > 0.5][:3]:
        page.keyboard.press("u")
        assert shown(page, "picked.time") == pytest.approx(ectopic, abs=0.08)

    time = shown(page, "picked.time")
    drag(page, on_strip(page, time), on_strip(page, time + 0.2))
    assert shown(page, "picked.time") == pytest.approx(time + 0.2, abs=0.01)
    press(page, "Callipers")
    drag(page, on_strip(page, time), on_strip(page, time + 0.8, y=150))  # 10 mm up
    expect(page.locator("#review-strip")).to_have_attribute("data-callipers", "800 ms · 75 bpm · 1.00 mV")
    press(page, "Select")
    drag(page, on_strip(page, time - 1), on_strip(page, time + 1))
    press(page, "Exclude")
    assert len(shown(page, "record.edits")) == 2
    edits = load_edits(review.recordings / "tools.hw", review.recordings)
    assert (edits.excluded[0].start, edits.excluded[0].end) == pytest.approx((time - 1, time + 1), abs=0.01)

    overview = page.locator("#review-overview")
    overview.click(position={"x": overview.bounding_box()["width"] - 2, "y": 50})
    assert shown(page, "view.start") + shown(page, "span") >= 90


def test_qt_is_corrected_by_dragging_and_each_tab_shows_the_selected_stretch(review, page):
    review.simulate("tabs.hw", 80, leads=3)
    visit(page, review, "tabs.hw", "qt")
    expect(page.locator("#review-qt-beat")).to_contain_text("Fridericia")
    measured_ms = int(re.search(r"QT (\d+) ms", page.locator("#review-qt-beat").text_content())[1])
    page.locator("#review-qt-beat").scroll_into_view_if_needed()
    onset, end = (page.locator(f'#review-qt-beat .shapelayer path[data-index="{n}"]').last.bounding_box() for n in "01")
    x, y = end["x"] + end["width"] / 2, end["y"] + end["height"] / 2
    drag(page, (x, y), (x + (end["x"] - onset["x"]) / 10, y))
    expect(page.locator("#review-qt-tiles")).to_contain_text("1 by hand")
    [(first, last)] = load_edits(review.recordings / "tabs.hw", review.recordings).qt_corrections.values()
    assert 1000 * (last - first) == pytest.approx(1.1 * measured_ms, abs=5)
    press(page, "Reset")
    expect(page.locator("#review-qt-tiles")).not_to_contain_text("by hand")

    page.click("#review-qt-lead")
    page.locator("[role=option]", has_text="vz").click()
    expect(page.locator("#review-qt-tiles")).to_contain_text("Measured in vz")

    page.fill("#review-end", "0:30")
    page.keyboard.press("Enter")
    beats = sum(time < 30 for time in shown(page, "record.beats.times"))
    expect(page.locator("#review-qt-tiles")).to_contain_text(f"of {beats} beats")
    press(page, "QTc variability")
    expect(page.locator("#review-qtc-tiles .hrv-mean_nn_ms .hrv-value")).to_have_text(re.compile(r"^[34]\d\d\.\d$"))
    expect(page.locator("#review-qtc-tiles")).not_to_contain_text("bpm")
    press(page, "Signal average")
    totals = page.locator("#review-average-beats .total td:last-child")
    expect(totals).to_have_count(2)
    assert sum(map(int, totals.all_inner_texts())) == pytest.approx(beats, abs=1)
    expect(page.locator("#review-average-map .contour")).to_have_count(1)
    with page.expect_download() as download:
        press(page, "Measures")
    assert f"beats_accepted,{totals.first.inner_text()}\n" in Path(download.value.path()).read_text()


def test_an_rr_list_shows_its_filters_and_a_flagged_interval_can_be_restored(review, page):
    intervals = [round(800 + 20 * np.sin(beat)) for beat in range(120)]
    intervals[60] = 1600
    (review.recordings / "missed.txt").write_text("\n".join(map(str, ["RR", *intervals])))
    visit(page, review, "missed.txt", "filters")
    mean = page.locator("#review-filters-table .review-chosen td").nth(3)
    expect(mean).to_have_text(f"{np.mean(np.delete(intervals, 60)):.1f}")
    expect(page.get_by_role("button", name="QT", exact=True)).to_be_hidden()
    page.keyboard.press("i")
    expect(page.locator("#review-picked")).to_contain_text("1600 ms interval is flagged by the RR filter")
    press(page, "Restore interval")
    expect(mean).to_have_text(f"{np.mean(intervals):.1f}")


def test_markup_in_a_file_name_a_subject_and_an_event_stays_text(review, page):
    name, words = f"{MARKUP} Zoë.hw", f"{MARKUP} =1+1 李"
    review.simulate(name, 40)
    page.add_init_script("window.go = () => { throw new Error('markup was run'); }")
    page.goto(f"{review.url}/review")
    page.get_by_role("link", name=name).click()
    wait_until_shown(page)
    expect(page.locator("h1")).to_have_text(name)
    page.keyboard.press("m")
    expect(page.locator("#review-event-label")).to_be_focused()
    page.keyboard.insert_text(words)
    page.keyboard.press("Enter")
    expect(page.locator("#review-hrv-segments")).to_contain_text(words)
    expect(page.locator("#review-hrv-graph-0")).to_contain_text("<img src=x")
    press(page, "Subject")
    page.get_by_label("Name", exact=True).fill(words)
    page.get_by_label("Birth date").fill("31/12/1970")
    page.keyboard.press("Tab")
    expect(page.locator("#review-subject-status")).to_contain_text("Not saved. The birth date")

    page.reload()
    expect(page.locator("#review-who")).to_have_text(words)
    press(page, "Events and edits")
    expect(page.locator("#review-events")).to_contain_text(words)
    expect(page.locator("#review-edits")).to_contain_text(words)
    assert page.locator("#review-page img").count() == 0
    with page.expect_download() as download:
        press(page, "HTML report")
    assert download.value.suggested_filename.endswith("Zoë_report.html")
    report = Path(download.value.path()).read_text()
    assert "&lt;img src=x onerror=go()&gt; =1+1 李" in report
    assert MARKUP not in report
    page.goto(f"{review.url}/review?{urlencode({'file': MARKUP})}")
    expect(page.locator("#review-page > .warning")).to_contain_text(MARKUP)


def test_a_record_of_two_files_is_dropped_and_a_file_with_no_rate_asks_for_it_once(review, page, tmp_path):
    recording, truth = simulated(SimulatorSettings(), 20)
    counts = recording.fetch(0, recording.length).counts[:, 0]
    files = {
        "pair.hea": list(f"pair 1 500 {len(counts)}\npair.dat 16 1241 16 2048 0 0 0 ECG\n".encode()),
        "pair.dat": list(counts.astype("<i2").tobytes()),
    }
    dropped = """files => {
        const transfer = new DataTransfer();
        for (const [name, bytes] of Object.entries(files)) transfer.items.add(new File([new Uint8Array(bytes)], name));
        return transfer;
    }"""
    page.goto(f"{review.url}/review")
    page.dispatch_event("#review-drop", "drop", {"dataTransfer": page.evaluate_handle(dropped, files)})
    wait_until_shown(page)
    assert len(shown(page, "record.beats.times")) == pytest.approx(len(truth), abs=1)

    np.savetxt(tmp_path / "bare.txt", counts, fmt="%d")
    page.get_by_role("link", name="Recordings").click()
    with page.expect_file_chooser() as chooser:
        press(page, "Choose files")
    chooser.value.set_files(tmp_path / "bare.txt")
    page.get_by_label("Samples a second").fill("500")
    press(page, "Open")
    wait_until_shown(page)
    assert shown(page, "record.duration") == 20
    review.answer("reopen", "uploads/bare/bare.txt", {})
    assert review.record("uploads/bare/bare.txt")["fs"] == 500


def test_a_recording_is_reviewed_and_edited_while_the_daemon_writes_it(start, page, tmp_path):
    path = tmp_path / "recordings" / "live.hw"
    system = start("run", "--simulate", "--record", path)
    system.heard.wait("beat", lambda beat: beat["time"] > 3)
    visit(page, system, "live.hw")
    expect(page.locator("#review-origin")).to_have_text("Simulated")
    before = shown(page, "record.duration")
    page.keyboard.press("ArrowLeft")
    page.keyboard.press("q")
    time = shown(page, "picked.time")
    press(page, "It has grown: load the rest")
    wait_for(lambda: shown(page, "record.duration") > before)
    expect(page.locator("#review-counts")).to_contain_text("1 Q")
    assert system.stop() == 0
    assert [(edit.op, edit.time) for edit in load_edits(path, path.parent).made] == [("relabel_beat", time)]
    assert read(path).duration > before
    assert not read(path).gaps
