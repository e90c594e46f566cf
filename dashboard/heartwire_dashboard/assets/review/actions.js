// What the Review page's buttons and keys do.
(function () {
  "use strict";
  const review = (window.heartwireReview ??= {});
  const { element } = window.heartwire;

  const SPEEDS = [3.125, 400]; // mm/s
  const GAINS = [1.25, 160]; // mm/mV
  const SNAP_S = 0.06;
  const within = (value, [low, high]) => Math.min(Math.max(value, low), high);
  const toMicroseconds = (time) => Number(time.toFixed(6));

  review.zoom = function (viewer, factor, around = here(viewer)) {
    const x = viewer.strip.x(around);
    viewer.view.speed = within(viewer.view.speed * factor, SPEEDS);
    viewer.panTo(around - x / viewer.pxPerSecond);
  };

  review.moveBeat = function (viewer, time) {
    const { record, pickedBeat } = viewer;
    if (pickedBeat === null || !record.fs) return;
    const to = toMicroseconds(viewer.inRecord(time));
    const edit = { op: "move_beat", time: record.beats.times[pickedBeat], to, label: record.beats.labels[pickedBeat] };
    viewer.edit(edit, () => (viewer.picked = { kind: "beat", time: to }));
  };

  // What is chosen, if it is in sight, and else the middle of the strip.
  function here({ picked, view, span, record }) {
    const inSight = picked && picked.time >= view.start && picked.time <= view.start + span;
    return inSight ? picked.time : Math.min(view.start + span / 2, record.duration);
  }

  function step(viewer, direction, items, what) {
    const { picked, view } = viewer;
    const chosen = picked?.time === here(viewer);
    const from = chosen ? picked.time : direction > 0 ? view.start - 0.001 : view.start + viewer.span;
    const isHere = (item) => chosen && item.kind === picked.kind && item.time === from && item.id === picked.id;
    const at = items.findIndex(isHere);
    const beyond = direction > 0 ? items.find((item) => item.time > from) : items.findLast((item) => item.time < from);
    const next = at >= 0 ? items[at + direction] : beyond;
    viewer.say(next ? "" : `There is no ${direction > 0 ? "later" : "earlier"} ${what}.`);
    if (next) viewer.pick(next, true);
  }

  // The beats whose letter in `letters` matches.
  function beatsWith({ beats }, letters, pattern) {
    return Array.from(beats[letters].matchAll(pattern), ({ index }) => ({ kind: "beat", time: beats.times[index] }));
  }

  function alarmsAndGaps({ alarms, stretches }) {
    const starts = [...alarms, ...stretches.filter(({ kind }) => kind === "gap")].map(({ start }) => start);
    return [...new Set(starts)].sort((a, b) => a - b).map((time) => ({ kind: "point", time }));
  }

  // The largest deflection near `time` in the strip's top lead: where the R peak is, if a beat is there.
  function peakNear(viewer, time) {
    const { fs } = viewer.record;
    const { first, mv } = viewer.tiles.between(time - 0.5, time + 0.5);
    const samples = mv[viewer.strip.leads[0]];
    const { middle } = review.spread(samples);
    let [best, height] = [time, 0];
    samples.forEach((value, index) => {
      const at = (first + index) / fs;
      if (Math.abs(at - time) <= SNAP_S && Math.abs(value - middle) > height)
        [best, height] = [at, Math.abs(value - middle)];
    });
    return best;
  }

  async function download(viewer, button, route, query) {
    if (button.ariaBusy === "true") return;
    button.ariaBusy = "true";
    button.closest("details")?.removeAttribute("open");
    viewer.pollSoon();
    viewer.say(await viewer.server.download(route, query).catch((error) => error.message));
    button.ariaBusy = "false";
    viewer.poll();
  }

  const actions = {
    tool(viewer, tool) {
      viewer.tool = viewer.tool === tool ? "pan" : tool;
      if (viewer.tool !== "callipers") viewer.callipers = null;
    },
    tab: (viewer, tab) => (viewer.tab = tab),
    filter: (viewer, name) => (viewer.view[name] = !viewer.view[name]),
    zoom: (viewer, factor) => review.zoom(viewer, Number(factor)),
    gain: (viewer, factor) => (viewer.view.gain = within(viewer.view.gain * Number(factor), GAINS)),
    page: (viewer, pages) => viewer.panTo(viewer.view.start + Number(pages) * 0.9 * viewer.span),
    beat(viewer, direction) {
      const { times } = viewer.record.beats;
      const chosen = viewer.pickedBeat !== null && viewer.picked.time === here(viewer);
      const index = chosen ? viewer.pickedBeat + Number(direction) : review.nearest(times, here(viewer));
      if (index in times) viewer.pick({ kind: "beat", time: times[index] });
    },
    event(viewer, direction) {
      const events = viewer.record.events.map(({ id, time }) => ({ kind: "event", id, time }));
      step(viewer, Number(direction), events, "event");
    },
    alarm: (viewer, direction) => step(viewer, Number(direction), alarmsAndGaps(viewer.record), "alarm or gap"),
    unusual: (viewer, direction) =>
      step(viewer, Number(direction), beatsWith(viewer.record, "labels", /[^N]/g), "unusual beat"),
    flagged: (viewer, direction) =>
      step(viewer, Number(direction), beatsWith(viewer.record, "intervals", /f/gi), "flagged interval"),
    label(viewer, label) {
      const { picked, pickedBeat, record } = viewer;
      if (!record.fs) return;
      if (pickedBeat !== null) {
        if (record.beats.labels[pickedBeat] !== label) viewer.edit({ op: "relabel_beat", time: picked.time, label });
      } else if (picked?.kind === "point") {
        const time = toMicroseconds(peakNear(viewer, picked.time));
        viewer.edit({ op: "add_beat", time, label }, () => (viewer.picked = { kind: "beat", time }));
      }
    },
    nudge: (viewer, samples) => review.moveBeat(viewer, viewer.picked?.time + Number(samples) / viewer.record.fs),
    delete(viewer) {
      const { picked, pickedEvent: event, pickedBeat, record } = viewer;
      const leavePoint = () => viewer.picked === picked && (viewer.picked = { kind: "point", time: picked.time });
      if (event) viewer.edit({ op: "delete_event", time: event.time, was: event.label }, leavePoint);
      else if (pickedBeat !== null && record.fs) viewer.edit({ op: "delete_beat", time: picked.time }, leavePoint);
    },
    flag(viewer) {
      const status = viewer.record.beats.intervals[viewer.pickedBeat];
      const op = {
        n: "flag_interval",
        f: "restore_interval",
        o: "restore_interval",
        F: "reset_interval",
        R: "reset_interval",
      }[status];
      if (op) viewer.edit({ op, time: viewer.picked.time });
    },
    // The cursor goes to its name at once, before the server has answered, or the next letters would be shortcuts.
    mark(viewer) {
      const event = { time: toMicroseconds(here(viewer)), label: "Event" };
      viewer.edit({ op: "add_event", ...event }, () => {
        const { id } = viewer.record.events.findLast(({ time }) => time === event.time);
        viewer.pick({ kind: "event", id, time: event.time });
      });
      review.nameEvent(viewer, event);
    },
    async print(viewer) {
      const { start, end } = viewer.strip.printed;
      for (let tries = 0; tries < 200 && !viewer.tiles.between(start, end).whole; tries++) {
        await new Promise((resolve) => setTimeout(resolve, 50));
      }
      window.print();
    },
    edge(viewer, edge) {
      const whole = { start: 0, end: viewer.record.duration };
      const moved = { ...whole, ...viewer.stretch, [edge]: here(viewer) };
      const stretch = moved.start < moved.end ? moved : { ...whole, [edge]: here(viewer) };
      if (stretch.start < stretch.end) viewer.select(stretch);
    },
    whole: (viewer) => viewer.select(null),
    stretch(viewer, op) {
      if (viewer.stretch) viewer.edit({ op, ...viewer.stretch }, () => (viewer.stretch = null));
    },
    "qt-step": (viewer, direction) => viewer.pickBeatNear(viewer.enlarged, Number(direction)),
    "qt-reset": (viewer) => viewer.edit({ op: "reset_qt", time: viewer.enlarged }),
    undo: (viewer) => viewer.change("undo"),
    redo: (viewer) => viewer.change("redo"),
    reopen: (viewer) =>
      viewer.server.post("reopen").then(
        () => viewer.poll(),
        (error) => viewer.say(error.message),
      ),
    clear: (viewer) => Object.assign(viewer, { picked: null, callipers: null, tool: "pan" }).say(""),
    report: (viewer, format, button) => download(viewer, button, "report", { format, ...viewer.stretch }),
    export(viewer, format, button) {
      return download(viewer, button, "export", { format, personal: viewer.part("personal").ariaPressed });
    },
    personal: (viewer, _, button) => (button.ariaPressed = String(button.ariaPressed !== "true")),
  };

  review.act = function (viewer, command, button) {
    const [name, argument] = command.split(" ");
    actions[name](viewer, argument, button);
    viewer.refresh();
  };

  const KEYS = {
    arrowright: "beat 1",
    arrowleft: "beat -1",
    "shift+arrowright": "page 1",
    "shift+arrowleft": "page -1",
    e: "event 1",
    "shift+e": "event -1",
    a: "alarm 1",
    "shift+a": "alarm -1",
    u: "unusual 1",
    "shift+u": "unusual -1",
    i: "flagged 1",
    "shift+i": "flagged -1",
    n: "label N",
    s: "label S",
    v: "label V",
    q: "label Q",
    delete: "delete",
    backspace: "delete",
    ",": "nudge -1",
    ".": "nudge 1",
    f: "flag",
    m: "mark",
    "[": "edge start",
    "]": "edge end",
    x: "stretch exclude",
    w: "whole",
    c: "tool callipers",
    "+": "zoom 2",
    "=": "zoom 2",
    "-": "zoom 0.5",
    "ctrl+z": "undo",
    "ctrl+shift+z": "redo",
    "ctrl+y": "redo",
    escape: "clear",
  };
  // These scroll the page, unless the strip has the focus.
  const STRIP_KEYS = { pagedown: "page 1", pageup: "page -1", home: "page -1e9", end: "page 1e9" };

  function onKey(viewer, event) {
    const typing = "input, textarea, select, [contenteditable], [role=listbox], [role=slider], [aria-haspopup], dialog";
    if (!viewer.record || !viewer.root.isConnected || event.target.closest?.(typing)) return;
    const key = event.key.toLowerCase();
    const altGraph = event.getModifierState("AltGraph"); // how many keyboards type [ and ]
    if (event.altKey && !altGraph) return;
    const control = (event.ctrlKey || event.metaKey) && !altGraph;
    const name = `${control ? "ctrl+" : ""}${event.shiftKey && /^[a-z]/.test(key) ? "shift+" : ""}${key}`;
    const command = KEYS[name] ?? (event.target === viewer.strip.canvas ? STRIP_KEYS[name] : undefined);
    if (!command) return;
    event.preventDefault();
    if (/^(label|delete|nudge|flag$|mark|stretch)/.test(command)) {
      // No key changes the record out of sight.
      viewer.strip.canvas.scrollIntoView({ block: "nearest" });
      if (command !== "mark") viewer.pick(viewer.picked);
    }
    if (command === "mark") return event.repeat || review.act(viewer, command);
    // Each key waits for the edit before it, whose result it may act on.
    if (!event.repeat || !/^(nudge|flag$|delete)/.test(command)) viewer.inTurn(() => review.act(viewer, command));
  }

  // What was chosen at the old place must not stay chosen out of sight.
  function moveTo(viewer, start) {
    viewer.panTo(start);
    viewer.pick(null);
  }

  function onStretchTyped(viewer) {
    const [start, end] = ["start", "end"].map((edge) => review.seconds(viewer.part(edge).value));
    const valid = start < end && start < viewer.record.duration;
    viewer.say(valid ? "" : "Give the selection as two times within the record, such as 5:00 and 10:00.");
    viewer.select(valid ? { start, end: viewer.inRecord(end) } : viewer.stretch);
    if (valid) moveTo(viewer, start);
  }

  review.listenToControls = function (viewer) {
    const { signal } = viewer.stopped;
    const onClick = ({ target }) => {
      const button = target.closest("[data-action]");
      if (target === viewer.part("message")) viewer.say("");
      if (button && viewer.record && /^(label|delete|nudge|flag$|edge)/.test(button.dataset.action))
        viewer.pick(viewer.picked);
      if (button && viewer.record) review.act(viewer, button.dataset.action, button);
      for (const menu of viewer.root.querySelectorAll(".review-menu[open]")) menu.open = menu.contains(target);
    };
    viewer.root.addEventListener("click", onClick, { signal });
    window.addEventListener("keydown", (event) => onKey(viewer, event), { signal, capture: true });
    const typed = (edge, ariaLabel) =>
      element("input", { id: `review-${edge}`, ariaLabel, onchange: () => onStretchTyped(viewer) });
    viewer
      .part("edges")
      .replaceChildren(typed("start", "Start of the selection"), "to", typed("end", "End of the selection"));
    viewer.part("lead").onchange = ({ target }) => {
      viewer.view.lead = target.value === "all" ? "all" : Number(target.value);
      target.blur();
      viewer.refresh();
    };
    viewer.part("segment").onchange = ({ target }) => {
      const [start, end] = target.value.split(" ").map(Number);
      target.blur();
      viewer.select(target.value ? { start, end } : null);
      if (target.value) moveTo(viewer, start);
    };
  };
})();
