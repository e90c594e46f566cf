from playwright.sync_api import expect

from rig.system import wait_for

# Automation never hides a tab, so `hide()` does what a browser does: no frames, no timers, and no lock on the screen.
CAN_HIDE = """
let hidden = false;
Object.defineProperty(document, "hidden", { get: () => hidden });
for (const name of ["setInterval", "setTimeout", "requestAnimationFrame"]) {
  const real = window[name];
  window[name] = (act, ms) => real((...given) => hidden || act(...given), ms);
}
window.screenLocks = [];
navigator.wakeLock.request = async () => screenLocks[screenLocks.push({ released: false }) - 1];
window.hide = (on) => {
  hidden = on;
  if (on) for (const lock of screenLocks) lock.released = true;
  document.dispatchEvent(new Event("visibilitychange"));
};
window.tones = 0;
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) { window.tones++; start.call(this, at); };
"""


def test_a_hidden_tab_sounds_an_alarm_and_a_hung_server_and_a_shown_one_keeps_the_screen_on(start, page):
    system = start("run", "--simulate", "--speed", 3)
    page.add_init_script(CAN_HIDE)
    page.goto(system.url)
    expect(page.locator("#origin")).to_have_text("SIMULATED")
    system.heard.wait("beat")
    page.locator("#brand").click()
    assert page.evaluate("screenLocks") == [{"released": False}]
    assert page.evaluate("navigator.locks.query().then(({ held }) => held.length)") == 1

    def text(selector):
        return page.evaluate("selector => document.querySelector(selector).textContent", selector)

    tones = page.evaluate("hide(true), tones")
    system.ask("alarms", tachycardia_bpm=60)
    wait_for(lambda: "Tachycardia" in text("#alarms") and page.evaluate("tones") > tones)

    tones = page.evaluate("tones")
    system.child("dashboard").suspend()  # its socket stays open, so only a timer can notice
    wait_for(lambda: "No connection" in text("#alarms") and page.evaluate("tones") > tones)

    page.evaluate("hide(false)")
    assert page.evaluate("screenLocks") == [{"released": True}, {"released": False}]
