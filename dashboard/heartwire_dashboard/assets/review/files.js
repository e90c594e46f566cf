// The list of recordings: what each holds, the search, and one table of those that are ticked.
(function () {
  "use strict";
  const review = (window.heartwireReview ??= {});
  const { clock, element } = window.heartwire;

  const byId = (id) => document.getElementById(`review-${id}`);
  const rows = () => [...document.querySelectorAll("#review-files tbody tr")];
  const tick = (row) => row.querySelector("input");
  const ticked = () => rows().filter((row) => tick(row).checked);
  let settings = {};

  function dated(moment) {
    const date = new Date(moment);
    return `${date.toLocaleDateString("sv")} ${date.toTimeString().slice(0, 5)}`;
  }

  function update() {
    const words = byId("search").firstChild.value.toLowerCase().split(/\s+/);
    for (const row of rows()) {
      const text = [...row.cells]
        .map((cell) => cell.textContent)
        .join(" ")
        .toLowerCase();
      row.hidden = !words.every((word) => text.includes(word));
    }
    const [count, hidden] = [ticked().length, ticked().filter((row) => row.hidden).length];
    const chosen = `One table of ${count} recording${count === 1 ? "" : "s"}${hidden ? `, ${hidden} of them hidden by the search` : ""}`;
    byId("ticked").textContent = count ? chosen : "Tick recordings to get one table of their subjects and phases";
    for (const button of byId("table-maker").querySelectorAll("[data-action]")) button.disabled = !count;
  }

  async function describe(row) {
    const { subject, started, duration, warnings } = await new review.Server(row.dataset.file)
      .get("about")
      .catch((error) => ({ warnings: [error.message] }));
    const [, , who, date, length, , cautions] = row.cells;
    who.textContent = subject ?? "";
    date.replaceChildren(
      started
        ? dated(started)
        : element(
            "span",
            { className: "note", title: "The file does not say when it began." },
            `saved ${dated(row.dataset.changed)}`,
          ),
    );
    length.textContent = duration === undefined ? "" : clock(duration);
    cautions.textContent = review.withoutFlags((warnings ?? []).join(" "));
    if (cautions.textContent) Object.assign(cautions, { tabIndex: 0 }).dataset.explain = cautions.textContent;
  }

  async function download(button) {
    const server = new review.Server("");
    const tell = (className, textContent) => Object.assign(byId("table-status") ?? {}, { className, textContent });
    button.disabled = true;
    tell("note", "Analysing…");
    const timer = setInterval(async () => {
      const { doing } = await server.get("table").catch(() => ({}));
      if (doing && button.disabled) tell("note", `${doing}…`);
    }, 700);
    const body = { files: ticked().map((row) => row.dataset.file), hrv: settings };
    const failures = await server
      .download("table", { format: button.dataset.action }, body)
      .catch((error) => error.message);
    clearInterval(timer);
    button.disabled = false;
    tell(failures ? "warning" : "note", failures ? review.withoutFlags(failures) : "Downloaded.");
  }

  async function start(maker) {
    byId("search").replaceChildren(
      element("input", {
        type: "search",
        placeholder: "Search names, subjects, dates",
        ariaLabel: "Search",
        oninput: update,
      }),
    );
    for (const row of rows())
      row.cells[0].append(
        element("input", { type: "checkbox", ariaLabel: `Tick ${row.dataset.file}`, onchange: update }),
      );
    const onchange = ({ target }) => {
      for (const row of rows().filter((each) => !each.hidden)) tick(row).checked = target.checked;
      update();
    };
    document
      .querySelector("#review-files th")
      ?.append(element("input", { type: "checkbox", ariaLabel: "Tick all that are listed", onchange }));
    maker.addEventListener("click", ({ target }) => target.dataset.action && download(target));
    update();
    for (const row of rows()) {
      await describe(row);
      if (!maker.isConnected) return;
      if (byId("search").firstChild.value) update();
    }
  }

  // Dash calls this when the list appears, and whenever its HRV settings change.
  review.list = function (hrv) {
    settings = hrv;
    const maker = byId("table-maker");
    if (!maker && !byId("viewer")) setTimeout(() => review.list(settings), 50);
    else if (maker && !byId("search").firstChild) start(maker);
  };
})();
