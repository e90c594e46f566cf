// Small pieces that the Review page's scripts share: searching, times in words and canvases.
(function () {
  "use strict";
  const review = (window.heartwireReview ??= {});
  const { clock } = window.heartwire;

  const TICKS_S = [0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 14400, 43200, 86400];

  review.BEAT_NAMES = { N: "Normal", S: "Supraventricular", V: "Ventricular", Q: "Unknown" };
  review.STRETCH_NAMES = { gap: "Gap", noisy: "Noisy", lead_off: "Lead off", excluded: "Excluded" };

  review.beatColour = (theme, label) => ({ N: theme.ecg, S: theme.amber, V: theme.red })[label] ?? theme.muted;

  review.stretchColour = (theme, kind) => ({ gap: theme.muted, excluded: theme.violet })[kind] ?? theme.amber;

  // The index of the first of the sorted values that is not below `value`.
  review.firstFrom = function (sorted, value) {
    let [low, high] = [0, sorted.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (sorted[middle] < value) low = middle + 1;
      else high = middle;
    }
    return low;
  };

  review.nearest = function (sorted, value) {
    const after = Math.min(review.firstFrom(sorted, value), sorted.length - 1);
    return after > 0 && value - sorted[after - 1] < sorted[after] - value ? after - 1 : after;
  };

  // The reverse of `clock`, which also takes plain seconds; NaN for anything else.
  review.seconds = function (text) {
    if (!/^\d+(:\d{1,2}){0,2}(\.\d+)?$/.test(text.trim())) return NaN;
    return text.split(":").reduce((sum, part) => sum * 60 + Number(part), 0);
  };

  review.ticks = function (start, end, pxPerSecond) {
    const step = TICKS_S.find((seconds) => seconds * pxPerSecond >= 90) ?? (end - start) / 2;
    const ticks = [];
    for (let count = Math.ceil(start / step); count * step <= end; count++) {
      ticks.push({ time: count * step, text: clock(count * step, step < 1 ? 1 : 0) });
    }
    return ticks;
  };

  review.lasting = function (start, end) {
    if (end === null) return "to the end";
    return end - start < 60 ? `${(end - start).toFixed(1)} s` : clock(end - start);
  };

  // A cleared drawing context in CSS pixels, sharp on any screen.
  review.pen = function (canvas, width = canvas.clientWidth, height = canvas.clientHeight) {
    const ratio = window.devicePixelRatio || 1;
    const [across, down] = [Math.round(width * ratio), Math.round(height * ratio)];
    if (canvas.width !== across || canvas.height !== down) [canvas.width, canvas.height] = [across, down];
    const pen = canvas.getContext("2d");
    pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    pen.clearRect(0, 0, width, height);
    pen.lineJoin = "round";
    pen.textBaseline = "middle";
    return {
      pen,
      width,
      height,
      box(colour, alpha, x, y, wide, high) {
        pen.globalAlpha = alpha;
        pen.fillStyle = colour;
        pen.fillRect(x, y, wide, high);
        pen.globalAlpha = 1;
      },
      line(colour, points, thickness = 1, dash = []) {
        pen.strokeStyle = colour;
        pen.lineWidth = thickness;
        pen.setLineDash(dash);
        pen.beginPath();
        let drawing = false;
        for (const [x, y] of points) {
          if (!Number.isNaN(y)) pen[drawing ? "lineTo" : "moveTo"](x, y);
          drawing = !Number.isNaN(y);
        }
        pen.stroke();
        pen.setLineDash([]);
      },
      text(colour, words, x, y, { align = "center", font = "12px", behind = null } = {}) {
        pen.font = `${font} system-ui, sans-serif`;
        pen.textAlign = align;
        if (behind) {
          const wide = pen.measureText(words).width;
          this.box(behind, 0.92, x - { left: 0, center: wide / 2, right: wide }[align] - 4, y - 9, wide + 8, 18);
        }
        pen.fillStyle = colour;
        pen.fillText(words, x, y);
      },
    };
  };

  // One drag or click with a mouse, pen or finger. `begin` returns {move, end, click}, each of them optional.
  review.onDrag = function (canvas, signal, begin) {
    const placeOf = (event) => {
      const box = canvas.getBoundingClientRect();
      return { x: event.clientX - box.left, y: event.clientY - box.top };
    };
    let drag = null;
    const handlers = {
      pointerdown(event) {
        if (event.button !== 0 || !event.isPrimary) return;
        canvas.setPointerCapture(event.pointerId);
        drag = { from: placeOf(event), moved: false, ...begin(placeOf(event), event) };
      },
      pointermove(event) {
        if (!drag || !event.isPrimary) return;
        const place = placeOf(event);
        drag.moved ||= Math.hypot(place.x - drag.from.x, place.y - drag.from.y) > (drag.slack ?? 4);
        if (drag.moved) drag.move?.(place);
      },
      pointerup(event) {
        if (!drag || !event.isPrimary) return;
        (drag.moved ? drag.end : drag.click)?.(placeOf(event));
        drag = null;
      },
      pointercancel() {
        drag?.cancel?.();
        drag = null;
      },
    };
    for (const [name, handler] of Object.entries(handlers)) canvas.addEventListener(name, handler, { signal });
  };
})();
