// Draws the Review page's strip: the ECG on its grid, or the intervals of an RR list, with beats and marks above.
(function () {
  "use strict";
  const review = (window.heartwireReview ??= {});

  const TOP = 44; // the lane of intervals and beat labels
  const BOTTOM = 22; // the lane of times
  const PRINTED_S = 300;
  const FILTERS = { notch: "mains", highpass: "baseline", lowpass: "muscle" };
  const UNCALIBRATED_MV = 1.5; // how tall a signal of unknown gain is drawn

  review.Strip = class {
    constructor(viewer) {
      this.viewer = viewer;
      this.canvas = viewer.part("strip");
      this.top = TOP;
      this.units = []; // for each lead of unknown gain, the millivolts that one unit is drawn as
    }

    x(time) {
      return (time - this.viewer.view.start) * this.viewer.pxPerSecond;
    }

    time(x) {
      return this.viewer.view.start + x / this.viewer.pxPerSecond;
    }

    get leads() {
      const { record, view } = this.viewer;
      const all = record.leads.map((_, index) => index);
      if (all.includes(view.lead)) return [view.lead];
      return view.lead === "all" || all.length <= 3 ? all : [0];
    }

    draw() {
      const { record, view, span, theme } = this.viewer;
      const rows = Math.max(this.leads.length, 1);
      this.row = rows === 1 ? 250 : rows <= 3 ? 125 : 100;
      this.bottom = TOP + rows * this.row;
      this.canvas.style.height = `${this.bottom + BOTTOM}px`;
      const paint = review.pen(this.canvas);
      const [start, end] = [view.start, view.start + span];
      const first = Math.max(review.firstFrom(record.beats.times, start) - 1, 0);
      const stop = Math.min(review.firstFrom(record.beats.times, end) + 1, record.beats.times.length);
      if (record.fs) this.grid(paint);
      for (const { time, text } of review.ticks(start, end, this.viewer.pxPerSecond)) {
        const x = this.x(time);
        paint.box(theme.muted, 1, Math.round(x), this.bottom, 1, 4);
        paint.text(theme.muted, text, x, this.bottom + 13, {
          align: x < 28 ? "left" : x > paint.width - 28 ? "right" : "center",
        });
      }
      this.stretches(paint, start, end);
      this.beats(paint, first, stop);
      if (record.fs) this.traces(paint, start, end);
      else this.intervals(paint, first, stop);
      this.marks(paint, start, end);
      this.callipers(paint);
    }

    // The selection, or else what is in sight; in either case a few minutes at most.
    get printed() {
      const { stretch, view, span, record } = this.viewer;
      const { start, end } = stretch ?? {
        start: view.start,
        end: view.start + Math.max(Math.ceil(span / 10) * 10, 10),
      };
      return { start, end: Math.min(end, start + PRINTED_S, record.duration), cut: end > start + PRINTED_S };
    }

    // For assets/print.js.
    toPrint() {
      const { record, tiles, view } = this.viewer;
      const { start, end, cut } = this.printed;
      const { first, mv, whole } = tiles.between(start, end);
      const filters = ["notch", "highpass", "lowpass"].filter((name) => view[name]).map((name) => FILTERS[name]);
      const notes = [
        `Filters: ${filters.join(", ") || "none"}.`,
        cut && `Only the first ${PRINTED_S} s are printed.`,
        !whole && "Blank parts had not loaded: use the Print button.",
      ];
      const [from, to] = [start, end].map((time) => review.firstFrom(record.beats.times, time));
      const ofDay = (time) =>
        record.started &&
        ` (${new Date(Date.parse(record.started) + 1000 * time).toLocaleString([], { dateStyle: "medium", timeStyle: "medium" })})`;
      return {
        title: [this.viewer.part("who").textContent, this.viewer.file, this.viewer.part("origin").textContent]
          .filter(Boolean)
          .join(" · "),
        note: notes.filter(Boolean).join(" "),
        fs: record.fs,
        start: first / record.fs,
        calibrated: record.calibrated,
        leads: this.leads.map((lead) => ({ name: record.leads[lead], mv: mv[lead] })),
        beats: record.beats.times.slice(from, to).map((time, at) => [time, record.beats.labels[from + at]]),
        events: record.events.map(({ time, label }) => [time, label]),
        when: (time) => window.heartwire.clock(time, 1) + (ofDay(time) ?? ""),
      };
    }

    // Squares of 1 mm and 5 mm that move with the trace, as paper would.
    grid(paint) {
      const { pxPerMm, theme } = this.viewer;
      const origin = this.x(0);
      const right = Math.min(paint.width, this.x(this.viewer.record.duration));
      for (let mm = Math.ceil(-origin / pxPerMm); origin + mm * pxPerMm <= right; mm++) {
        paint.box(theme.grid, mm % 5 ? 0.35 : 1, Math.round(origin + mm * pxPerMm), TOP, 1, this.bottom - TOP);
      }
      for (let mm = 0; TOP + mm * pxPerMm <= this.bottom; mm++) {
        paint.box(theme.grid, mm % 5 ? 0.35 : 1, 0, TOP + mm * pxPerMm, right, 1);
      }
    }

    stretches(paint, start, end) {
      const { record, theme, stretch } = this.viewer;
      const behind = theme.background;
      const edges = (from, to) => [Math.max(this.x(from), 0), Math.max(Math.min(this.x(to), paint.width), 1)];
      let named = 0;
      for (const item of record.stretches.filter((item) => item.start < end && item.end > start)) {
        const [left, right] = edges(item.start, item.end);
        const colour = review.stretchColour(theme, item.kind);
        paint.box(colour, 0.14, left, TOP, Math.max(right - left, 1), this.bottom - TOP);
        if (left < named) continue;
        paint.text(colour, review.STRETCH_NAMES[item.kind], left + 6, this.bottom - 74, { align: "left", behind });
        named = left + paint.pen.measureText(review.STRETCH_NAMES[item.kind]).width + 14;
      }
      const taken = [0, 0, 0]; // how far each row of labels reaches
      for (const alarm of record.alarms.filter((item) => item.start < end && (item.end ?? end) > start)) {
        if (alarm.kind in review.STRETCH_NAMES) continue;
        const [left, right] = edges(alarm.start, alarm.end ?? record.duration);
        paint.box(theme.red, 1, left, this.bottom - 3, Math.max(right - left, 2), 3);
        const row = taken.findIndex((reach) => reach <= left);
        if (row < 0) continue;
        paint.text(theme.red, alarm.name, left + 6, this.bottom - 14 - 20 * row, {
          align: "left",
          font: "600 12px",
          behind,
        });
        taken[row] = left + paint.pen.measureText(alarm.name).width + 14;
      }
      if (stretch && stretch.start < end && stretch.end > start) {
        const [left, right] = edges(stretch.start, stretch.end);
        paint.box(theme.blue, 0.07, left, TOP, right - left, this.bottom - TOP);
        for (const time of [stretch.start, stretch.end])
          paint.box(theme.blue, 1, this.x(time) - 1, TOP, 2, this.bottom - TOP);
      }
    }

    beats(paint, first, stop) {
      const { record, theme, pickedBeat, pxPerSecond, dragged } = this.viewer;
      const { times, labels, intervals, edited, rr_ms: listed } = record.beats;
      const roomy = pxPerSecond >= 30;
      for (let index = first; index < stop; index++) {
        const [x, label] = [this.x(times[index]), labels[index]];
        const colour = review.beatColour(theme, label);
        if (index === pickedBeat) {
          const at = this.x(dragged ?? times[index]);
          paint.box(theme.text, 0.1, at - 11, TOP, 22, this.bottom - TOP);
          paint.box(theme.text, 0.5, Math.round(at), TOP, 1, this.bottom - TOP);
          paint.box(colour, 1, at - 11, 21, 22, 22);
          paint.text(theme.background, label, at, 33, { font: "700 14px" });
        } else if (roomy || label !== "N") {
          paint.text(label === "N" ? theme.muted : colour, label, x, 33, { font: label === "N" ? "13px" : "700 14px" });
        }
        if (edited[index] === "e") paint.box(theme.blue, 1, x - 6, 41, 12, 2);
        if (listed || !index || intervals[index] === "-") continue;
        const left = this.x(times[index - 1]);
        const flagged = "fF".includes(intervals[index]);
        if (flagged) paint.box(theme.amber, 0.22, left + 1, 2, x - left - 2, 17);
        const middle = (left + x) / 2;
        if (x - left < 34 || middle < 16 || middle > paint.width - 16) continue; // half a number would mislead
        const words = String(Math.round((times[index] - times[index - 1]) * 1000));
        const ink = flagged ? theme.amber : "nR".includes(intervals[index]) ? theme.text : theme.muted;
        paint.text(ink, words, middle, 11);
      }
    }

    traces(paint, start, end) {
      const { record, view, theme, pxPerMm, tiles } = this.viewer;
      const { first, mv, whole } = tiles.between(start, end);
      this.canvas.dataset.drawn = whole ? start.toFixed(3) : "";
      paint.pen.save();
      paint.pen.beginPath();
      paint.pen.rect(0, TOP, paint.width, this.bottom - TOP);
      paint.pen.clip();
      this.leads.forEach((lead, row) => {
        const { middle, range } = review.spread(mv[lead]);
        if (!record.calibrated && whole && range > 0) this.units[lead] ??= UNCALIBRATED_MV / range;
        const pxPerUnit = view.gain * pxPerMm * (record.calibrated ? 1 : (this.units[lead] ?? 0));
        const zero = TOP + (row + 0.6) * this.row;
        const points = thinned(mv[lead], record.fs / this.viewer.pxPerSecond);
        const placed = points.map((at) => [
          this.x((first + at) / record.fs),
          zero - (mv[lead][at] - middle) * pxPerUnit,
        ]);
        paint.line(theme.ecg, placed, 1.5);
        const style = { align: "left", font: "600 13px", behind: theme.background };
        paint.text(theme.text, record.leads[lead], 8, TOP + row * this.row + 14, style);
      });
      paint.pen.restore();
      const scale = `${view.speed} mm/s · ${record.calibrated ? `${view.gain} mm/mV` : "gain unknown"}`;
      paint.text(theme.muted, scale, paint.width - 8, this.bottom - 14, { align: "right", behind: theme.background });
    }

    intervals(paint, first, stop) {
      const { record, theme, view } = this.viewer;
      const { times, labels, intervals, rr_ms: listed } = record.beats;
      const shown = listed.slice(first, stop).sort((a, b) => a - b);
      const step =
        [10, 20, 50, 100, 200, 500, 1000].find((ms) => ms * 5 >= shown.at(-1) - shown[0]) ?? shown.at(-1) / 5;
      const [low, high] = [Math.floor(shown[0] / step - 0.2) * step, Math.ceil(shown.at(-1) / step + 0.2) * step];
      const y = (ms) => this.bottom - ((ms - low) / (high - low)) * this.row;
      for (let ms = low; ms <= high; ms += step) paint.box(theme.grid, 1, 0, Math.round(y(ms)), paint.width, 1);
      const points = [];
      for (let index = first; index < stop; index++) points.push([this.x(times[index]), y(listed[index])]);
      paint.line(theme.muted, points, 1);
      points.forEach(([x, at], offset) => {
        const status = intervals[first + offset];
        const colour = "fF".includes(status) ? theme.amber : review.beatColour(theme, labels[first + offset]);
        const size = "nR".includes(status) ? 2 : 3.5;
        paint.box(
          status === "x" && colour === theme.ecg ? theme.muted : colour,
          1,
          x - size,
          at - size,
          2 * size,
          2 * size,
        );
      });
      for (let ms = low + step; ms <= high; ms += step) {
        const style = { align: "right", behind: theme.background };
        if (ms > 0) paint.text(theme.muted, `${Math.round(ms)} ms`, paint.width - 6, y(ms), style);
      }
      this.canvas.dataset.drawn = view.start.toFixed(3);
    }

    marks(paint, start, end) {
      const { record, theme, picked, pickedEvent } = this.viewer;
      const upright = (x) => [
        [x, TOP],
        [x, this.bottom],
      ];
      const shown = record.events.filter((event) => event.time >= start && event.time <= end);
      this.flags = shown.map((event, order) => {
        const [x, y] = [this.x(event.time), TOP + 34 + 20 * (order % 3)];
        const words = event.label.length > 32 ? `${event.label.slice(0, 31)}…` : event.label || "Event";
        const chosen = event === pickedEvent;
        paint.line(theme.blue, upright(x), chosen ? 2 : 1, chosen ? [] : [5, 4]);
        const style = { align: "left", font: "600 12px", behind: chosen ? theme.blue : theme.background };
        paint.text(chosen ? theme.background : theme.blue, words, x + 5, y, style);
        return { event, left: x - 6, right: x + paint.pen.measureText(words).width + 10, y };
      });
      if (picked?.kind === "point") paint.line(theme.text, upright(this.x(picked.time)), 1, [3, 3]);
    }

    callipers(paint) {
      const { callipers, theme, record, view, pxPerMm } = this.viewer;
      if (!callipers) return;
      const { from, to, fromY, toY } = callipers;
      const [left, right, ms] = [this.x(from), this.x(to), Math.abs(to - from) * 1000];
      for (const x of [left, right]) paint.box(theme.amber, 1, Math.round(x), TOP, 1, this.bottom - TOP);
      const corner = [
        [left, fromY],
        [right, fromY],
        [right, toY],
      ];
      paint.line(theme.amber, corner, 2);
      const words = [`${Math.round(ms)} ms`];
      if (record.fs && ms >= 200 && ms <= 6000) words.push(`${Math.round(60000 / ms)} bpm`);
      const rise = (fromY - toY) / pxPerMm / view.gain;
      if (record.calibrated && Math.abs(fromY - toY) > 2) words.push(`${rise.toFixed(2)} mV`);
      this.canvas.dataset.callipers = words.join(" · ");
      const x = Math.min(Math.max((left + right) / 2, 100), paint.width - 100);
      const y = Math.max(Math.min(fromY, toY) - 14, TOP + 12);
      paint.text(theme.amber, words.join(" · "), x, y, { font: "600 14px", behind: theme.background });
    }
  };

  // The median of some samples, and their range without the wildest few.
  review.spread = function (samples) {
    const step = Math.ceil(samples.length / 2000);
    const some = samples.filter((value, index) => index % step === 0 && !Number.isNaN(value)).sort();
    const at = (share) => some[Math.floor(share * (some.length - 1))] ?? 0;
    return { middle: at(0.5), range: at(0.998) - at(0.002) };
  };

  // The indices worth drawing: each pixel's lowest and highest sample, so no peak is lost, and any gap in it.
  function thinned(samples, perPixel) {
    const step = Math.max(Math.floor(perPixel), 1);
    const indices = [];
    for (let from = 0; from < samples.length; from += step) {
      let [low, high] = [from, from];
      for (let at = from + 1; at < Math.min(from + step, samples.length); at++) {
        if (samples[at] < samples[low]) low = at;
        if (samples[at] > samples[high] || Number.isNaN(samples[at])) high = at;
      }
      indices.push(Math.min(low, high));
      if (low !== high) indices.push(Math.max(low, high));
    }
    return indices;
  }
})();
