from playwright.sync_api import expect

from tests.dashboard.review.test_page import VIEWER, shown, visit


def test_two_tabs_keep_each_others_notes_and_edits(review, page):
    review.simulate("two tabs.hw", 20)
    tabs = first, second = page, page.context.new_page()
    for tab in tabs:
        visit(tab, review, "two tabs.hw")
    for tab, words in zip(tabs, ("first", "second"), strict=True):
        tab.get_by_label("Notes").fill(words)
        tab.get_by_label("Notes").blur()
        expect(tab.locator("#review-subject-status")).to_contain_text("Saved")
        tab.evaluate(f"{VIEWER}.edit({{op: 'add_event', time: {len(words)}, label: '{words}'}})")
        shown(tab, "tab")
    expect(second.get_by_label("Notes")).to_have_value("first\nsecond")
    assert review.answer("subject", "two tabs.hw")["notes"] == "first\nsecond"

    def after_undo(tab):
        tab.keyboard.press("Control+z")
        shown(tab, "tab")
        return [event["label"] for event in review.record("two tabs.hw")["events"]]

    assert after_undo(first) == ["first", "second"]
    expect(first.locator("#review-message")).to_contain_text("another tab")
    assert after_undo(second) == after_undo(second) == ["first"]
    first.evaluate(f"{VIEWER}.load()")
    assert after_undo(first) == []
    assert review.send("POST", "redo", {"file": "two tabs.hw", "steps": 1}, {})[0] == 400
