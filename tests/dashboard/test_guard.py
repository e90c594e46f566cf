import http.client
import json

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from heartwire_acquisition.bus import keys
from rig.system import wait_for


def request(system, path, method="GET", body=None, **headers):
    connection = http.client.HTTPConnection(system.http, timeout=60)
    named = {name.replace("_", "-"): value for name, value in headers.items()}
    connection.request(method, path, body, {"Content-Type": "application/json", **named})
    response = connection.getresponse()
    response.body = response.read()
    connection.close()
    return response


def first_state(system, **options):
    with connect(f"ws://{system.http}/live?watch=0", proxy=None, open_timeout=60, **options) as socket:
        return json.loads(next(message for message in socket if isinstance(message, str)))


def test_another_web_page_can_neither_read_the_trace_nor_stop_a_recording(start):
    system = start("run", "--simulate", "--record", "a.hw")
    system.heard.wait("raw")
    port = system.http.split(":")[1]
    for foreign in (
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Host": f"rebound.example:{port}", "Origin": f"http://rebound.example:{port}"},
        {"Sec_Fetch_Site": "cross-site"},
    ):
        for method, path in (("POST", "/api/beds/0/stop"), ("POST", "/_dash-update-component"), ("GET", "/api/beds")):
            assert request(system, path, method, "{}", **foreign).status == 403
    with pytest.raises(InvalidStatus):
        first_state(system, origin="http://other.example")
    assert "frame-ancestors 'none'" in request(system, "/").getheader("Content-Security-Policy")
    assert request(system, "/api/beds/0/stop", "POST", Content_Length=str(2**30)).status == 413
    assert system.ask("state")["status"]["recording"] == "a.hw"

    assert len(first_state(system, origin=system.url)["beds"]) == 1
    assert request(system, "/", Host=f"localhost:{port}").status == 200
    assert request(system, "/api/beds/0/stop", "POST", "{}", Origin=system.url).status == 200
    assert system.ask("state")["status"]["recording"] is None


def test_with_keys_a_client_without_the_token_can_neither_read_nor_control(start, tmp_path):
    keys.make(tmp_path / "keys")
    token = keys.read(tmp_path / "keys", keys.TOKEN).decode()
    system = start("run", "--simulate", "--record", "a.hw", "--keys", "keys", listen=False)
    for wrong in ({}, {"Authorization": "Bearer " + "0" * 40}, {"Cookie": "heartwire=1"}):
        for method, path in (("POST", "/api/beds/0/stop"), ("GET", "/api/beds"), ("GET", "/?token=%C3%A9")):
            assert request(system, path, method, "{}", **wrong).status == 401
    with pytest.raises(InvalidStatus):
        first_state(system)

    signed_in = request(system, f"/hrv?bed=0&token={token}")
    assert (signed_in.status, signed_in.getheader("Location")) == (303, "/hrv?bed=0")
    cookie = signed_in.getheader("Set-Cookie").split(";")[0]
    recording = wait_for(lambda: first_state(system, additional_headers={"Cookie": cookie})["beds"][0]["recording"])
    assert recording["name"] == "a.hw"
    assert request(system, "/api/beds", Authorization=f"Bearer {token}", Host="ward.example").status == 200
    assert token not in system.output


def test_a_stalled_browser_is_sent_nothing_more_and_another_does_not_notice(start):
    system = start("run", "--simulate")
    system.heard.wait("ecg")
    address = f"ws://{system.http}/live?watch=0"
    with connect(address, proxy=None, max_queue=None) as stalled, connect(address, proxy=None) as lively:
        states = 0
        while states < 30:
            if isinstance(lively.recv(60), str):
                states += 1
                lively.send("seen")
        backlog = []
        with pytest.raises(TimeoutError):  # noqa: PT012
            while True:
                backlog.append(stalled.recv(0.5))
        assert sum(isinstance(message, str) for message in backlog) == 15
        stalled.send("seen")
        assert stalled.recv(60)
