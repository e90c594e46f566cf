import http.client
import json
from urllib.parse import urlencode

import pytest

from heartwire_acquisition.simulation.heart import simulated
from heartwire_acquisition.simulation.settings import SimulatorSettings
from heartwire_records.recording.writer import write_recording
from rig.system import System, wait_for


class Review(System):
    """A running `heartwire review`, and a plain client of its routes."""

    @property
    def recordings(self):
        return self.folder / "recordings"

    def send(self, method, route, query, body=None, headers=None):
        if isinstance(body, dict):
            body, headers = json.dumps(body), {"Content-Type": "application/json"}
        connection = http.client.HTTPConnection(self.http, timeout=120)
        try:
            connection.request(method, f"/api/review/{route}?{urlencode(query, doseq=True)}", body, headers or {})
            response = connection.getresponse()
            content = response.read()
        finally:
            connection.close()
        return response.status, json.loads(content) if "json" in response.headers["Content-Type"] else content

    def answer(self, route, file, body=None, **query):
        status, content = self.send("GET" if body is None else "POST", route, {"file": file, **query}, body)
        assert status == 200, content
        return content

    def record(self, file):
        def scanned():
            status = self.answer("status", file)
            assert not status["error"]
            return status["state"] == "open" and (record := self.answer("record", file))["scanned"] and record

        return wait_for(scanned, 120)

    def simulate(self, name, seconds=60, **settings):
        """Writes a recording, and returns its true beats."""
        recording, beats = simulated(SimulatorSettings(**settings), seconds)
        write_recording(self.recordings / name, recording)
        return beats


@pytest.fixture(scope="package")
def review(tmp_path_factory):
    system = Review(tmp_path_factory.mktemp("review"), "review")
    system.recordings.mkdir(exist_ok=True)
    try:
        yield system.wait_for_pages()
    finally:
        system.kill()
    assert "Traceback" not in system.output
