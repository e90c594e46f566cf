// The Review page's viewer: its state, and the loop that keeps it in step with the server.
// The scripts in this folder share one namespace, and do nothing until the page calls `open`.
(function () {
  "use strict";
  const review = (window.heartwireReview ??= {});

  const PX_PER_MM = 5;
  const INTERVALS_SLOWER = 20; // an RR list has no waves to see, so its strip shows minutes
  const PAUSE_MS = 300;
  const PATIENCE_MS = 700; // work that is done sooner shows no progress bar
  const POLL_BUSY_MS = 250;
  const POLL_IDLE_MS = 1500;

  class Viewer {
    constructor(root, config) {
      this.root = root;
      this.file = config.file;
      this.theme = config.theme;
      this.server = new review.Server(config.file);
      this.tiles = new review.Tiles(this);
      this.record = null;
      this.view = { start: 0, speed: 25, gain: 10, lead: null, notch: true, highpass: true, lowpass: false };
      this.tab = "hrv";
      this.tool = "pan";
      this.picked = null; // {kind: "beat" | "event" | "point", time}
      this.callipers = null; // {from, to, rise}
      this.stretch = null; // {start, end}; null is the whole record
      this.dragged = null; // where a beat is being moved to
      this.enlarged = null; // the time of the beat that the QT tab shows
      this.stopped = new AbortController();
      this.queue = Promise.resolve();
      this.ownSteps = new Set(); // of the log of edits, those made in this tab
      this.told = {}; // what each of Dash's stores was last given
      this.recall();
      this.strip = new review.Strip(this);
      this.overview = new review.Overview(this);
      review.listenToStrip(this);
      review.listenToControls(this);
      const resized = new ResizeObserver(() => this.redraw());
      resized.observe(root);
      this.stopped.signal.addEventListener("abort", () => resized.disconnect());
      this.poll();
    }

    part(name) {
      return this.root.querySelector(`#review-${name}`);
    }

    get pxPerMm() {
      return PX_PER_MM;
    }

    get pxPerSecond() {
      return (this.view.speed * PX_PER_MM) / (this.record.fs ? 1 : INTERVALS_SLOWER);
    }

    get span() {
      return this.strip.canvas.clientWidth / this.pxPerSecond;
    }

    get pickedBeat() {
      const { times } = this.record.beats;
      const index = this.picked?.kind === "beat" ? review.nearest(times, this.picked.time) : -1;
      return index >= 0 && Math.abs(times[index] - this.picked.time) < 0.001 ? index : null;
    }

    get pickedEvent() {
      return this.picked?.kind === "event" ? this.record.events.find((event) => event.id === this.picked.id) : null;
    }

    inRecord(time) {
      return Math.min(Math.max(time, 0), this.record.duration);
    }

    panTo(start) {
      this.view.start = Math.max(0, Math.min(start, this.record.duration - this.span * 0.98));
      this.redraw();
    }

    centre(time) {
      this.panTo(time - this.span / 2);
    }

    pick(picked, centred = false) {
      this.picked = picked;
      const place = picked ? (picked.time - this.view.start) / this.span : 0.5;
      if (centred || place < 0 || place > 1) this.centre(picked.time);
      this.refresh();
    }

    pickBeatNear(time, further = 0) {
      const { times } = this.record.beats;
      const index = review.nearest(times, time) + further;
      if (index in times) this.pick({ kind: "beat", time: times[index] });
    }

    select(stretch) {
      this.stretch = stretch;
      this.refresh();
    }

    say(message) {
      this.part("message").textContent = message;
      this.part("message").hidden = !message;
    }

    // Requests that change the record go one at a time, so quick keys are applied in the order they were pressed.
    change(route, body, then = () => {}) {
      this.queue = this.queue
        .then(async () => {
          const { steps, [`${route}_step`]: step } = this.record;
          if (step > this.firstSteps && !this.ownSteps.has(step)) {
            throw new Error(`The last change was made in another tab. To ${route} it, go there or reload this page.`);
          }
          this.record = await this.server.post(route, body, step === undefined ? {} : { steps });
          this.ownSteps.add(this.record.steps);
          this.say("");
          then();
          this.refresh();
        })
        .catch((error) => this.say(error.message));
    }

    async inTurn(act) {
      for (let waited = null; waited !== this.queue;) await (waited = this.queue);
      act();
    }

    edit(edit, then) {
      this.change("edits", edit, then);
    }

    async poll() {
      clearTimeout(this.timer);
      if (!this.root.isConnected) this.stopped.abort();
      if (this.stopped.signal.aborted) return;
      if (document.hidden) {
        // Asking would keep the file in the server's memory.
        document.addEventListener("visibilitychange", () => this.poll(), { once: true });
        return;
      }
      let busy = false;
      try {
        const status = await this.server.get("status");
        const waiting = this.root.querySelector("[data-dash-is-loading=true], [aria-busy=true]");
        this.waitingSince = waiting ? (this.waitingSince ?? performance.now()) : null;
        if (waiting && performance.now() - this.waitingSince > PATIENCE_MS) status.doing ??= "Working";
        busy = Boolean(status.state === "reading" || status.doing || waiting);
        if (status.state === "open" && status.revision !== this.record?.revision) await this.load(status.revision);
        review.showStatus(this, status);
      } catch (error) {
        review.showStatus(this, { state: this.record ? "away" : "failed", error: error.message });
      }
      clearTimeout(this.timer);
      this.timer = setTimeout(() => this.poll(), busy ? POLL_BUSY_MS : POLL_IDLE_MS);
    }

    load(revision) {
      const loaded = this.queue.then(async () => {
        const before = this.record;
        if (before?.revision === revision) return; // an edit that was under way has brought it
        this.record = await this.server.get("record");
        if (before?.source !== this.record.source) this.tiles.clear();
        this.firstSteps ??= this.record.steps;
        if (!before) review.showSubject(this);
        this.root.dataset.state = "open";
        review.showRecord(this);
        if (this.stretch?.end > this.record.duration) this.stretch = null;
        this.panTo(this.view.start);
        this.refresh();
      });
      this.queue = loaded.catch(() => {});
      return loaded;
    }

    // Brings everything but the canvases up to date, and tells Dash which stretch and tab to draw.
    refresh() {
      if (!this.record) return;
      review.showControls(this);
      review.showPicked(this);
      review.showLists(this);
      review.showHolter(this);
      this.redraw();
      // Redrawing the figures holds up the browser, so it waits for a pause in a run of edits.
      clearTimeout(this.pause);
      const sameTab = this.told["review-tab"] === JSON.stringify(this.tab);
      this.pause = setTimeout(() => this.tellDash(), sameTab ? PAUSE_MS : 0);
    }

    tellDash() {
      const { source, steps, scanned, hrv_settings: settings } = this.record;
      if (!scanned || !this.root.isConnected) return;
      this.tell("review-view", { file: this.file, source, steps, ...this.stretch });
      this.tell("review-state", { file: this.file, source, steps, settings });
      if (this.tab === "qt" && this.pickedBeat !== null) this.tell("review-beat", this.picked.time);
      this.tell("review-tab", this.tab);
    }

    tell(store, data) {
      if (this.told[store] === JSON.stringify(data)) return;
      this.told[store] = JSON.stringify(data);
      window.dash_clientside.set_props(store, { data });
      this.pollSoon();
    }

    pollSoon() {
      clearTimeout(this.timer);
      this.timer = setTimeout(() => this.poll(), POLL_BUSY_MS);
    }

    redraw() {
      if (this.frame || !this.record) return;
      this.frame = requestAnimationFrame(() => {
        this.frame = null;
        this.strip.draw();
        this.overview.draw();
        const kept = { view: this.view, stretch: this.stretch, tab: this.tab };
        sessionStorage.setItem(`review:${this.file}`, JSON.stringify(kept));
      });
    }

    // A reload comes back to the same place.
    recall() {
      Object.assign(this, JSON.parse(sessionStorage.getItem(`review:${this.file}`)));
    }
  }

  window.heartwire.stripToPrint.push(
    () => review.viewer?.root.isConnected && review.viewer.record?.fs && review.viewer.strip.toPrint(),
  );

  review.open = function (config) {
    const root = document.getElementById("review-viewer");
    if (!root) {
      requestAnimationFrame(() => review.open(config));
    } else if (review.viewer?.root !== root || review.viewer.file !== config.file) {
      review.viewer?.stopped.abort();
      review.viewer = new Viewer(root, config);
    }
  };
})();
