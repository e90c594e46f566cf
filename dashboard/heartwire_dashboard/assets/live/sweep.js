// The sweep: a trace drawn left to right over an ECG grid, wiping out the last pass just ahead of itself.
// Each frame repaints only the few columns that changed.
(() => {
  "use strict";
  const KEPT_S = 64;
  const MOST_LANES = 3;
  const GREEN = "#3df58a";
  const BEAT_COLOURS = { N: "#7f93a6", S: "#ffc93c", V: "#ff5a5f", Q: "#c79bff" };
  const SHADES = { noisy: "#ffc93c26", lead_off: "#4cc9ff30" };

  /** The last minute of samples, by index on the sample clock. What never came is NaN. */
  class Trace {
    constructor({ capture, fs, leads, first }) {
      Object.assign(this, { capture, fs, leads, start: first, end: first, size: Math.ceil(KEPT_S * fs) });
      this.mv = new Float32Array(this.size * leads).fill(NaN);
    }

    add({ first, mv }) {
      const end = first + mv.length / this.leads;
      for (let index = Math.max(Math.min(first, this.end), end - this.size); index < end; index++) {
        for (let lead = 0; lead < this.leads; lead++) {
          const value = index < first ? NaN : mv[(index - first) * this.leads + lead];
          this.mv[(index % this.size) * this.leads + lead] = value;
        }
      }
      this.start = Math.min(this.start, first);
      this.end = Math.max(this.end, end);
    }

    at(index, lead) {
      const held = index >= this.start && index >= this.end - this.size && index < this.end;
      return held ? this.mv[(index % this.size) * this.leads + lead] : NaN;
    }

    /** The median and the height of the last `seconds` before `end`, or null while there is too little. */
    level(lead, end, seconds) {
      const values = [];
      for (let index = Math.max(end - Math.round(seconds * this.fs), 0); index < end; index++) {
        if (!Number.isNaN(this.at(index, lead))) values.push(this.at(index, lead));
      }
      values.sort((a, b) => a - b);
      return values.length ? { median: values[values.length >> 1], low: values[0], high: values.at(-1) } : null;
    }

    copy() {
      return Object.assign(new Trace(this), this, { mv: this.mv.slice() });
    }
  }

  class Sweep {
    constructor(canvas, compact) {
      Object.assign(this, { canvas, compact, trace: null, held: null, shown: 0, drawn: 0, frameAt: 0, levelledAt: 0 });
      this.context = canvas.getContext("2d", { alpha: false });
      this.grid = document.createElement("canvas");
      this.marks = { beats: [], events: [], quality: [] };
      this.view = { gain: 10, speed: 25, firstLead: 0, names: [], calibrated: true };
      this.levels = [];
      this.observer = new ResizeObserver(() => (this.outdated = true));
      this.observer.observe(canvas);
    }

    add(block) {
      if (this.trace?.capture !== block.capture || this.trace.leads !== block.leads) {
        this.trace = new Trace(block);
        this.clear(block.capture);
      }
      if (block.first < this.trace.end) this.outdated = true;
      this.trace.add(block);
    }

    /** Forgets all that is not of this capture. */
    clear(capture) {
      if (this.trace?.capture !== capture) this.trace = null;
      Object.assign(this, { shown: this.trace?.end ?? 0, held: null, levels: [], outdated: true });
    }

    setView(changes) {
      const view = { ...this.view, ...changes };
      if (JSON.stringify(view) !== JSON.stringify(this.view)) Object.assign(this, { view, levels: [], outdated: true });
    }

    setMarks(marks) {
      const known = new Set(this.marks.beats.map(([time]) => time));
      const rest = ({ events, quality }) => JSON.stringify([events, quality]);
      this.repaintAll ||= rest(marks) !== rest(this.marks);
      this.newBeats = [...(this.newBeats ?? []), ...marks.beats.filter(([time]) => !known.has(time))].slice(-300);
      this.marks = marks;
    }

    freeze(frozen) {
      this.held = frozen && this.trace ? { trace: this.trace.copy(), marks: this.marks } : null;
      if (!frozen) this.shown = this.trace?.end ?? 0;
      this.outdated = true;
    }

    frame(now) {
      const elapsed = Math.min(now - this.frameAt, 1000) / 1000;
      this.frameAt = now;
      if (this.trace && !this.held) this.advance(elapsed);
      if (this.outdated) this.layOut();
      if (!this.trace || !this.canvas.width) return;
      if (!this.held && (!this.levels.length || now - this.levelledAt > 1000)) this.relevel(now);
      const shown = Math.floor(this.shown);
      if (this.repaintAll || shown - this.drawn > this.pass / 2 || (this.held && !this.levels.length)) {
        if (!this.levels.length) this.relevel(now);
        this.paint(0, this.canvas.width);
      } else if (!this.held) {
        if (shown > this.drawn) this.paintSamples(this.drawn - 2, shown + this.wipe + 2);
        const reach = (12 * this.scale) / this.step;
        for (const [time] of this.newBeats ?? []) this.paintSamples(time * this.trace.fs - reach, time * this.trace.fs + reach);
      }
      Object.assign(this, { drawn: shown, repaintAll: false, newBeats: [] });
      this.canvas.drawnUntil = shown;
    }

    /** Samples that come steadily are shown at once. A burst is played out, a little faster than it was taken. */
    advance(elapsed) {
      const { end, fs } = this.trace;
      const behind = end - this.shown;
      const step = Math.max(1.15 * fs, behind / 0.35) * elapsed;
      this.shown = behind < step + 0.045 * fs || behind > 2 * fs ? end : this.shown + step;
    }

    layOut() {
      const { canvas, grid, view } = this;
      this.scale = devicePixelRatio;
      canvas.width = grid.width = Math.round(canvas.clientWidth * this.scale);
      canvas.height = grid.height = Math.round(canvas.clientHeight * this.scale);
      const count = Math.min((this.trace?.leads ?? 1) - view.firstLead, this.compact ? 1 : MOST_LANES);
      this.lanes = Array.from({ length: Math.max(count, 1) }, (_, lane) => view.firstLead + lane);
      this.top = this.compact ? 0 : 20 * this.scale;
      this.laneHeight = (canvas.height - this.top) / this.lanes.length;
      const fitted = this.laneHeight / (this.lanes.length > 1 || this.compact ? 24 : 36);
      this.mm = Math.max(Math.min(fitted, canvas.width / (this.compact ? 90 : 115)), 2 * this.scale);
      this.left = this.compact ? 0 : Math.round(10 * this.mm);
      const fs = this.trace?.fs ?? 1;
      this.pass = Math.max(Math.floor(((canvas.width - this.left) / (view.speed * this.mm)) * fs), 1);
      this.step = (view.speed * this.mm) / fs;
      this.wipe = Math.ceil((4 * this.mm) / this.step);
      Object.assign(this, { outdated: false, repaintAll: true, levels: [] });
      if (!canvas.width || !canvas.height) return;
      this.drawGrid();
      this.context.drawImage(grid, 0, 0);
    }

    baseline(lane) {
      return this.top + (lane + 0.62) * this.laneHeight;
    }

    drawGrid() {
      const { mm, grid, view } = this;
      const pen = grid.getContext("2d");
      pen.fillStyle = "#000";
      pen.fillRect(0, 0, grid.width, grid.height);
      const rule = (every, colour) => {
        pen.fillStyle = colour;
        for (let x = this.left % every; x < grid.width; x += every) pen.fillRect(Math.round(x), 0, 1, grid.height);
        for (let y = this.baseline(0) % every; y < grid.height; y += every) pen.fillRect(0, Math.round(y), grid.width, 1);
      };
      if (mm >= 4) rule(mm, "#0b1512");
      rule(5 * mm, "#1a2f28");
      if (this.compact) return;
      Object.assign(pen, { font: `${13 * this.scale}px system-ui`, strokeStyle: "#c9d4de", lineWidth: 1.5 * this.scale });
      this.lanes.forEach((lead, lane) => {
        const y = this.baseline(lane);
        pen.fillStyle = GREEN;
        pen.fillText(view.names[lead] ?? "", mm, this.top + lane * this.laneHeight + 4 * this.scale, 9 * mm);
        pen.fillStyle = "#c9d4de";
        pen.fillText(view.calibrated ? "1 mV" : "no scale", mm, y + 16 * this.scale, 9 * mm);
        const height = view.gain * mm;
        if (view.calibrated) pen.stroke(new Path2D(`M${mm} ${y}h${mm}v${-height}h${5 * mm}v${height}h${mm}`));
      });
    }

    /** Keeps each lead in its lane. It moves the trace only when that has drifted, and then all of it at once. */
    relevel(now) {
      this.levelledAt = now;
      this.lanes.forEach((lead, lane) => {
        const level = (this.held ?? this).trace.level(lead, Math.floor(this.shown), this.held ? this.pass / this.trace.fs : 2);
        if (!level && this.held) this.levels[lane] = { zero: 0, perMv: this.view.gain * this.mm };
        if (!level) return;
        const old = this.levels[lane];
        const fitted = ((0.05 * this.view.gain) * this.laneHeight) / (level.high - level.low || 1);
        const perMv = this.view.calibrated ? this.view.gain * this.mm : fitted;
        const rescale = old && Math.abs(Math.log(perMv / old.perMv)) > 0.7;
        if (!old || rescale || Math.abs(level.median - old.zero) * old.perMv > 0.22 * this.laneHeight) {
          this.levels[lane] = { zero: level.median, perMv };
          this.repaintAll = true;
        }
      });
    }

    x(index) {
      return this.left + (((index % this.pass) + this.pass) % this.pass) * this.step;
    }

    paintSamples(from, to) {
      const [start, end] = [this.x(from), this.x(to)];
      if (start > end) this.paint(this.left, end);
      this.paint(start, start > end ? this.canvas.width : end);
    }

    /** Repaints the columns between two x, with what this pass and the last one have there. */
    paint(from, to) {
      const { context: pen, canvas } = this;
      const x = Math.max(Math.floor(from - 2 * this.scale), 0);
      const width = Math.min(Math.ceil(to + 2 * this.scale), canvas.width) - x;
      if (width <= 0 || !canvas.height) return;
      pen.drawImage(this.grid, x, 0, width, canvas.height, x, 0, width, canvas.height);
      const shown = Math.floor(this.shown);
      const origin = shown - (shown % this.pass);
      const passes = [[origin, origin, shown], [origin - this.pass, shown + this.wipe - this.pass, origin]];
      // Frozen, it reads from left to right, like paper.
      for (const [start, first, end] of this.held ? [[shown - this.pass, shown - this.pass, shown]] : passes) {
        const toX = (index) => this.left + (index - start) * this.step;
        const [left, right] = [Math.max(x, Math.round(toX(first))), Math.min(x + width, Math.ceil(toX(end)))];
        if (left >= right) continue;
        pen.save();
        pen.beginPath();
        pen.rect(left, 0, right - left, canvas.height);
        pen.clip();
        const toIndex = (column) => start + (column - this.left) / this.step;
        const margin = Math.ceil((3 * this.scale) / this.step);
        this.drawMarks(toX, left, right);
        this.drawLeads(toX, Math.max(Math.floor(toIndex(left)) - margin, 0), Math.min(toIndex(right) + margin, end));
        pen.restore();
      }
    }

    drawLeads(toX, first, end) {
      const { context: pen } = this;
      const { trace } = this.held ?? this;
      Object.assign(pen, { strokeStyle: GREEN, lineWidth: (this.compact ? 1.5 : 2) * this.scale, lineJoin: "bevel" });
      this.lanes.forEach((lead, lane) => {
        const { zero, perMv } = this.levels[lane] ?? {};
        let joined = false;
        pen.beginPath();
        for (let index = first; index < end; index++) {
          const y = this.baseline(lane) - (trace.at(index, lead) - zero) * perMv;
          if (!Number.isNaN(y)) pen[joined ? "lineTo" : "moveTo"](toX(index), Math.max(1, Math.min(y, this.canvas.height - 1)));
          joined = !Number.isNaN(y);
        }
        pen.stroke();
      });
    }

    drawMarks(toX, left, right) {
      const { context: pen, scale, canvas } = this;
      const { trace, marks } = this.held ?? this;
      const at = (time) => toX(time * trace.fs);
      marks.quality.forEach(([time, quality], index) => {
        const [from, to] = [Math.max(at(time), left), Math.min(at(marks.quality[index + 1]?.[0] ?? Infinity), right)];
        if (!SHADES[quality] || from >= to) return;
        pen.fillStyle = SHADES[quality];
        pen.fillRect(from, 0, to - from, canvas.height);
      });
      const label = (text, x, y, colour, align) => {
        Object.assign(pen, { font: `600 ${(this.compact ? 11 : 14) * scale}px system-ui`, fillStyle: colour, textAlign: align });
        pen.fillText(text, x, y);
      };
      for (const [time, kind] of marks.beats) {
        const near = at(time) > left - 12 * scale && at(time) < right + 12 * scale;
        if (near && !(this.compact && kind === "N")) label(kind, at(time), 15 * scale, BEAT_COLOURS[kind] ?? "#fff", "center");
      }
      for (const [time, text] of marks.events) {
        if (at(time) < left - 400 * scale || at(time) > right) continue;
        label(text.slice(0, 30), at(time) + 6 * scale, canvas.height - 8 * scale, "#4cc9ff", "left");
        pen.fillRect(Math.round(at(time)), 0, 2 * scale, canvas.height);
      }
    }
  }

  window.heartwire = { ...window.heartwire, Sweep, Trace };
})();
