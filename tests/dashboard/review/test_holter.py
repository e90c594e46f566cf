import shutil

import numpy as np
from playwright.sync_api import expect

import heartwire
from heartwire_dashboard.reports.contents import document_of
from heartwire_dashboard.reports.document import Charts
from heartwire_records.recording.subject import Subject
from tests.dashboard.review.test_page import shown, visit
from training.datasets import reference_beats
from training.scoring.beats import nearest


def titles(analysis):
    (strips,) = (each for each in document_of(analysis, Subject()).sections if each.title == "Strips")
    return [part.charts[0].title for part in strips.parts if isinstance(part, Charts)]


def test_groups_hold_one_shape_and_are_relabelled_in_one_step_and_episodes_are_stepped_through(
    review, page, shared_data
):
    for part in (shared_data / "mitdb").glob("106.*"):
        shutil.copy(part, review.recordings)
    record, (times, symbols) = review.record("106.hea"), reference_beats("mitdb/106")
    truth = symbols[nearest(times, np.array(record["beats"]["times"]))]
    groups = review.answer("groups", "106.hea")["groups"]
    assert sorted(index for group in groups for index in group["beats"]) == list(range(len(truth)))
    large = [group for group in groups if len(group["beats"]) > 50 and not group["mixed"]]
    assert sum(len(group["beats"]) for group in large) > 0.9 * len(truth)
    assert sum(group["label"] == "V" for group in large) >= 2  # this man's ventricular beats have several forms
    assert all(np.mean(truth[group["beats"]] == group["label"]) > 0.98 for group in large)

    visit(page, review, "106.hea", "groups")
    page.locator(".review-cards article").first.get_by_role("button", name="Q", exact=True).click()
    count = len(groups[0]["beats"])
    expect(page.locator(".review-cards article", has_text="Unknown").first).to_contain_text(f"{count} beats")
    labels = [beat.label for beat in heartwire.analyze(review.recordings / "106.hea").beats]
    assert {labels[index] for index in groups[0]["beats"]} == {"Q"}
    stale = {"label": "V", "shape": groups[0]["shape"], "count": count, "to": "N"}
    assert review.send("POST", "groups", {"file": "106.hea"}, stale)[0] == 400
    page.get_by_role("button", name="Undo").click()
    assert shown(page, "record.beats.labels") == record["beats"]["labels"]

    page.get_by_role("button", name="Episodes").click()
    page.get_by_label("Kind").select_option("bigeminy")
    page.get_by_label("Sorted by").select_option("Longest first")
    runs = [each for each in review.answer("episodes", "106.hea")["episodes"] if each["kind"] == "bigeminy"]
    for episode in sorted(runs, key=lambda each: each["start"] - each["end"])[:2]:
        page.get_by_role("button", name="Next episode").click()
        assert shown(page, "picked.time") == episode["start"]

    page.get_by_label("Start of the selection").fill("20:00")
    page.keyboard.press("Enter")
    assert shown(page, "picked") is None


def test_the_report_shows_the_longest_fibrillation_and_all_of_a_short_selection(shared_data):
    analysis = heartwire.analyze(shared_data / "mitdb" / "207.hea")
    (longest,) = (title for title in titles(analysis) if "Longest ventricular fibrillation" in title)
    assert longest.startswith("0:25:")  # the experts' longest flutter runs from 25:40 for 98 s; the first is at 0:40
    assert [title[:7] for title in titles(analysis.between(600, 610))] == ["0:10:00", "0:10:07"]
