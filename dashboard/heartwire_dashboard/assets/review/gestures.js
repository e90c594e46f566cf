// What a mouse, pen or finger does on the Review page's strip.
(function () {
  "use strict";
  const review = (window.heartwireReview ??= {});

  const GRIP_PX = 12;
  const SHORTEST_STRETCH_S = 0.05;

  review.stretchDrag = function (viewer, anchor, timeAt) {
    const before = viewer.stretch;
    const until = (x) => ({ start: Math.min(anchor, timeAt(x)), end: Math.max(anchor, timeAt(x)) });
    return {
      move({ x }) {
        viewer.stretch = until(x);
        viewer.redraw();
      },
      end: ({ x }) => viewer.select(until(x).end - until(x).start >= SHORTEST_STRETCH_S ? until(x) : before),
      cancel: () => viewer.select(before),
    };
  };

  function beatUnder(viewer, x) {
    const { times } = viewer.record.beats;
    const index = review.nearest(times, viewer.strip.time(x));
    const reach = viewer.record.fs ? GRIP_PX : 2 * GRIP_PX;
    return index >= 0 && Math.abs(viewer.strip.x(times[index]) - x) <= reach ? index : null;
  }

  function pickAt(viewer, { x, y }) {
    const { strip, record } = viewer;
    const { times } = record.beats;
    const flag = strip.flags.find((item) => x >= item.left && x <= item.right && Math.abs(y - item.y) <= 10);
    const ending = review.firstFrom(times, strip.time(x));
    // A click on an interval's length means that interval, and the beat that ends it stands for it.
    const beat = record.fs && y < strip.top / 2 && ending < times.length ? ending : beatUnder(viewer, x);
    if (flag) viewer.pick({ kind: "event", id: flag.event.id, time: flag.event.time });
    else if (beat !== null) viewer.pick({ kind: "beat", time: times[beat] });
    else viewer.pick({ kind: "point", time: viewer.inRecord(strip.time(x)) });
  }

  function beatDrag(viewer, index, fromX) {
    const { times } = viewer.record.beats;
    const to = (x) => viewer.inRecord(times[index] + (x - fromX) / viewer.pxPerSecond);
    const cancel = () => {
      viewer.dragged = null;
      viewer.redraw();
    };
    return {
      move({ x }) {
        viewer.picked = { kind: "beat", time: times[index] };
        viewer.dragged = to(x);
        viewer.redraw();
      },
      end({ x }) {
        review.moveBeat(viewer, to(x));
        viewer.queue.then(cancel);
      },
      cancel,
    };
  }

  // Dragging a leg moves that leg, and dragging the bar walks both along, as with a pair of steel callipers.
  function callipersDrag(viewer, { x, y }) {
    const { strip, callipers: old } = viewer;
    const near = (time) => Math.abs(strip.x(time) - x) <= GRIP_PX / 2;
    const onBar = old && Math.abs(y - old.fromY) <= GRIP_PX && (strip.x(old.from) - x) * (strip.x(old.to) - x) < 0;
    return {
      move(place) {
        const [time, shift] = [strip.time(place.x), (place.x - x) / viewer.pxPerSecond];
        if (old && near(old.to)) viewer.callipers = { ...old, to: time, toY: place.y };
        else if (old && near(old.from)) viewer.callipers = { ...old, from: time, fromY: place.y };
        else if (onBar) viewer.callipers = { ...old, from: old.from + shift, to: old.to + shift };
        else viewer.callipers = { from: strip.time(x), fromY: y, to: time, toY: place.y };
        viewer.redraw();
      },
    };
  }

  function begin(viewer, place, event) {
    const { strip, tool, view, record } = viewer;
    const timeAt = (x) => viewer.inRecord(strip.time(x));
    if (tool === "stretch" || event.shiftKey) return review.stretchDrag(viewer, timeAt(place.x), timeAt);
    if (tool === "callipers") return callipersDrag(viewer, place);
    const beat = beatUnder(viewer, place.x);
    // Only a beat that is already chosen can be moved, so that panning never moves one by accident.
    if (record.fs && beat !== null && beat === viewer.pickedBeat) return beatDrag(viewer, beat, place.x);
    const { start } = view;
    return { move: ({ x }) => viewer.panTo(start - (x - place.x) / viewer.pxPerSecond) };
  }

  review.listenToStrip = function (viewer) {
    const { canvas } = viewer.strip;
    const { signal } = viewer.stopped;
    review.onDrag(canvas, signal, (place, event) => {
      if (!viewer.record) return {};
      canvas.focus({ preventScroll: true });
      return { click: (at) => pickAt(viewer, at), ...begin(viewer, place, event) };
    });
    const hover = ({ offsetX }) => {
      const beat = viewer.record ? beatUnder(viewer, offsetX) : null;
      const onBeat = beat === viewer.pickedBeat && viewer.record.fs ? "ew-resize" : "pointer";
      canvas.style.cursor = viewer.tool !== "pan" ? "crosshair" : beat === null ? "grab" : onBeat;
    };
    canvas.addEventListener("mousemove", (event) => viewer.record && hover(event), { signal });
    let pinched = 0;
    const wheel = (event) => {
      const across = event.shiftKey ? event.deltaX + event.deltaY : event.deltaX;
      if (!viewer.record || !(event.ctrlKey || Math.abs(across) >= Math.abs(event.deltaY))) return; // scrolls the page
      event.preventDefault();
      if (!event.ctrlKey) {
        viewer.panTo(viewer.view.start + across / viewer.pxPerSecond);
      } else if (Math.abs((pinched += event.deltaY)) >= 40) {
        review.zoom(viewer, pinched < 0 ? 2 : 0.5, viewer.strip.time(event.offsetX));
        pinched = 0;
      }
    };
    canvas.addEventListener("wheel", wheel, { signal, passive: false });
  };
})();
