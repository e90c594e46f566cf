"""How long the live system takes: from the wire to a subscriber and to the screen, to start, and to recover."""

import tempfile
import time
from contextlib import closing
from pathlib import Path
from statistics import median

from playwright.sync_api import Browser

from benchmarks.live_bed import SETTLING_S, beat_delays_ms, ecg_words, sample_delays_ms, spread
from rig.browser import chromium
from rig.system import System, wait_for
from rig.wire import Wire

_SECONDS = 45

# A task posted from inside a frame runs once that frame has been painted.
_NOTE_FRAMES = """
window.frames_drawn = [];
const painted = new MessageChannel();
painted.port1.onmessage = () => {
  const until = document.querySelector("#opening-sweep, #monitor-sweep")?.drawnUntil;
  const now = (performance.timeOrigin + performance.now()) / 1000;
  if (until > (frames_drawn.at(-1)?.[0] ?? 0)) frames_drawn.push([until, now]);
};
(function frame() { painted.port2.postMessage(0); requestAnimationFrame(frame); })();
"""
_BLANK = "!/\\d/.test(document.querySelector('.monitor-rate').textContent) && document.querySelector('.monitor.silent')"


def delays(browser: Browser, folder: Path) -> None:
    with closing(Wire()) as wire, System(folder, "run", "--port", wire.port, "--record", "a.hw") as system:
        assert system.heard
        system.heard.wait("vitals")
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.add_init_script(_NOTE_FRAMES)
        page.goto(system.wait_for_pages().url)
        wire.play(ecg_words(_SECONDS), every_s=0.002)
        processes = [system.child("acquire"), system.child("process")]
        cpu_s = -sum(sum(process.cpu_times()[:2]) for process in processes)
        wire.wait()
        cpu_s += sum(sum(process.cpu_times()[:2]) for process in processes)
        page.wait_for_function(_BLANK)
        blanked_s = time.monotonic() - wire.writes[-1][1]
        frames = page.evaluate("frames_drawn")
        page.close()

        raw = system.heard.of("raw")
        ends = [block["first"] + len(block["counts"]) // 2 for block in raw]
        print(f"Wire to subscriber (at most 15): {spread(sample_delays_ms(wire, ends, [b['heard_at'] for b in raw]))}")
        print(f"R peak to beat (at most 300):    {spread(beat_delays_ms(wire, system.heard.of('beat')))}")
        moments = [wall - (time.time() - time.monotonic()) for _, wall in frames]
        rate = sum(moment > wire.writes[0][1] + SETTLING_S for moment in moments) / (_SECONDS - SETTLING_S)
        print(f"Wire to pixel (at most 40):      {spread(sample_delays_ms(wire, [end for end, _ in frames], moments))}")
        print(f"Frames a second with new trace (at least 30): {rate:.1f}")
        print(f"Daemon and pipeline meanwhile (at most 10):   {100 * cpu_s / _SECONDS:.1f}% of a core")
        print(f"Data stopping to a blank page (at most 2 s):  {blanked_s:.2f} s")


def start_s(browser: Browser, folder: Path) -> tuple[float, float]:
    """Until the trace moves, and until the whole monitor has taken it over."""
    page = browser.new_page(viewport={"width": 1440, "height": 900})
    page.add_init_script(_NOTE_FRAMES)
    began = time.monotonic()
    with System(folder, "demo", listen=False) as system:
        wait_for(lambda: "Heartwire is at" in system.output)  # when it would open the browser
        page.goto(system.url, wait_until="commit")
        page.wait_for_function("window.frames_drawn?.length > 3")
        trace_s = time.monotonic() - began
        page.wait_for_function("document.getElementById('monitor-sweep')?.drawnUntil > 0")
        monitor_s = time.monotonic() - began
    page.close()
    return trace_s, monitor_s


def recovery(browser: Browser, folder: Path) -> None:
    with System(folder, "demo", listen=False) as system:
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.goto(system.wait_for_pages().url)
        for command in ("acquire", "process", "dashboard"):
            page.wait_for_function("/\\d/.test(document.querySelector('.monitor-rate')?.textContent)")
            page.wait_for_timeout(2000)
            system.child(command).kill()
            killed = time.monotonic()
            page.wait_for_timeout(300)
            at = page.evaluate("document.getElementById('monitor-sweep').drawnUntil")
            page.wait_for_function(f"document.getElementById('monitor-sweep').drawnUntil !== {at}")
            print(f"`{command}` killed, to a moving trace (at most 5 s): {time.monotonic() - killed:.2f} s")
        system.child("dashboard").suspend()
        hung = time.monotonic()
        page.wait_for_function(_BLANK)
        print(f"Server hung, to a blank page (at most 2 s): {time.monotonic() - hung:.2f} s")
        page.close()


def main() -> None:
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        delays(browser, Path(name))
        trace_s, monitor_s = map(median, zip(*(start_s(browser, Path(name)) for _ in range(5)), strict=True))
        print(f"`heartwire demo` to a moving trace (aim 2 s): median {trace_s:.2f} s of 5 starts")
        print(f"and to the whole monitor: {monitor_s:.2f} s")
        recovery(browser, Path(name))


if __name__ == "__main__":
    main()
