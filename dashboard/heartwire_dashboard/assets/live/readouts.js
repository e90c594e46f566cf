// Puts a bed's state into words and numbers. Users' text only ever goes in as text.
(() => {
  "use strict";
  const { button } = window.heartwire;
  const BLANK = "– –";
  const PRIORITIES = ["high", "medium", "low"];
  const QUALITY = { good: "Good signal", noisy: "Noisy signal", lead_off: "Lead off" };
  const byId = (id) => document.getElementById(id);
  const number = (value, digits = 0) => value?.toFixed(digits) ?? BLANK;
  const sentence = (text) => text && text[0].toUpperCase() + text.slice(1);
  const duration = (seconds) => window.heartwire.clock(Math.floor(seconds)).padStart(5, "0");

  /** The time of day of a moment on the sample clock. */
  function when({ clock: [started, pace] }, seconds) {
    return seconds === null ? "earlier" : new Date(1000 * (started + pace * seconds)).toTimeString().slice(0, 8);
  }

  /** A button that shows the strip of that moment. */
  function moment(bed, seconds) {
    const title = seconds === null ? "" : `${duration(seconds)} from the start. Show the strip.`;
    const link = button(when(bed, seconds), null, { className: "link", title, disabled: seconds === null || !bed.leads?.length });
    Object.assign(link.dataset, { action: "look-back", time: seconds });
    return link;
  }

  function setText(element, text) {
    if (element && element.textContent !== text) element.textContent = text;
  }

  function set(element, properties) {
    for (const [name, value] of Object.entries(properties)) {
      if (element && element[name] !== value) element[name] = value;
    }
  }

  const make = (tag, className, ...children) => window.heartwire.element(tag, { className }, ...children);

  /** Builds an element's children again, but only if what they show has changed. */
  function fill(element, items, build) {
    const key = JSON.stringify(items);
    if (element.filledWith !== key) element.replaceChildren(...items.map(build));
    element.filledWith = key;
  }

  function recording(bed) {
    if (!bed.recording) return { state: "unknown", short: "Recording unknown" };
    if (!bed.recording.name) return { state: "off", short: "Not recording" };
    const failing = bed.alarms.some(({ kind }) => kind === "recording_failed");
    const short = failing ? "Recording failed" : `● Recording ${duration(bed.recording.seconds)}`;
    return { state: failing ? "failing" : "on", short, name: bed.recording.name };
  }

  const origin = (bed) => ({ simulator: "SIMULATED", replay: "REPLAY" })[bed.origin] ?? "";

  function source(bed) {
    if (!bed.source) return "";
    const hz = bed.fs_measured ? `${bed.fs_measured.toFixed(1)} Hz measured` : `${+bed.fs.toFixed(1)} Hz`;
    const rate = bed.leads.length ? hz : "intervals only";
    const lost = bed.samples_lost && (bed.leads.length ? `${bed.samples_lost} samples lost` : `${Math.round(bed.samples_lost / bed.fs)} s lost`);
    const battery = Number.isFinite(bed.battery_pct) && `battery ${bed.battery_pct}%`;
    return [sentence(bed.source), rate, lost, battery].filter(Boolean).join(" · ");
  }

  function quality({ notice, vitals }) {
    if (notice) return notice.title;
    return (vitals.heart_rate_bpm === null && sentence(vitals.reason)) || QUALITY[vitals.quality] || "";
  }

  function wavesNote({ paced, reason, st_uv: st }) {
    return paced ? "Paced: QRS and QTc read long" : (sentence(reason) ?? (Number.isFinite(st) ? "ST needs a 0.05 Hz amplifier" : ""));
  }

  function showTile(tile, bed) {
    const alarm = bed.alarms[0];
    const { beats_accepted: beats, noise_uv: noise, state } = bed.average;
    const texts = {
      name: bed.name,
      origin: origin(bed),
      source: source(bed),
      "recording-short": recording(bed).short,
      "heart-rate": number(bed.vitals.heart_rate_bpm),
      quality: quality(bed),
      rhythm: bed.rhythm.name ?? "",
      "v-per-min": number(bed.rhythm.v_per_min),
      "hrv-note": bed.hrv.note ?? "",
      "waves-note": wavesNote(bed.waves),
      "top-alarm": alarm ? alarm.name + (alarm.end === null ? "" : " (ended)") : bed.rhythm.notices.join(" · "),
      "notice-title": bed.notice?.title ?? "",
      "notice-detail": bed.notice?.detail ?? "",
      "beats-averaged": `${number(beats)} beats${{ finished: ", done", paused: ", paused" }[state] ?? ""}`,
      noise: `${number(noise, 2)} µV`,
    };
    for (const element of tile.querySelectorAll("[data-show]")) {
      const name = element.dataset.show;
      setText(element, texts[name] ?? (name in bed.waves ? number(bed.waves[name]) : number(bed.hrv[name], name === "mean_nn_ms" ? 0 : 1)));
    }
    set(tile.querySelector(".ward-alarm"), { className: `ward-alarm ${alarm?.priority ?? ""}` });
    set(tile.dataset, { priority: alarm?.priority ?? "", recording: recording(bed).state });
    tile.classList.toggle("silent", Boolean(bed.notice));
    tile.classList.toggle("strap", bed.leads?.length === 0);
    tile.classList.toggle("replayed", Boolean(bed.notice?.ended && bed.origin === "replay"));
    tile.classList.toggle("plain-rhythm", Boolean(bed.rhythm.plain));
    tile.classList.toggle("doubtful-hrv", Boolean(bed.hrv.doubtful));
  }

  function showHeader(bed) {
    const { state, short, name } = recording(bed);
    setText(byId("bed-name"), bed.name);
    setText(byId("subject"), bed.subject ?? "");
    setText(byId("origin"), origin(bed));
    setText(byId("clock"), new Date().toTimeString().slice(0, 8));
    fill(byId("recording"), [short, name ? ` · ${name}` : ""], (text) => make("span", "", text));
    set(byId("recording"), { title: name ?? "" });
    set(byId("recording").dataset, { state });
    set(byId("record"), { hidden: Boolean(name), disabled: state === "unknown" || bed.no_source });
    set(byId("stop"), { hidden: !name });
  }

  /** Shows every bed's alarms, and returns the priority that should sound. `shown` is the bed on the page, if any. */
  function showAlarms(beds, shown, noticesSilencedFor) {
    const entries = beds.flatMap((bed, index) => {
      const prefix = index === shown || bed.notice?.everyBed ? "" : `${bed.name}: `;
      const found = bed.alarms.map((alarm) => ({
        text: prefix + alarm.name,
        priority: alarm.priority,
        silenced: alarm.silenced_s,
        latched: alarm.latched,
        note: alarm.end === null ? "" : `ended, began ${when(bed, alarm.start)}`,
      }));
      const { notice } = bed;
      const repeated = notice?.everyBed ? index > 0 : bed.alarms.some(({ kind }) => kind === "signal_lost") && !notice?.sounds;
      if (notice && !repeated && (notice.sounds || index === shown)) {
        found.push({ text: prefix + notice.title, priority: notice.sounds ? "medium" : "status", silenced: noticesSilencedFor });
      }
      if (index === shown) found.push(...bed.rhythm.notices.map((text) => ({ text, priority: "rhythm" })));
      if (bed.problem) found.push({ text: prefix + bed.problem, priority: "problem" });
      return found;
    });
    const rank = ({ priority }) => [...PRIORITIES, "status", "problem", "rhythm"].indexOf(priority);
    entries.sort((a, b) => rank(a) - rank(b));
    const chips = entries.map(({ text, priority, silenced, latched, note }) => [
      `${priority} ${latched && !silenced ? "flashing" : ""}`,
      text,
      [note, silenced && priority !== "status" && `silenced ${duration(silenced)}`].filter(Boolean).join(" · "),
    ]);
    fill(byId("alarms"), chips, ([className, text, note]) => make("div", className, text, make("small", "", note)));
    const sounding = entries.find(({ priority, silenced }) => PRIORITIES.includes(priority) && !silenced);
    set(byId("silence"), { disabled: !sounding });
    set(byId("acknowledge"), { hidden: !entries.some(({ latched }) => latched) });
    return sounding?.priority ?? null;
  }

  function remover(id) {
    const made = button("×", null, { className: "link remove", ariaLabel: `Delete event ${id}` });
    Object.assign(made.dataset, { action: "delete", id });
    return made;
  }

  function showLists(bed, { events, log }) {
    // Rows are kept and not built again, so that a name being typed is never lost.
    const list = byId("monitor-events");
    const rows = new Map([...list.children].map((row) => [row.dataset.key, row]));
    events.forEach(({ id, time, label }, place) => {
      const key = `${bed.capture} ${id}`;
      const row = rows.get(key) ?? make("li", "", moment(bed, time), make("input", ""), remover(id));
      rows.delete(key);
      row.dataset.key = key;
      const input = row.querySelector("input");
      set(input, { placeholder: `Event ${id}`, ariaLabel: `Name of event ${id}`, maxLength: 1000 });
      input.dataset.event = id;
      if (input !== document.activeElement) input.value = label;
      if (list.children[place] !== row) list.insertBefore(row, list.children[place] ?? null);
    });
    for (const row of rows.values()) row.remove();

    fill(byId("monitor-log"), log, ({ name, priority, start, end, onset, acknowledged }) => {
      const lasted = end === null ? "active" : start !== null && `${Math.round(end - (onset ?? start))} s`;
      const note = [lasted, acknowledged && "acknowledged"].filter(Boolean).join(", ");
      const row = make("li", "", moment(bed, start), make("b", priority, name), make("small", "", note));
      return Object.assign(row, { onclick: ({ target }) => target === row.firstChild || row.firstChild.click() });
    });
  }

  function showControls(bed, view, frozen) {
    setText(byId("monitor-gain"), bed.calibrated ? `${view.gain} mm/mV` : `× ${view.gain / 10}`);
    setText(byId("monitor-speed"), `${view.speed} mm/s`);
    set(byId("monitor-freeze"), { ariaPressed: String(frozen) });
    set(byId("monitor-leads"), { hidden: !(bed.leads?.length > 3) });
    const { filters, limits, vitals, rhythm } = bed;
    set(byId("monitor-notices"), { ariaPressed: String(Boolean(rhythm.notices_on)), disabled: !limits });
    const names = {
      notch: vitals.mains_hz ? `Mains ${Math.round(vitals.mains_hz / 10) * 10} Hz` : "Mains",
      highpass: filters ? `Baseline ${filters.highpass_hz} Hz` : "Baseline",
      lowpass: filters ? `Muscle ${filters.lowpass_hz} Hz` : "Muscle",
    };
    for (const [name, text] of Object.entries(names)) {
      // The button's own text node belongs to React, so it is changed in place.
      set(byId(`monitor-${name}`).firstChild, { nodeValue: text });
      set(byId(`monitor-${name}`), { ariaPressed: String(Boolean(filters?.[name])), disabled: !filters });
    }
    for (const name of ["bradycardia_bpm", "tachycardia_bpm"]) {
      const holder = byId(`monitor-${name}`);
      const input = holder.firstChild ?? holder.appendChild(Object.assign(make("input", ""), { type: "number", name }));
      if (input !== document.activeElement) set(input, { value: String(limits?.[name] ?? ""), disabled: !limits });
    }
  }

  window.heartwire = { ...window.heartwire, readouts: { when, origin, showTile, showHeader, showAlarms, showLists, showControls } };
})();
