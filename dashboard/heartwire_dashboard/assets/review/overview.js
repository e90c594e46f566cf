// The Review page's overview of the whole record: heart rate, unusual beats, events, alarms and unusable signal.
(function () {
  "use strict";
  const review = (window.heartwireReview ??= {});

  const LEFT = 34; // room for the heart rate's scale
  const TOP = 14; // the lane of events
  const LANES = 34; // unusual beats, alarms and times, below the heart rate
  const GRIP_PX = 7;

  review.Overview = class {
    constructor(viewer) {
      this.viewer = viewer;
      this.canvas = viewer.part("overview");
      this.backdrop = document.createElement("canvas"); // what panning does not change is drawn once
      review.onDrag(this.canvas, viewer.stopped.signal, (place, event) => this.begin(place, event));
      const hover = (event) => (this.canvas.style.cursor = viewer.record && this.cursor(event.offsetX));
      this.canvas.addEventListener("mousemove", hover, { signal: viewer.stopped.signal });
    }

    get pxPerSecond() {
      return (this.canvas.clientWidth - LEFT) / Math.max(this.viewer.record.duration, 0.001);
    }

    x(time) {
      return LEFT + time * this.pxPerSecond;
    }

    time(x) {
      return this.viewer.inRecord((x - LEFT) / this.pxPerSecond);
    }

    // The edge of the stretch that is not under `x`, if the other one is.
    anchor(x) {
      const { start, end } = this.viewer.stretch ?? {};
      if (Math.abs(x - this.x(start)) < GRIP_PX) return end;
      return Math.abs(x - this.x(end)) < GRIP_PX ? start : undefined;
    }

    onWindow(x) {
      const { view, span, record, tool } = this.viewer;
      const inside = x > this.x(view.start) - GRIP_PX && x < this.x(view.start + span) + GRIP_PX;
      return inside && span < record.duration && tool !== "stretch";
    }

    cursor(x) {
      return this.anchor(x) !== undefined ? "ew-resize" : this.onWindow(x) ? "grab" : "crosshair";
    }

    begin({ x }, event) {
      const { viewer } = this;
      if (!viewer.record) return {};
      const click = () => viewer.centre(this.time(x));
      const anchor = this.anchor(x);
      if (anchor === undefined && this.onWindow(x) && !event.shiftKey) {
        const { start } = viewer.view;
        return { click, move: (place) => viewer.panTo(start + (place.x - x) / this.pxPerSecond) };
      }
      return { click, ...review.stretchDrag(viewer, anchor ?? this.time(x), (at) => this.time(at)) };
    }

    draw() {
      const { record, view, span, stretch, theme } = this.viewer;
      const paint = review.pen(this.canvas);
      if (!paint.width) return;
      if (this.drawn?.record !== record || this.drawn.width !== paint.width) {
        this.drawBackdrop(review.pen(this.backdrop, paint.width, paint.height));
        this.drawn = { record, width: paint.width };
      }
      paint.pen.drawImage(this.backdrop, 0, 0, paint.width, paint.height);
      const bottom = paint.height - 18;
      if (stretch) {
        const [left, right] = [this.x(stretch.start), this.x(stretch.end)];
        paint.box(theme.background, 0.55, LEFT, 0, left - LEFT, bottom);
        paint.box(theme.background, 0.55, right, 0, paint.width - right, bottom);
        paint.box(theme.blue, 0.1, left, 0, right - left, bottom);
        for (const x of [left, right]) {
          paint.box(theme.blue, 1, x - 1, 0, 2, bottom);
          paint.box(theme.blue, 1, x - 3, bottom / 2 - 10, 6, 20);
        }
      }
      const wide = Math.max(Math.min(span, record.duration - view.start) * this.pxPerSecond - 1, 3);
      const left = Math.min(this.x(view.start), paint.width - wide - 1);
      paint.box(theme.text, 0.14, left, 0, wide, bottom);
      paint.pen.strokeStyle = theme.text;
      paint.pen.lineWidth = 1;
      paint.pen.strokeRect(Math.round(left) + 0.5, 0.5, wide, bottom - 1);
    }

    drawBackdrop(paint) {
      const { record, theme } = this.viewer;
      const floor = paint.height - LANES;
      const band = (colour, alpha, start, end, y, high) =>
        paint.box(colour, alpha, this.x(start), y, Math.max((end - start) * this.pxPerSecond, 1.5), high);
      for (const { time, text } of review.ticks(0, record.duration, this.pxPerSecond)) {
        const x = this.x(time);
        paint.box(theme.grid, 0.7, Math.round(x), TOP, 1, floor - TOP);
        paint.text(theme.muted, text, x, paint.height - 8, { align: x > paint.width - 26 ? "right" : "center" });
      }
      for (const { start, end, kind } of record.stretches) {
        band(review.stretchColour(theme, kind), 0.3, start, end, TOP, floor - TOP);
      }
      this.drawRate(paint, floor);
      const { times, labels } = record.beats;
      const { pxPerSecond } = this; // it asks the layout, which is too slow for each of a day's beats
      // S goes last, so that a few are not lost among thousands of V.
      for (const label of "QVS") {
        const found = labels.matchAll(new RegExp(label, "g"));
        const columns = new Set(Array.from(found, ({ index }) => Math.floor(LEFT + times[index] * pxPerSecond)));
        for (const x of columns) paint.box(review.beatColour(theme, label), 0.85, x, floor + 2, 1, 6);
      }
      for (const { kind, start, end } of record.alarms) {
        if (kind in review.STRETCH_NAMES) continue;
        band(theme.red, 0.16, start, end ?? record.duration, TOP, floor - TOP);
        band(theme.red, 1, start, end ?? record.duration, floor + 10, 5);
      }
      for (const { time } of record.events) {
        paint.box(theme.blue, 0.6, this.x(time), TOP - 4, 1, floor - TOP + 4);
        paint.text(theme.blue, "▼", this.x(time) + 0.5, 7, { font: "11px" });
      }
    }

    // The mean rate of each few pixels as a line, over a band from the slowest interval to the fastest.
    drawRate(paint, floor) {
      const { record, theme } = this.viewer;
      const { times, intervals, rr_ms: listed } = record.beats;
      const { pxPerSecond } = this;
      const width = Math.max(2, Math.min(12, Math.max(record.duration / 100, 3)) * pxPerSecond); // several beats in each
      const columns = [];
      for (let index = 0; index < times.length; index++) {
        if (intervals[index] === "-" && !listed) continue;
        const seconds = listed ? listed[index] / 1000 : times[index] - times[index - 1];
        const at = Math.floor((times[index] * pxPerSecond) / width);
        const column = (columns[at] ??= { count: 0, sum: 0, low: Infinity, high: 0 });
        column.count += 1;
        column.sum += seconds;
        [column.low, column.high] = [Math.min(column.low, 60 / seconds), Math.max(column.high, 60 / seconds)];
      }
      const means = columns.filter(Boolean).map(({ count, sum }) => (60 * count) / sum);
      if (!means.length) return;
      const low = Math.max(Math.floor(Math.min(...means) / 20 - 0.4) * 20, 0);
      const high = Math.ceil(Math.max(...means) / 20 + 0.4) * 20;
      const y = (bpm) => floor - ((Math.min(Math.max(bpm, low), high) - low) / (high - low)) * (floor - TOP);
      for (const bpm of [low, (low + high) / 2, high]) {
        paint.box(theme.grid, 1, LEFT, Math.round(y(bpm)), paint.width - LEFT, 1);
        paint.text(theme.muted, String(bpm), LEFT - 6, y(bpm), { align: "right", font: "11px" });
      }
      const line = Array.from(columns, (column, at) => {
        const x = LEFT + at * width;
        if (column) paint.box(theme.ecg, 0.13, x, y(column.high), width, y(column.low) - y(column.high));
        return [x + width / 2, column ? y((60 * column.count) / column.sum) : NaN];
      });
      paint.line(theme.ecg, line, 1.3);
    }
  };
})();
