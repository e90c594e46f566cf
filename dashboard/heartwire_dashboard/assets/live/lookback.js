// A frozen sweep: it scrolls back through what the server has kept, and takes callipers.
(() => {
  "use strict";
  const { element, button } = window.heartwire;
  const KEPT_S = 600;
  const FETCHED_S = 60;
  const PRINTED_S = 10;
  const byId = (id) => document.getElementById(id);

  class LookBack {
    /** `live` is as for `Study`. */
    constructor(sweep, live) {
      Object.assign(this, { sweep, live, loading: false, covered: [0, 0] });
      this.slider = element("input", {
        type: "range",
        ariaLabel: "Time looked back at",
        oninput: () => this.scrollTo(Number(this.slider.value)),
      });
      const step = (text, by, ariaLabel) => button(text, () => this.page(by), { ariaLabel });
      byId("monitor-scroll").replaceChildren(step("‹", -1, "Earlier"), this.slider, step("›", 1, "Later"));
      this.callipers = element("div", { className: "callipers", hidden: true }, element("span"));
      this.missing = element(
        "p",
        { className: "not-kept", hidden: true },
        "No trace was kept here. If it was recorded, Review has it.",
      );
      sweep.canvas.after(this.callipers, this.missing);
      sweep.canvas.addEventListener("wheel", (event) => this.onWheel(event), { passive: false });
      sweep.canvas.addEventListener("pointerdown", (event) => this.measure(event));
    }

    toggle() {
      const { sweep } = this;
      sweep.freeze(!sweep.held);
      this.callipers.hidden = this.missing.hidden = true;
      if (!sweep.held) return;
      this.covered = [Math.max(sweep.trace.start, sweep.trace.end - FETCHED_S * sweep.trace.fs), sweep.trace.end];
      this.scrollTo(sweep.shown);
    }

    /** Shows a moment with what led up to it. */
    showAt(seconds) {
      const { sweep } = this;
      if (!sweep.held) this.toggle();
      if (!sweep.held) return;
      this.scrollTo(seconds * sweep.trace.fs + 0.35 * sweep.pass);
      sweep.canvas.scrollIntoView({ block: "nearest" });
    }

    page(by) {
      if (this.sweep.held) this.scrollTo(this.sweep.shown + 0.5 * by * this.sweep.pass);
    }

    onWheel(event) {
      if (!this.sweep.held) return;
      event.preventDefault();
      this.scrollTo(this.sweep.shown + ((event.deltaX || event.deltaY) * this.sweep.scale) / this.sweep.step);
    }

    /** `end` is the sample at the right edge. */
    scrollTo(end) {
      const { sweep } = this;
      const { fs, end: newest } = sweep.trace;
      sweep.shown = Math.round(Math.min(Math.max(end, sweep.pass), newest));
      sweep.levels = [];
      Object.assign(this.slider, {
        min: Math.min(Math.max(newest - KEPT_S * fs, 0) + sweep.pass, sweep.shown),
        max: newest,
      });
      this.slider.value = sweep.shown;
      this.callipers.hidden = true;
      const [bed, { when }] = [this.live.bed(), window.heartwire.readouts];
      byId("monitor-then").textContent =
        `${when(bed, Math.max(sweep.shown - sweep.pass, 0) / fs)} to ${when(bed, sweep.shown / fs)}`;
      this.load();
    }

    async load() {
      const { sweep, live } = this;
      const { held } = sweep;
      if (this.loading || !held) return;
      const [from, to] = [Math.max(sweep.shown - Math.max(sweep.pass, PRINTED_S * held.trace.fs), 0), sweep.shown];
      if (from >= this.covered[0] && to <= this.covered[1]) {
        this.missing.hidden = [from, (from + to) >> 1, to - 1].some((index) => !Number.isNaN(held.trace.at(index, 0)));
        return;
      }
      this.loading = true;
      const { fs, leads, capture } = held.trace;
      const count = Math.round(FETCHED_S * fs);
      const first = Math.max(Math.round((from + to - count) / 2), 0);
      const stop = Math.min(first + count, sweep.trace.end);
      try {
        const samples = fetch(`/api/beds/${live.index()}/trace?first=${first}&count=${count}`).then((answer) =>
          answer.arrayBuffer(),
        );
        const [bytes, marks] = await Promise.all([samples, live.send("marks", { since: first / fs })]);
        if (sweep.held !== held || !marks) return;
        held.trace = new window.heartwire.Trace({ capture, fs, leads, first });
        held.trace.add({ first, mv: new Float32Array(bytes) });
        Object.assign(sweep, { levels: [], repaintAll: true }).held.marks = marks;
        this.covered = [Math.min(first, from), Math.max(stop, to)];
      } catch {
        return; // the page already says that the server is away
      } finally {
        this.loading = false;
      }
      this.load();
    }

    measure(down) {
      const { sweep, callipers } = this;
      if (!sweep.held) return;
      const box = sweep.canvas.getBoundingClientRect();
      sweep.canvas.setPointerCapture(down.pointerId);
      callipers.hidden = true;
      sweep.canvas.onpointermove = ({ clientX, clientY }) => {
        const [across, up] = [Math.abs(clientX - down.clientX), down.clientY - clientY];
        const ms = (1000 * across * sweep.scale) / sweep.step / sweep.trace.fs;
        const words = [`${Math.round(ms)} ms`, ms >= 200 && ms <= 6000 && `${Math.round(60000 / ms)} bpm`];
        if (sweep.view.calibrated && Math.abs(up) > 3)
          words.push(`${((up * sweep.scale) / sweep.mm / sweep.view.gain).toFixed(2)} mV`);
        callipers.firstChild.textContent = words.filter(Boolean).join(" · ");
        Object.assign(callipers.style, {
          left: `${Math.min(clientX, down.clientX) - box.left}px`,
          width: `${across}px`,
        });
        callipers.hidden = across < 3;
      };
      sweep.canvas.onlostpointercapture = () => (sweep.canvas.onpointermove = null);
    }

    /** For assets/print.js: all that is frozen, or else the last ten seconds. */
    strip() {
      const { sweep } = this;
      const { trace, marks } = sweep.held ?? sweep;
      if (!trace) return null;
      const bed = this.live.bed();
      const end = Math.floor(sweep.shown);
      const first = Math.max(end - Math.max(sweep.held ? sweep.pass : 0, Math.round(PRINTED_S * trace.fs)), 0);
      const lane = (lead) => ({
        name: bed.leads[lead],
        mv: Float32Array.from({ length: end - first }, (_, at) => trace.at(first + at, lead)),
      });
      const { origin, when } = window.heartwire.readouts;
      const day = new Date(1000 * (bed.clock[0] + (bed.clock[1] * first) / trace.fs)).toLocaleDateString([], {
        dateStyle: "medium",
      });
      const { highpass, lowpass, highpass_hz: low, lowpass_hz: high } = bed.filters ?? {};
      return {
        title: [bed.subject, bed.name, origin(bed), day].filter(Boolean).join(" · "),
        note: `Filters: ${[highpass && `${low} Hz high-pass`, lowpass && `${high} Hz low-pass`].filter(Boolean).join(", ") || "none"}.`,
        fs: trace.fs,
        start: first / trace.fs,
        calibrated: bed.calibrated,
        leads: sweep.lanes.map(lane),
        beats: marks.beats,
        events: marks.events,
        when: (time) => when(bed, time),
      };
    }
  }

  window.heartwire = { ...window.heartwire, LookBack };
})();
