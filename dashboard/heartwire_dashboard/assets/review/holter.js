// The Review page's tabs for a long record: its beats in groups of one shape, and its episodes and hours.
(function () {
  "use strict";
  const review = (window.heartwireReview ??= {});
  const { clock, element, button, field } = window.heartwire;

  const PAGE_ROWS = 200;
  const ORDERS = {
    Time: (a, b) => a.start - b.start,
    "Longest first": (a, b) => b.end - b.start - (a.end - a.start),
    "Fastest first": (a, b) => (b.rate_bpm ?? 0) - (a.rate_bpm ?? 0),
  };
  const counted = (count, what) => `${count.toLocaleString("en")} ${what}${count === 1 ? "" : "s"}`;

  function overlay(viewer, { waves, label }, offsets, tallest) {
    const canvas = element("canvas", { role: "img", ariaLabel: "Some of its beats, laid over each other" });
    const paint = review.pen(canvas, 220, 110);
    const usual = (extreme) => waves.map((wave) => extreme(...wave)).sort((a, b) => a - b)[waves.length >> 1];
    const [low, high] = [usual(Math.min), usual(Math.max)];
    const [middle, scale] = [(low + high) / 2, 85 / Math.max(tallest, high - low)];
    paint.pen.globalAlpha = Math.max(1 / Math.sqrt(waves.length), 0.25);
    for (const wave of waves) {
      const points = wave.map((mv, at) => [(220 * at) / (offsets.length - 1), 55 - scale * (mv - middle)]);
      paint.line(review.beatColour(viewer.theme, label), points);
    }
    return canvas;
  }

  function groupCard(viewer, group, offsets, tallest) {
    const { label, shape, mixed, beats } = group;
    const place = element("span", { className: "note" });
    let at = -1;
    const step = (by) => {
      at = at < 0 && by < 0 ? beats.length - 1 : (at + by + beats.length) % beats.length;
      place.textContent = `${(at + 1).toLocaleString("en")} of`;
      viewer.pick({ kind: "beat", time: viewer.record.beats.times[beats[at]] }, true);
      viewer.strip.canvas.scrollIntoView({ block: "nearest" });
    };
    const relabel = Object.entries(review.BEAT_NAMES).map(([to, name]) =>
      button(to, () => to === label || viewer.change("groups", { label, shape, count: beats.length, to }), {
        title: `Label them all ${name.toLowerCase()}`,
        ariaPressed: String(to === label),
      }),
    );
    const steps = [
      button("‹", () => step(-1), { ariaLabel: "Previous of them" }),
      button("›", () => step(1), { ariaLabel: "Next of them" }),
    ];
    const together = (...buttons) => element("span", { className: "review-group" }, ...buttons);
    const heading = element(
      "div",
      {},
      element("strong", {}, review.BEAT_NAMES[label]),
      place,
      counted(beats.length, "beat"),
    );
    const warning = mixed && element("small", { className: "warning" }, "Mixed shapes: look first");
    const picture = element("div", { className: "review-overlay" }, overlay(viewer, group, offsets, tallest), warning);
    return element(
      "article",
      {},
      heading,
      picture,
      element("div", { className: "toolbar" }, together(...relabel), together(...steps)),
    );
  }

  function showGroups(viewer, { groups, offsets }) {
    // One scale for all, so that sizes compare. Only a group that would not fit is drawn smaller.
    const commonest = groups.toSorted((a, b) => b.beats.length - a.beats.length)[0]?.waves[0] ?? [0];
    const tallest = Math.max(Math.max(...commonest) - Math.min(...commonest), 1e-9);
    const about =
      "Each group is the beats of one shape and label. A letter relabels them all, and Undo takes that back.";
    const cards = element(
      "div",
      { className: "review-cards" },
      ...groups.map((group) => groupCard(viewer, group, offsets, tallest)),
    );
    viewer
      .part("groups")
      .replaceChildren(element("p", { className: "note" }, groups.length ? about : "There are no beats."), cards);
  }

  function showEpisodes(viewer, { episodes, hours }) {
    const view = (viewer.episodeView ??= { kind: "", order: "Time", start: null });
    const kinds = new Map();
    for (const { kind, name } of episodes) kinds.set(kind, { name, count: (kinds.get(kind)?.count ?? 0) + 1 });
    if (!kinds.has(view.kind)) view.kind = "";
    const options = [...kinds].map(
      ([kind, { name, count }]) => new Option(`${name} (${count.toLocaleString("en")})`, kind),
    );
    const kind = element("select", {}, new Option(`All (${episodes.length.toLocaleString("en")})`, ""), ...options);
    const order = element("select", {}, ...Object.keys(ORDERS).map((name) => new Option(name)));
    [kind.value, order.value] = [view.kind, view.order];
    const [rows, place] = [element("tbody"), element("span", { className: "note", role: "status" })];
    let shown = [];
    let at = -1;
    const row = (episode, index) => {
      const { name, start, end, beats, rate_bpm: rate } = episode;
      const cells = [
        button(clock(start, 1), null, { className: "review-link" }),
        name,
        review.lasting(start, end),
        beats && counted(beats, "beat"),
        rate && `${Math.round(rate)} bpm`,
      ];
      return element(
        "tr",
        { onclick: () => go(index), className: index === at ? "review-chosen" : "" },
        ...cells.map((cell) => element("td", {}, cell)),
      );
    };
    const draw = () => {
      const first = Math.floor(Math.max(at, 0) / PAGE_ROWS) * PAGE_ROWS;
      rows.replaceChildren(
        ...shown.slice(first, first + PAGE_ROWS).map((episode, index) => row(episode, first + index)),
      );
      const part =
        shown.length > PAGE_ROWS ? `; listed from ${first + 1} to ${Math.min(first + PAGE_ROWS, shown.length)}` : "";
      place.textContent = shown.length
        ? `${at < 0 ? "" : `${at + 1} of `}${counted(shown.length, "episode")}${part}`
        : "None was found.";
    };
    function go(index) {
      if (!(index in shown)) return;
      const { start } = shown[(at = index)];
      view.start = start;
      viewer.pick({ kind: "point", time: start });
      viewer.panTo(start - 0.25 * viewer.span);
      draw();
      const [chosen, list] = [rows.querySelector(".review-chosen"), rows.closest("div")];
      list.scrollTop = chosen.offsetTop - list.clientHeight / 2;
      viewer.strip.canvas.scrollIntoView({ block: "nearest" });
    }
    kind.onchange = order.onchange = (event) => {
      Object.assign(view, { kind: kind.value, order: order.value }, event && { start: null });
      shown = episodes.filter((each) => !view.kind || each.kind === view.kind).sort(ORDERS[view.order]);
      at = shown.findIndex(({ start }) => start === view.start);
      draw();
    };
    kind.onchange();
    const steps = element(
      "span",
      { className: "review-group" },
      button("‹", () => go(at - 1), { ariaLabel: "Previous episode" }),
      button("Next episode ›", () => go(at + 1)),
    );
    const tools = element(
      "div",
      { className: "toolbar" },
      field("Kind", kind),
      field("Sorted by", order),
      steps,
      place,
    );
    const list = element(
      "div",
      { className: "review-episode-list" },
      element("table", { className: "review-table" }, rows),
    );
    const line = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
    const table = element(
      "table",
      { className: "values" },
      element("thead", {}, line("th", hours[0])),
      element("tbody", {}, ...hours.slice(1).map((cells) => line("td", cells))),
    );
    const about = element(
      "p",
      { className: "note" },
      "Rates are in beats a minute; the lowest and highest are means over 10 s. AF is atrial fibrillation.",
    );
    const hourly = element(
      "section",
      { className: "panel review-scroll" },
      element("h2", { className: "panel-title" }, "Hour by hour"),
      table,
      about,
    );
    viewer.part("episodes").replaceChildren(element("section", { className: "panel" }, tools, list), hourly);
  }

  review.showHolter = async function (viewer) {
    const { tab, record } = viewer;
    const show = { groups: showGroups, episodes: showEpisodes }[tab];
    const key = `${tab} ${record.revision}`;
    if (!show || !record.scanned || viewer.holterKey === key) return;
    viewer.holterKey = key;
    viewer.part(tab).ariaBusy = "true";
    viewer.pollSoon();
    try {
      const answer = await viewer.server.get(tab);
      if (viewer.holterKey === key) show(viewer, answer);
    } catch (error) {
      viewer.holterKey = null;
      viewer.say(error.message);
    }
    if (viewer.holterKey === key || viewer.tab !== tab || !viewer.holterKey) viewer.part(tab).ariaBusy = "false";
  };
})();
