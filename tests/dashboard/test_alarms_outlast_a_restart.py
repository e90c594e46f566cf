import json
import urllib.request

import numpy as np

from heartwire_dashboard.alarms import AlarmPanel
from rig.system import wait_for
from tests.support.signals import board_words


def call(system, route="", body=None):
    request = urllib.request.Request(f"{system.url}/api/beds{route}", body, {"Content-Type": "application/json"})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=30) as response:
        return json.load(response)


def test_a_new_dashboard_knows_what_was_acknowledged_and_silenced(start, wire):
    system = start("run", "--port", wire.port)
    system.heard.wait("vitals")
    words = board_words(20)
    wire.play(np.r_[words, np.random.default_rng(1).integers(2046, 2051, 4_000), words], fs=20_000)
    system.heard.wait("alarm", lambda alarm: alarm["kind"] == "asystole" and not alarm["active"])

    def shown():
        return {alarm["kind"]: alarm["silenced_s"] for alarm in call(system)[0]["alarms"]}

    wait_for(lambda: {"asystole", "signal_lost"} <= set(shown()))
    call(system, "/0/silence", b"{}")
    call(system, "/0/acknowledge", b"{}")
    old = system.child("dashboard")
    old.kill()
    wait_for(lambda: [child for child in system.children("dashboard") if child.pid != old.pid])
    system.wait_for_pages()
    alarms = wait_for(shown)
    assert "asystole" not in alarms
    assert 0 < alarms["signal_lost"] < 120


def test_a_lethal_alarm_that_came_while_the_dashboard_was_away_still_sounds():
    before, after = AlarmPanel(), AlarmPanel()
    before.change("asystole", True, 10.0)
    before.silence(0.0)
    before.acknowledge()
    for active, time in (True, 10.0), (False, 15.0), (True, 20.0):
        after.change("asystole", active, time)
    after.restore(before.attended(1.0), 500.0)
    assert [(each["start"], each["latched"], each["silenced_s"]) for each in after.banner(500.0)] == [(20, True, 0)]
