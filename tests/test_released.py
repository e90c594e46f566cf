"""What was released stays: names may be added, and none may go.

`released.json` lists the names by where a user meets them. Where a name's place counts, as a CSV column's does, the
place is written before it. The test looks only from outside: the command line, the bus, HTTP and `import heartwire`.

At a release, run `python -m tests.test_released` on the released commit, and commit the snapshot. That adds the day's
names and removes none. A new command, topic or route that must be called to show its fields needs a line here first.
"""

import csv
import inspect
import json
import re
import shutil
import subprocess
import sys
import tempfile
import textwrap
import urllib.request
from collections import defaultdict
from pathlib import Path

import pytest
from pydantic import BaseModel
from websockets.sync.client import connect

import heartwire
from rig.system import System, wait_for

SNAPSHOT = Path(__file__).with_name("released.json")
KEPT = Path(__file__).parent / "records" / "recording" / "edited_1"
ECG, INTERVALS = "edited.hw", "recordings/intervals.txt"

# Runs several commands in one process, which loads scipy once.
RUN_EACH = """
import contextlib, io, json, runpy, sys
printed = []
for line in sys.argv[1:]:
    sys.argv = ["heartwire", *line.split()]
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        runpy.run_module("heartwire", run_name="__main__")
    printed.append(out.getvalue())
print(json.dumps(printed))
"""


def printed_by(folder, *lines):
    done = subprocess.run(
        [sys.executable, "-P", "-c", RUN_EACH, *lines], cwd=folder, stdout=subprocess.PIPE, check=True
    )
    return json.loads(done.stdout)


def in_order(where, names):
    return [(where, f"{place}:{name}") for place, name in enumerate(names, 1)]


