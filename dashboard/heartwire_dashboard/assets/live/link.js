// The page's link to the server: a WebSocket that comes back by itself.
(() => {
  "use strict";
  const HEADER_BYTES = 32;
  const SILENT_MS = 1400; // the server speaks five times a second

  /** A hidden tab's own timers may run only once a minute. A worker's keep their pace. */
  function every(ms, act) {
    const script = new Blob([`setInterval(() => postMessage(null), ${ms});`], { type: "text/javascript" });
    const worker = new Worker(URL.createObjectURL(script));
    worker.onmessage = act;
    worker.onerror = () => setInterval(act, ms);
  }

  /** Browsers neither freeze nor discard a tab that holds a lock. They offer both locks on loopback and HTTPS only. */
  function stayAwake() {
    navigator.locks?.request("heartwire-monitor", { mode: "shared" }, () => new Promise(() => {})).catch(() => {});
    let screen = null;
    // The screen's lock ends whenever the tab is hidden, and Safari may grant it only after a click.
    const keepScreenOn = async () => {
      if (document.hidden || screen?.released === false) return;
      screen = await navigator.wakeLock?.request("screen").catch(() => null);
    };
    for (const type of ["visibilitychange", "click"]) document.addEventListener(type, keepScreenOn, true);
    keepScreenOn();
  }

  class Link {
    /** `onBlock` gets each block of a trace. `onState` gets every bed's state, or null when the server is away. */
    constructor(onBlock, onState) {
      this.onBlock = onBlock;
      this.onState = onState;
      this.watched = null;
      this.socket = null;
      this.heardAt = this.triedAt = this.checkedAt = performance.now();
      this.offsets = []; // the server's clock less ours, as each message shows it
      every(200, () => this.check());
      stayAwake();
    }

    watch(beds) {
      this.watched = beds.join(",");
      this.connect();
    }

    connect() {
      this.socket?.close();
      const scheme = location.protocol === "https:" ? "wss" : "ws";
      const socket = new WebSocket(`${scheme}://${location.host}/live?watch=${this.watched}`);
      socket.binaryType = "arraybuffer";
      socket.onmessage = ({ data }) => socket === this.socket && this.hear(data);
      socket.onclose = () => socket === this.socket && this.onState(null);
      this.socket = socket;
      this.triedAt = performance.now();
    }

    check() {
      const now = performance.now();
      // After a long task this timer may run before the messages that queued up meanwhile.
      const wasBusy = now - this.checkedAt > 700 && !document.hidden;
      this.checkedAt = now;
      if (!this.socket || wasBusy || now - this.heardAt < SILENT_MS) return;
      this.onState(null);
      const patience = this.socket.readyState === WebSocket.CLOSED ? 400 : 6000;
      if (now - Math.max(this.triedAt, this.heardAt) > patience) this.connect();
    }

    hear(data) {
      if (typeof data === "string") {
        const message = JSON.parse(data);
        this.heardAt = performance.now();
        this.offsets = [...this.offsets.slice(-10), message.now - this.heardAt / 1000];
        this.socket.send("seen");
        this.onState(message.beds);
        return;
      }
      const view = new DataView(data);
      for (let at = 0; at < data.byteLength; ) {
        const [capture, bed, leads, length] = [16, 20, 24, 28].map((offset) => view.getUint32(at + offset, true));
        const mv = new Float32Array(data, at + HEADER_BYTES, length);
        this.onBlock(bed, { first: view.getFloat64(at, true), fs: view.getFloat64(at + 8, true), capture, leads, mv });
        at += HEADER_BYTES + 4 * length;
      }
    }

    /** An event's time stamp on the server's clock. The message that was least delayed tells the offset best. */
    moment(timeStamp) {
      return this.offsets.length ? timeStamp / 1000 + Math.max(...this.offsets) : null;
    }
  }

  window.heartwire = { ...window.heartwire, Link };
})();
