// The Review page's tables of events, alarms, unusable signal and edits. Each row leads to its place in the strip.
(function () {
  "use strict";
  const review = (window.heartwireReview ??= {});
  const { clock, element, button } = window.heartwire;

  const MAX_ROWS = 500;

  // A row is {time, words, more, picked, stretch}.
  function fill(viewer, name, rows, none) {
    const lines = rows
      .slice(0, MAX_ROWS)
      .map(({ time, words, more = "", picked = { kind: "point", time }, stretch }) => {
        const onclick = () => {
          if (stretch) viewer.stretch = stretch;
          viewer.pick(picked, true);
          viewer.strip.canvas.scrollIntoView({ block: "center" });
        };
        const go = button(clock(time, 1), null, { className: "review-link" });
        return element("tr", { onclick }, element("td", {}, go), element("td", {}, words), element("td", {}, more));
      });
    const left = rows.length - lines.length;
    const note = !rows.length ? none : left ? `${left.toLocaleString("en")} more are not listed.` : "";
    const table = element("table", { className: "review-table" }, element("tbody", {}, ...lines));
    viewer.part(name).replaceChildren(table, element("p", { className: "note" }, note));
  }

  review.showLists = function (viewer) {
    const { record } = viewer;
    const { lasting } = review;
    if (viewer.tab !== "events" || viewer.listed === record) return;
    viewer.listed = record;
    const events = record.events.map(({ id, time, label }) => ({
      time,
      words: label,
      picked: { kind: "event", id, time },
    }));
    const alarms = record.alarms
      .filter(({ kind }) => !(kind in review.STRETCH_NAMES))
      .map(({ name, start, end }) => ({ time: start, words: name, more: lasting(start, end) }));
    const stretches = record.stretches.map(({ kind, start, end }) => ({
      time: start,
      words: review.STRETCH_NAMES[kind],
      more: lasting(start, end),
      stretch: kind === "excluded" ? { start, end } : null,
    }));
    const edits = record.edits.map(({ time, end, words }) => ({ time, words, more: end ? lasting(time, end) : "" }));
    const none = record.scanned ? "None." : "Not known until the beats have been found.";
    fill(viewer, "events", events, "None. Choose a place in the strip to add one.");
    fill(viewer, "alarms", alarms, record.fs ? none : "Alarms need an ECG.");
    fill(
      viewer,
      "stretches",
      stretches.sort((a, b) => a.time - b.time),
      none,
    );
    fill(viewer, "edits", edits.reverse(), "None.");
  };
})();