def keys(where, value):
    """The keys of a map, and of all the maps inside it."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield where, key
            # These are keyed by what happened to be set, could not be computed, or was flagged.
            yield from keys(f"{where} > {key}", inner) if key not in ("settings", "reasons", "flagged_as") else ()
    elif isinstance(value, list):
        for inner in value:
            yield from keys(where, inner)


def columns(where, text):
    return in_order(f"CSV of {where}", next(csv.reader(line for line in text.splitlines() if line[:1] != "#"), []))


def commands_and_flags(folder):
    (about,) = printed_by(folder, "--help")
    commands = re.findall(r"^  ([a-z][\w-]*)", about.partition("Commands:")[2], re.MULTILINE)
    yield from (("heartwire", command) for command in commands)
    helps = printed_by(folder, *(f"{command} --help" for command in commands))
    for command, text in zip(["", *commands], [about, *helps], strict=True):
        where = f"heartwire {command}".strip()
        usage = text.partition("\n\n")[0].partition("[OPTIONS]")[2]
        yield from in_order(where, re.findall(r"[A-Z]+", usage) if command else [])
        for spellings in re.findall(r"^  (-\S+(?: \S+)*)", text, re.MULTILINE):
            yield from ((where, flag) for flag in re.findall(r"(?<![\w-])--?[a-z][\w-]*", spellings))


def refusal(**options):
    try:
        heartwire.analyze([800, 810, 790], **options)
    except heartwire.Refusal as error:
        return str(error)
    return None


def settings_and_presets(candidates):
    """No command lists the settings, so each candidate is tried. Values are listed as JSON."""
    for where, name in each_name(candidates):
        if where == "presets":
            there = not refusal(config=name)
        elif where == "settings":
            table, key = name.split(".")
            bad, unknown = (refusal(settings={table: {each: [[[]]]}}) or "" for each in (key, f"{key}_unknown"))
            there = bad != unknown.replace(f"{key}_unknown", key)
        elif setting := re.fullmatch(r"setting (\w+)\.(\w+) =", where):
            there = not refusal(settings={setting[1]: {setting[2]: json.loads(name)}})
        else:
            continue
        if there:
            yield where, name


def todays_settings():
    """Each preset, and each setting with its default and choices. Only a renewal looks inside like this."""
    from heartwire.settings import Settings, presets

    yield from (("presets", name) for name in presets())
    for table, section in Settings():
        for key, schema in section.model_json_schema()["properties"].items():
            yield "settings", f"{table}.{key}"
            choices = [choice for option in schema.get("anyOf", [schema]) for choice in option.get("enum", ())]
            for value in (section.model_dump(mode="json")[key], *choices):
                yield from [(f"setting {table}.{key} =", json.dumps(value))] if value is not None else ()


def results_and_exports(folder):
    exports = [f"export {ECG} export_{suffix}.{suffix}" for suffix in ("ecg", "edf", "bdf", "hea", "csv", "txt")]
    exports += [f"export {INTERVALS} intervals_{suffix}.{suffix}" for suffix in ("csv", "txt")]
    simulated = ("hw", "ecg", "edf", "bdf", "hea", "csv", "txt")
    exports += [f"simulate simulate_{suffix}.{suffix} --seconds 5" for suffix in simulated]
    (folder / "empty.edf").touch()
    analyze = f"analyze {ECG} {INTERVALS} empty.edf --json --csv results.csv --segment 0-30 --jobs 1"
    kinds = {ECG: "an ECG", Path(INTERVALS).name: "intervals", "empty.edf": "a failed file"}
    for result in map(json.loads, printed_by(folder, analyze, *exports)[0].splitlines()):
        yield from keys(f"JSON of {kinds[result['source']]}", result)
    for stem, where in {"export": "export", "intervals": "export of intervals", "simulate": "simulate"}.items():
        yield from ((f"files of {where}", "".join(path.suffixes)) for path in sorted(folder.glob(f"{stem}_*")))
        yield from columns(where, (folder / f"{stem}_csv.csv").read_text("utf-8-sig"))
    yield from columns("analyze --csv", (folder / "results.csv").read_text("utf-8"))
    yield from columns("simulate's true beats", next(folder.glob("simulate_*.beats")).read_text("utf-8"))


def bus(system):
    system.heard.wait("vitals", lambda vitals: vitals["ended"])
    event = system.ask("mark", label="marked", age_s=0)
    yield from [("bus commands", "mark"), *keys("bus command mark", event)]
    for command, fields in [
        ("rename", {"id": event["id"], "label": "renamed"}),
        ("history", {"first": 0}),
        ("filters", {"notch": False}),
        ("alarms", {}),
        ("watch", {}),
        ("averaging", {"action": "finish"}),
        ("record", {}),
        ("stop", {}),
        ("state", {}),
    ]:
        answer = system.ask(command, **fields)
        yield "bus commands", command
        if command == "state":
            answer["latest"] = dict.fromkeys(answer["latest"])  # whole messages, which are listed under their topics
            yield from in_order("bus command state > beats", [type(each).__name__ for each in answer["beats"][0]])
        yield from keys(f"bus command {command}", answer)
    for topic, messages in sorted(system.heard._messages.items()):
        yield "bus topics", topic
        yield from (name for name in keys(f"bus topic {topic}", list(messages)) if name[1] != "heard_at")


def fetch(system, route, body=None):
    data = None if body is None else json.dumps(body).encode()
    request = urllib.request.Request(system.url + route, data, {"Content-Type": "application/json"})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60) as response:
        return json.loads(response.read() or "null")


def as_the_page_would(system, changed, values):
    """The answers of the Dash callbacks that a browser calls when the property `changed` changes."""

    def given(properties):
        return [each | {"value": values.get(f"{each['id']}.{each['property']}")} for each in properties]

    answers = {}
    for callback in fetch(system, "/_dash-dependencies"):
        inputs = [f"{each['id']}.{each['property']}" for each in callback["inputs"]]
        if changed in inputs and not callback.get("clientside_function"):
            output = callback["output"]
            outputs = [
                dict(zip(("id", "property"), name.split("."), strict=True)) for name in output.strip(".").split("...")
            ]
            body = {"output": output, "outputs": outputs if output.startswith("..") else outputs[0]}
            body |= {
                "inputs": given(callback["inputs"]),
                "state": given(callback["state"]),
                "changedPropIds": [changed],
            }
            answers |= (fetch(system, "/_dash-update-component", body) or {}).get("response", {})
    return answers


def routes_and_pages(system):
    for route, methods in fetch(system, "/openapi.json")["paths"].items():
        for method, details in methods.items() if route.startswith("/api/") else ():
            yield "routes", f"{method.upper()} {route}"
            queries = [each["name"] for each in details.get("parameters", ()) if each["in"] == "query"]
            yield from ((f"query of {method.upper()} {route}", name) for name in queries)
    wait_for(lambda: (fetch(system, "/api/beds")[0]["notice"] or {}).get("ended"), what="the page to see the end")
    yield from keys("GET /api/beds", fetch(system, "/api/beds"))
    for command in ("silence", "acknowledge", "mark", "filters", "alarms", "record", "stop"):
        fetch(system, f"/api/beds/0/{command}", {})
        yield "POST /api/beds/{index}/{command}", command
    with connect(f"ws://{system.http}/live?watch=0", proxy=None, max_size=None) as socket:
        yield "routes", "WebSocket /live"
        yield from keys("WebSocket /live", json.loads(next(frame for frame in socket if isinstance(frame, str))))

    file = "?file=edited.edf"
    wait_for(lambda: fetch(system, f"/api/review/status{file}")["state"] == "open", what="the file to open")
    wait_for(lambda: fetch(system, f"/api/review/record{file}")["scanned"], what="its beats")
    for name in ("status", "record", "subject"):
        yield from keys(f"GET /api/review/{name}", fetch(system, f"/api/review/{name}{file}"))

    # Any address gives a page, so what counts is which one.
    for address in ("/", "/hrv", "/averaging", "/ward", "/review"):
        page = as_the_page_would(system, "url.pathname", {"url.pathname": address})["page"]["children"]
        yield "pages", f"{address} shows {page['props']['data-page']}"
    for name in ("average", "noise", "measures"):

        def download(button=f"averaging-save-{name}.n_clicks"):
            system.ask("averaging", action="finish")  # publishes the average again, so that it is not stale
            return as_the_page_would(system, button, {button: 1, "bed.data": 0}).get("averaging-download")

        yield from columns(f"the page's {name}", wait_for(download, what=name)["data"]["content"])


def parameters(where, function):
    given = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    yield from in_order(where, [each.name for each in given if each.kind <= each.POSITIONAL_OR_KEYWORD])
    yield from ((where, each.name) for each in given if each.kind != each.POSITIONAL_ONLY)
    needed = sum(
        each.default is each.empty for each in given if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    )
    yield from ((where, f"{count} given") for count in range(needed, len(given) + 1))  # so none becomes required


def attributes(where, record, seen):
    """A record of a type that is not exported goes by the way to it, since its type may be renamed."""
    if isinstance(record, list | tuple) and not hasattr(record, "_fields"):
        yield from attributes(where, record[0], seen) if record else ()
        return
    kind = type(record)
    ours = ("heartwire", "acquisition", "pipeline")  # the first release had the last two
    if not kind.__module__.startswith(ours):
        return
    where = next((name for name in heartwire.__all__ if getattr(heartwire, name) is kind), where)
    if where in seen:
        return
    seen.add(where)
    names = kind.model_fields if isinstance(record, BaseModel) else dir(record)
    for name in (name for name in names if not name.startswith("_") or name in PROTOCOLS):
        yield f"Python {where}", name
        if name in PROTOCOLS or f"{where}.{name}" in OPAQUE:
            continue
        if inspect.ismethod(value := getattr(record, name)):
            yield from parameters(f"Python {where}.{name}()", value)
        else:
            yield from attributes(f"{where}.{name}", value, seen)


PROTOCOLS = ("__len__", "__getitem__", "__iter__", "__next__", "__enter__", "__exit__")
OPAQUE = ("Analysis.scanned", "Analysis.edits", "Recording.fetch")  # the engine's working state: there, but not open


def python(folder, system):
    yield from (("Python heartwire", name) for name in heartwire.__all__ if hasattr(heartwire, name))
    built_by_users = ("Recording", "Intervals", "Event", "Beat", "Alarm", "Stretch", "Message")
    for name in heartwire.__all__:
        if inspect.isfunction(value := getattr(heartwire, name)) or name in built_by_users:
            yield from parameters(f"Python {name}()", value)
    yield from (("Python Refusal is", base.__name__) for base in heartwire.Refusal.__mro__ if base is ValueError)
    recording, seen = heartwire.read(folder / ECG), set()
    analysis = heartwire.analyze(folder / ECG, settings={"hrv": {"segment_times": [[0, 30]]}})
    with heartwire.subscribe("status", system.bus) as subscription:
        live = [subscription, heartwire.mark("", system.bus)]
    with heartwire.subscribe("status", system.bus) as subscription:
        message = subscription.get(60)
    yield from (("Python Message", name) for name in dir(message) if name[0] != "_" or name in PROTOCOLS)
    for record in (recording, heartwire.read(folder / INTERVALS), analysis, *live):
        yield from attributes("", record, seen)
    yield from attributes("Recording.stream()", next(recording.stream()), seen)


def offered(folder, settings_to_try):
    shutil.copytree(KEPT, folder, dirs_exist_ok=True)
    (folder / "alarm.toml").write_text("alarms.bradycardia_bpm = 70")  # above the recording's rate
    with System(folder, "run", "--replay", ECG, "--speed", 20, "--config", "alarm.toml") as system:
        names = [*commands_and_flags(folder), *settings_and_presets(settings_to_try), *results_and_exports(folder)]
        system.wait_for_pages()
        names += [*bus(system), *routes_and_pages(system), *python(folder, system)]
        names += [("bus commands", "new_subject"), *keys("bus command new_subject", system.ask("new_subject"))]
    return grouped(names)


def grouped(names):
    groups = defaultdict(dict)
    for where, name in names:
        groups[where][name] = None
    return {where: list(group) for where, group in groups.items()}


def each_name(groups):
    return [(where, name) for where, names in groups.items() for name in names]


def gone(released, today):
    return [f"{where}: {name}" for where, name in each_name(released) if name not in today.get(where, ())]


def test_every_released_name_is_still_there(tmp_path):
    released = json.loads(SNAPSHOT.read_text("utf-8"))
    lost = gone(released, offered(tmp_path, released))
    assert not lost, "These were released, and are gone or have moved:\n" + "\n".join(lost)


def test_a_name_that_goes_is_named_and_a_new_one_is_let_in():
    released = grouped(keys("JSON", {"hrv": {"sdnn_ms": 1, "rmssd_ms": 2}, "beats": [{"time": 1}]}))
    more = grouped(keys("JSON", {"hrv": {"sdnn_ms": 1, "new": 0, "rmssd_ms": 2}, "beats": [{"time": 1}], "also": 0}))
    fewer = grouped(keys("JSON", {"hrv": {"sdnn_ms": 1}, "beats": [{"at": 1}]}))
    assert gone(released, more) == []
    assert gone(released, fewer) == ["JSON > hrv: rmssd_ms", "JSON > beats: time"]


@pytest.mark.parametrize(
    ("header", "lost"), [("a,b,new", []), ("a,new,b", ["CSV of x: 2:b"]), ("a", ["CSV of x: 2:b"])]
)
def test_a_column_keeps_its_place(header, lost):
    assert gone(grouped(columns("x", "a,b")), grouped(columns("x", header))) == lost


def add_todays_names():
    with tempfile.TemporaryDirectory() as folder:
        today = offered(Path(folder), grouped(todays_settings()))
    released = json.loads(SNAPSHOT.read_text("utf-8"))
    entries = []
    for where, names in sorted(grouped(each_name(released) + each_name(today)).items()):
        listed = ", ".join(json.dumps(name).replace(" ", "\0") for name in names)  # no line ends inside a name
        lines = textwrap.wrap(listed, 116, break_long_words=False, break_on_hyphens=False)
        entries.append(f"  {json.dumps(where)}: [\n    " + "\n    ".join(lines).replace("\0", " ") + "\n  ]")
    SNAPSHOT.write_text("{\n" + ",\n".join(entries) + "\n}\n", "utf-8", newline="\n")
    print(f"Added {len(gone(today, released))} names to {SNAPSHOT.name}.")


if __name__ == "__main__":
    add_todays_names()
