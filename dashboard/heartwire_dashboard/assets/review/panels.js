// Keeps the Review page's words and buttons in step with the viewer.
(function () {
  "use strict";
  const review = (window.heartwireReview ??= {});
  const { clock, element, button } = window.heartwire;

  const ORIGINS = { simulator: "Simulated", replay: "Replayed" };
  const READINGS = {
    "": "as the file shows",
    samples: "samples of an ECG",
    intervals: "intervals between beats",
    beats: "times of beats",
  };
  const INTERVALS = {
    n: ["counts in HRV", "Flag interval"],
    o: ["is left out of HRV", "Restore interval"],
    f: ["is flagged by the RR filter", "Restore interval"],
    F: ["is flagged by hand", "Unflag interval"],
    R: ["is restored by hand", "Cancel restoring"],
    x: ["is excluded, or crosses a gap", null],
  };

  const action = (text, command, properties = {}) => {
    const made = button(text, null, properties);
    made.dataset.action = command;
    return made;
  };
  const note = (text) => element("span", { className: "note" }, text);
  const strong = (text) => element("strong", {}, text);

  // The readers name the command line's flags, which here are the fields of a form.
  const withoutFlags = (review.withoutFlags = (message) =>
    message
      .replace(/([Gg])ive --as/g, (_, g) => `${g === "G" ? "C" : "c"}hoose --as`)
      .replace(/--as (samples|intervals|beats)/g, (_, kind) => `“${READINGS[kind]}”`)
      .replace(/with --[\w-]+/g, "below")
      .replace(/--[\w-]+ (?=\d)/g, "")
      .replace(/--(fs|leads|counts-per-mv)\b/g, (_, flag) => `the ${{ fs: "rate", leads: "leads" }[flag] ?? "gain"}`));

  review.showStatus = function (viewer, status) {
    const working = Boolean(status.doing);
    viewer.root.dataset.state = status.state === "away" ? "open" : status.state;
    viewer.part("progress").hidden = !working;
    viewer.part("doing").textContent = working ? `${status.doing}…` : "";
    if (status.fraction) viewer.part("bar").value = status.fraction;
    else viewer.part("bar").removeAttribute("value");
    viewer.part("reopen").hidden = !status.changed;
    if (status.state === "away") viewer.say(status.error);
    else if (viewer.part("message").textContent === review.NO_ANSWER) viewer.say("");
    viewer.part("error").textContent = status.state === "failed" ? withoutFlags(status.error) : "";
    const asking = status.state === "failed" && /--(fs|leads|counts-per-mv|as)\b/.test(status.error);
    const form = viewer.part("options");
    const guessed = viewer.record?.fs && (!viewer.record.calibrated || /\.ecg$/i.test(viewer.file));
    form.hidden = !asking && !status.options && !guessed && !viewer.record?.inferred;
    form.open ||= asking || status.state === "failed";
    if (!form.hidden && !form.querySelector("form")) form.append(optionsForm(viewer, status.options ?? {}));
  };

  function optionsForm(viewer, given) {
    const field = (name, text, properties) => {
      const input = element("input", { name, value: given[name] ?? "", ...properties });
      return element("label", { className: "field" }, text, input);
    };
    const choices = Object.entries(READINGS).map(([value, text]) =>
      element("option", { value, selected: value === (given.read_as ?? "") }, text),
    );
    const number = { type: "number", step: "any" };
    const onsubmit = async (event) => {
      event.preventDefault();
      const { fs, leads, counts_per_mv: gain, read_as: kind } = Object.fromEntries(new FormData(event.target));
      const options = { fs: fs ? Number(fs) : null, leads: leads || null, counts_per_mv: gain ? Number(gain) : null };
      options.read_as = kind || null;
      viewer.say("");
      viewer.part("options").open = false;
      viewer.strip.units = [];
      await viewer.server.post("reopen", { options }).catch((error) => viewer.say(error.message));
      viewer.poll();
    };
    return element(
      "form",
      { className: "toolbar", onsubmit },
      element("label", { className: "field" }, "The numbers are", element("select", { name: "read_as" }, ...choices)),
      field("fs", "Samples a second", { ...number, min: 1, placeholder: "such as 500" }),
      field("leads", "Leads or columns", { placeholder: "all" }),
      field("counts_per_mv", "Counts per mV", { ...number, placeholder: "if known" }),
      element("button", { className: "button" }, "Open"),
    );
  }

  // What changes only when the file is read.
  review.showRecord = function (viewer) {
    const { record, view } = viewer;
    const started =
      record.started && new Date(record.started).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
    const facts = [
      record.kind + (record.inferred ? " (inferred from the values)" : ""),
      started,
      `${clock(record.duration)} long`,
      record.fs && `${+record.fs.toFixed(2)}\u00a0Hz`,
    ];
    viewer.part("facts").textContent = facts.filter(Boolean).join(" · ");
    viewer.part("origin").textContent = ORIGINS[record.origin] ?? "";
    viewer.root.dataset.kind = record.fs ? "ecg" : "intervals";
    if (!record.fs && ["groups", "qt", "qtc", "average"].includes(viewer.tab)) viewer.tab = "hrv";
    const lead = viewer.part("lead");
    lead.hidden = record.leads.length < 2;
    lead.replaceChildren(new Option("All leads", "all"), ...record.leads.map((name, index) => new Option(name, index)));
    lead.value = viewer.strip.leads.length > 1 ? "all" : (view.lead ?? 0);
  };

  review.showControls = function (viewer) {
    const { record, view, stretch, root } = viewer;
    const pressed = {
      tool: (name) => viewer.tool === name,
      tab: (name) => viewer.tab === name,
      filter: (name) => view[name],
    };
    const overlaps = ({ kind, start, end }) => kind === "excluded" && start < stretch?.end && end > stretch?.start;
    const enabled = {
      undo: record.can_undo,
      redo: record.can_redo,
      whole: stretch,
      "stretch exclude": stretch,
      "stretch include": record.stretches.some(overlaps),
    };
    for (const button of root.querySelectorAll("[data-action]")) {
      const [name, argument] = button.dataset.action.split(" ");
      if (name in pressed) button.ariaPressed = String(pressed[name](argument));
      if (button.dataset.action in enabled) button.disabled = !enabled[button.dataset.action];
      if (name === "report" || name === "export") button.disabled = !record.scanned;
      if (name === "undo") button.title = `Undo (Ctrl+Z)${record.can_undo ? `: ${record.edits.at(-1)?.words}` : ""}`;
      if (name === "redo") button.title = `Redo (Ctrl+Y)${record.redo ? `: ${record.redo.words}` : ""}`;
    }
    for (const pane of root.querySelectorAll("[data-tab]")) pane.hidden = pane.dataset.tab !== viewer.tab;
    viewer
      .part("warnings")
      .replaceChildren(...record.warnings.map((text) => element("p", { className: "warning" }, withoutFlags(text))));
    viewer.part("counts").textContent = counts(record);
    showStretch(viewer);
  };

  function counts({ beats, scanned, fs }) {
    const of = (label) => beats.labels.split(label).length - 1;
    const unusual = ["S", "V", "Q"].filter(of).map((label) => `${of(label).toLocaleString("en")} ${label}`);
    const all = `${beats.times.length.toLocaleString("en")} ${fs ? "beats" : "intervals"}`;
    return scanned ? [all, ...unusual].join(" · ") : "";
  }

  function showStretch(viewer) {
    const { record, stretch } = viewer;
    const edges = stretch ?? { start: 0, end: record.duration };
    for (const edge of ["start", "end"]) {
      const input = viewer.part(edge);
      if (input !== document.activeElement) input.value = clock(edges[edge], 1);
    }
    const options = record.parts.map(
      ([label, start, end]) => new Option(`${label.slice(0, 40)} (${clock(start)}–${clock(end)})`, `${start} ${end}`),
    );
    const value = stretch ? `${stretch.start} ${stretch.end}` : "";
    if (stretch && !options.some((option) => option.value === value)) options.push(new Option("Selection", value));
    viewer.part("segment").replaceChildren(new Option("Whole record", ""), ...options);
    viewer.part("segment").value = value;
  }

  function beatBar(viewer, index) {
    const { beats, fs } = viewer.record;
    const ms = beats.rr_ms ? beats.rr_ms[index] : (beats.times[index] - beats.times[index - 1]) * 1000;
    const [state, verb] = INTERVALS[beats.intervals[index]] ?? [];
    const labels = Object.entries(review.BEAT_NAMES).map(([label, name]) =>
      action(label, `label ${label}`, {
        title: `${name} (${label})`,
        ariaPressed: String(label === beats.labels[index]),
      }),
    );
    const group = (...buttons) => element("span", { className: "review-group" }, ...buttons);
    const nudge = (text, samples, title) => action(text, `nudge ${samples}`, { title, ariaLabel: title });
    return [
      strong(
        `${fs ? `${review.BEAT_NAMES[beats.labels[index]]} beat` : "Interval"} at ${clock(beats.times[index], 3)}`,
      ),
      fs && group(...labels),
      fs && group(nudge("←", -1, "Move a sample earlier (,)"), nudge("→", 1, "Move a sample later (.)")),
      fs && action("Delete beat", "delete", { title: "Delete" }),
      verb && action(verb, "flag", { title: "F" }),
      state && note(`The ${Math.round(ms)} ms interval ${fs ? "before it " : ""}${state}.`),
    ];
  }

  function eventBar(viewer, event) {
    const input = element("input", {
      id: "review-event-label",
      value: event.label,
      maxLength: 1000,
      ariaLabel: "Label",
    });
    input.onblur = () => {
      if (input.value !== event.label)
        viewer.edit({ op: "rename_event", time: event.time, was: event.label, label: input.value });
      event = { ...event, label: input.value };
    };
    input.onkeydown = ({ key }) => {
      if (key === "Escape") input.value = event.label;
      if (key === "Escape" || key === "Enter") viewer.strip.canvas.focus({ preventScroll: true });
    };
    return [strong(`Event at ${clock(event.time, 3)}`), input, action("Delete event", "delete", { title: "Delete" })];
  }

  function pointBar({ picked, record }) {
    return [
      strong(`At ${clock(picked.time, 3)}`),
      record.fs && action("Add beat", "label N", { title: "N, or S, V or Q for another label" }),
      action("Add event", "mark", { title: "M" }),
      action("Start selection here", "edge start", { title: "[" }),
      action("End selection here", "edge end", { title: "]" }),
    ];
  }

  function hint({ tool, record }) {
    if (tool === "callipers")
      return "Drag from one point to another. Then drag a leg to adjust it, or the bar to walk both.";
    if (tool === "stretch") return "Drag across the strip or the overview to select a part.";
    if (!record.fs) return "Choose an interval to flag or restore it, or a place to add an event. Drag to pan.";
    return "Choose a beat to relabel, move or delete it, or a place to add a beat or an event. Drag to pan.";
  }

  review.nameEvent = function (viewer, event) {
    viewer.part("picked").replaceChildren(...eventBar(viewer, event));
    viewer.part("event-label").focus();
    viewer.part("event-label").select();
  };

  review.showPicked = function (viewer) {
    const { picked, pickedBeat, pickedEvent, tool, record } = viewer;
    const key = JSON.stringify([picked, tool, record.revision]);
    if (viewer.shownPick === key || document.activeElement.id === "review-event-label") return;
    viewer.shownPick = key;
    let parts = [note(hint(viewer))];
    if (pickedBeat !== null) parts = beatBar(viewer, pickedBeat);
    else if (pickedEvent) parts = eventBar(viewer, pickedEvent);
    else if (picked?.kind === "point") parts = pointBar(viewer);
    viewer.part("picked").replaceChildren(...parts.filter(Boolean));
  };
})();
