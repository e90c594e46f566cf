import numpy as np

from heartwire_acquisition.daemon import capture
from heartwire_acquisition.link.settings import BoardSettings
from heartwire_records.samples import Block


def test_a_record_sent_all_at_once_is_kept_for_a_minute_and_then_only_its_last_ten_minutes(monkeypatch):
    moment = 1000.0
    monkeypatch.setattr(capture, "now", lambda: moment)
    held = capture.Capture(BoardSettings().layout(), offset=0)
    second = np.zeros((500, 1), "<u2")
    for _ in range(1800):
        held.add(Block(held.end, second))
    assert held.since(0)[0].first == 0
    moment += 61
    held.add(Block(held.end, second))
    assert held.since(0)[0].first == 1200 * 500
