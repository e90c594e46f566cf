import re

import pytest
from playwright.sync_api import expect


def test_the_hrv_page_fills_with_the_simulators_truth_and_follows_its_controls(start, page, tmp_path):
    (tmp_path / "heart.toml").write_text(
        "[simulator]\nheart_rate_bpm = 75\nlf_ms = 40\nhf_ms = 20\nectopic_percent = 0"
    )
    system = start("run", "--simulate", "--speed", "20", "--config", "heart.toml")
    page.goto(f"{system.url}/hrv")

    lf = page.locator(".hrv-lf_ms2 .hrv-value")
    expect(lf).to_have_text(re.compile(r"\d+\.\d"))
    assert float(lf.inner_text()) == pytest.approx(800, rel=0.1)
    assert system.heard.wait("hrv", lambda hrv: hrv["hf_ms2"])["hf_ms2"] == pytest.approx(200, rel=0.1)
    for slot in range(6):
        expect(page.locator(f"#hrv-graph-{slot} .cartesianlayer :is(.trace, .hm)").first).to_be_attached()

    page.get_by_text("All values").click()
    expect(page.get_by_role("row", name=re.compile(r"Sample entropy \d"))).to_be_visible()

    page.get_by_text("More settings").click()
    edge = page.get_by_label("LF to (Hz)", exact=True)
    edge.fill("0,3")
    edge.press("Enter")
    expect(page.locator("#hrv-note")).to_contain_text("no overlap")
    edge.fill("0,06")
    edge.press("Enter")
    expect(lf).to_have_text(re.compile(r"^\d\.\d$"))

    page.get_by_text("More settings").click()
    page.locator(".field", has_text="Methods").locator("button").first.click()
    page.get_by_role("option", name="Kubios's").click()
    expect(page.get_by_label("Detrending λ (0: none)")).to_have_value("500")
    expect(edge).to_have_value("0.15")
    expect(lf).to_have_text(re.compile(r"^[78]\d\d\.\d$"))

    page.get_by_text("Over time", exact=True).click()
    expect(page.get_by_role("columnheader", name="DFA α1")).to_be_visible()
    page.locator("#hrv-graph-0 .js-plotly-plot").hover()
    saved = {}
    for kind in ("PNG", "SVG"):
        with page.expect_download() as download:
            page.locator("#hrv-graph-0").get_by_role("button", name=kind).click()
        saved[download.value.suggested_filename] = download.value.path().read_bytes()
    assert saved["in_sliding_windows.png"].startswith(b"\x89PNG")
    svg = saved["in_sliding_windows.svg"].decode()
    assert "DFA α1" in svg
    assert {"rgb(255, 255, 255)", "rgb(21, 101, 192)"} <= set(re.findall(r"rgb\(.*?\)", svg))  # the print theme's
    assert "rgb(16, 22, 29)" not in svg
