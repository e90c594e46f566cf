// Running a study from the page: marks, subjects, recordings and the phases of a protocol.
(() => {
  "use strict";
  const { element, button, field, dialog, clock } = window.heartwire;
  const byId = (id) => document.getElementById(id);
  const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

  /** `live` gives the bed on show, and `send`, which resolves to a command's answer or to null if it was refused. */
  class Study {
    constructor(live) {
      this.live = live;
    }

    /** The moment is marked at once. The cursor goes to its name before the next key can be taken for a shortcut. */
    mark(moment) {
      const { send } = this.live;
      const marked = send("mark", { moment });
      const name = element("input", { maxLength: 1000 });
      let deleted = false;
      const onClose = async () => {
        const event = await marked;
        if (event && deleted) send("delete", { id: event.id });
        else if (event && name.value.trim()) send("rename", { id: event.id, label: name.value.trim() });
      };
      const title = `Marked at ${new Date().toTimeString().slice(0, 8)}`;
      const actions = { Done: null, "Take it back": () => (deleted = true) };
      const box = dialog({ title, body: [field("What happened? Enter ends it", name)], actions, onClose });
      marked.then((event) => event || box.leave());
    }

    record() {
      const started = this.live.send("record");
      this.askSubject(started);
    }

    askSubject(started) {
      const input = element("input", { maxLength: 200, value: this.live.bed().subject ?? "" });
      const save = async () => Boolean((await started) && (await this.live.send("subject", { subject: input.value })));
      const note = element(
        "p",
        { className: "note" },
        "It goes into the file's name and the table of results. Use a code, not a name.",
      );
      const box = dialog({
        title: "Recording has begun. Who is it?",
        body: [field("Subject's identifier", input), note],
        actions: { Save: save, Skip: null },
      });
      input.select();
      started.then((status) => status || box.leave());
    }

    newSubject() {
      const input = element("input", { maxLength: 200 });
      const words = "This closes the recording, and resets the heart rate, HRV, the average, events and alarms.";
      const start = async () => Boolean(await this.live.send("new_subject", { subject: input.value }));
      const body = [element("p", {}, words), field("Subject's identifier, if you wish", input)];
      dialog({ title: "Start with a new subject?", body, actions: { "Start new subject": start, Cancel: null } });
    }

    stop() {
      const { recording } = this.live.bed();
      const body = [element("p", {}, `${recording.name} holds ${clock(recording.seconds)} so far.`)];
      dialog({
        title: "Stop recording?",
        body,
        actions: { "Stop recording": () => this.finish(), "Keep recording": null },
      });
    }

    async finish() {
      const { send } = this.live;
      if (!(await send("stop"))) return;
      const words = element("p", { role: "status" }, "Closing the file…");
      const box = dialog({ title: "The recording has stopped", body: [words], actions: { Close: null } });
      let saved = null;
      for (await pause(250); box.isConnected && !saved?.path; await pause(250))
        saved = await send("saved", { capture: null });
      if (!saved?.path) return;
      const link =
        saved.file &&
        element("a", { href: `/review?${new URLSearchParams({ file: saved.file })}` }, "Open it in Review");
      words.replaceChildren("It is saved as ", element("code", {}, saved.path));
      words.after(element("p", { className: "warning" }, saved.problem), element("p", {}, link));
    }

    async chooseProtocol() {
      const { send } = this.live;
      const { protocols, chosen } = (await send("protocol")) ?? {};
      if (!protocols) return;
      const [name, lines] = [
        element("input", { maxLength: 80, required: true }),
        element("textarea", { rows: 6, required: true }),
      ];
      const list = element(
        "select",
        {},
        ...Object.keys(protocols).map((each) => new Option(each, each, false, each === chosen)),
        new Option("A new protocol…", ""),
      );
      list.onchange = () => ([name.value, lines.value] = [list.value, (protocols[list.value] ?? []).join("\n")]);
      list.onchange();
      const use = async () => Boolean(await send("protocol", { name: name.value.trim(), lines: lines.value }));
      const note = "After a phase's name may come its length and a breathing pace, as in “Paced 5:00 at 6/min”.";
      dialog({
        title: "Protocol",
        body: [
          field("Start from", list),
          field("Name of the protocol", name),
          field("Phases, one on each line", lines),
          element("p", { className: "note" }, note),
        ],
        actions: { "Use it": use, Cancel: null, ...(chosen && { "Use none": () => send("protocol", { name: null }) }) },
      });
    }

    async nextPhase(moment) {
      const { protocol, recording, subject } = this.live.bed();
      if (!protocol || this.stepping) return;
      this.stepping = true;
      const marked = this.live.send("next_phase", { moment });
      if (!(protocol.index in protocol.phases) && !recording?.name && !subject) this.askSubject(marked);
      await marked;
      await pause(400); // a key that bounces must not skip a phase
      this.stepping = false;
    }

    showProtocol({ protocol, capture }) {
      const bar = byId("protocol-bar");
      bar.hidden = !protocol;
      this.running = protocol?.phases[protocol.index];
      if (!protocol) return;
      const { name, phases, index, elapsed_s: elapsed } = protocol;
      const key = JSON.stringify([name, phases, index, capture]);
      if (bar.key !== key) this.buildBar(Object.assign(bar, { key }), protocol);
      // A strap's clock moves a beat at a time, so the pacer keeps its own and is only nudged.
      const began = performance.now() / 1000 - elapsed;
      if (!(Math.abs(began - this.began) < 2.5)) this.began = began;
      const left = this.running?.seconds && this.running.seconds - elapsed;
      const timer =
        left > 0
          ? `${clock(Math.ceil(left))} left`
          : this.running?.seconds
            ? `Time is up, +${clock(Math.floor(-left))}`
            : clock(Math.floor(elapsed));
      byId("phase-timer").textContent = this.running ? timer : index < 0 ? "" : "Finished";
      bar.classList.toggle("overdue", Boolean(this.running?.seconds && left <= 0));
    }

    buildBar(bar, { name, phases, index }) {
      const chips = phases.map((phase, at) =>
        element(
          "li",
          { className: at < index ? "done" : "", ariaCurrent: at === index ? "step" : null },
          phase.name,
          element("small", {}, phase.seconds && clock(phase.seconds)),
        ),
      );
      const following = phases[(index + 1) % (phases.length + 1)];
      const next = button(following ? `Start ${following.name} (N)` : "End the protocol (N)", null, {
        id: "next-phase",
      });
      next.dataset.action = "next-phase";
      const pacer = this.running?.breaths_per_min && element("div", { id: "pacer" }, element("i"), element("b"));
      const parts = [
        element("strong", {}, name),
        element("ol", {}, ...chips),
        element("time", { id: "phase-timer" }),
        next,
      ];
      bar.replaceChildren(...parts, pacer || "");
      this.began = NaN;
    }

    frame(now) {
      const pacer = this.running?.breaths_per_min && byId("pacer");
      if (!pacer) return;
      const cycle = (((now / 1000 - this.began) * this.running.breaths_per_min) / 60 + 1) % 1;
      pacer.firstChild.style.width = `${50 - 48 * Math.cos(2 * Math.PI * cycle)}%`;
      pacer.lastChild.textContent = cycle < 0.5 ? "Breathe in" : "Breathe out";
    }
  }

  window.heartwire = { ...window.heartwire, Study };
})();
