import re

from playwright.sync_api import expect

from heartwire_dashboard.rhythm import hrv_tiles


def test_fibrillation_is_named_blanks_the_tiles_and_gives_a_notice_that_can_be_switched_off(start, page, shared_data):
    system = start("run", "--replay", shared_data / "mitdb" / "221.hea", "--speed", 5)
    page.goto(system.url)
    expect(page.locator(".monitor-rhythm")).to_have_text("Atrial fibrillation")
    expect(page.locator("#alarms .rhythm").first).to_have_text("Atrial fibrillation")
    expect(page.locator(".monitor-v")).to_have_text(re.compile(r"[1-9]"))
    expect(page.locator("[data-show=hrv-note]")).to_have_text("No HRV during atrial fibrillation")
    expect(page.locator("[data-show=rmssd_ms]")).to_have_text("– –")
    page.get_by_role("button", name="Notices").click()
    expect(page.get_by_role("button", name="Notices")).to_have_attribute("aria-pressed", "false")
    expect(page.locator("#alarms .rhythm")).to_have_count(0)
    expect(page.locator(".monitor-rhythm")).to_have_text("Atrial fibrillation")


def test_the_tiles_wait_for_enough_intervals_and_for_a_doubt_to_be_settled():
    hrv = {"nn_count": 80, "rmssd_ms": 40.0}
    assert hrv_tiles(hrv, {"rhythm": "sinus"}, False)["rmssd_ms"] == 40
    assert hrv_tiles(hrv | {"nn_count": 3}, {}, False)["rmssd_ms"] is None
    assert hrv_tiles(hrv, {"rhythm": "possible_fibrillation"}, False)["rmssd_ms"] is None
    assert hrv_tiles(hrv, {"rhythm": "possible_fibrillation"}, True)["rmssd_ms"] == 40
