"""The memory of each process and of a browser tab over twelve hours of ECG, sped up."""

import tempfile
from pathlib import Path

import psutil

from heartwire_records.recording.reader import open_recording
from rig.browser import chromium
from rig.system import System

_SPEED = 150
_HOURS = (2, 4, 6, 8, 10, 12)
_PROCESSES = ("acquire", "process", "dashboard")


def main() -> None:
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        folder = Path(name)
        (folder / "night.toml").write_text("[simulator]\nectopic_percent = 5\nmuscle_uv = 40\n")
        flags = ("--simulate", "--speed", _SPEED, "--record", "a.hw", "--config", "night.toml")
        with System(folder, "run", *flags, listen=False) as system:
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            page.goto(system.wait_for_pages().url)
            tab = page.context.new_cdp_session(page)
            print("MiB resident at hour" + "".join(f"{title:>11}" for title in ("run", *_PROCESSES, "tab", "its heap")))
            for hour in _HOURS:
                while system.ask("mark")["time"] < hour * 3600:
                    page.wait_for_timeout(2000)
                tab.send("HeapProfiler.collectGarbage")
                renderers = [
                    p for p in psutil.Process().children(recursive=True) if "--type=renderer" in " ".join(p.cmdline())
                ]
                processes = [psutil.Process(system.process.pid), *map(system.child, _PROCESSES)]
                sizes = [process.memory_info().rss for process in processes]
                sizes += [max(p.memory_info().rss for p in renderers), tab.send("Runtime.getHeapUsage")["usedSize"]]
                print(f"{hour:20}" + "".join(f"{size / 2**20:11.1f}" for size in sizes))
            restarts = system.output.count("Starting it again")
            system.stop()
        recording = open_recording(folder / "a.hw")
        size_mb = (folder / "a.hw").stat().st_size / 1e6
        print(f"{recording.duration / 3600:.1f} h in {size_mb:.0f} MB, {len(recording.gaps)} gaps, {restarts} restarts")


if __name__ == "__main__":
    main()
