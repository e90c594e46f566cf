import ast
import re
import subprocess
import sys
from pathlib import Path

from heartwire_pipeline.stages import TOPICS

PAGE = (Path(__file__).parents[3] / "docs" / "bus.md").read_text(encoding="utf-8")


def test_the_five_line_subscriber_prints_beats_and_every_live_field_is_described(start):
    system = start("demo")
    code = re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1]
    assert len(code.splitlines()) == 5
    command = [sys.executable, "-u", "-c", code.replace("tcp://127.0.0.1:5601", system.bus)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as subscriber:
        beat = ast.literal_eval(subscriber.stdout.readline())
        subscriber.kill()
    assert (beat["bed"], beat["label"]) == ("Bed 1", "N")

    system.ask("mark")
    names = {name for topic in ("raw", "ecg", "event", "beat", "vitals", "status") for name in system.heard.wait(topic)}
    assert [name for name in {*names, *TOPICS} - {"heard_at"} if f"`{name}`" not in PAGE] == []
