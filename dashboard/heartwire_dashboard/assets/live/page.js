// Ties the link, the sweeps and the readouts to whichever page Dash is showing, and acts on keys and buttons.
(() => {
  "use strict";
  const STEPS = { gain: [2.5, 5, 10, 20, 40], speed: [6.25, 12.5, 25, 50, 100] };
  const SILENCE_MS = 120000;
  const SERVER_AWAY = {
    title: "No connection to Heartwire",
    detail: "This page is not being updated. It will reconnect by itself.",
    sounds: true,
    everyBed: true,
  };
  const byId = (id) => document.getElementById(id);

  const view = { gain: 10, speed: 25, firstLead: 0, ...JSON.parse(localStorage.getItem("heartwire-view")) };
  let link, sound, study, toastTimer;
  let page = { key: null, name: null, bed: 0, tiles: [] };
  let beds = [];
  let noticesSilencedUntil = 0;

  /** Dash swaps the page without reloading, so this looks for a new one on every frame. */
  function followPage() {
    const shown = byId("view");
    if (!shown || !byId("alarm-bar")) return;
    const key = `${shown.dataset.page} ${shown.dataset.bed}`;
    const held = page.tiles[0]?.element ?? page.sources?.root;
    const isWhole = held ? held.isConnected : !shown.querySelector("[data-tile] canvas, #source-page");
    if (key === page.key && isWhole) return;
    const { Link, LookBack, Sound, SourcePage, Study, Sweep, openingLink } = window.heartwire;
    const onBlock = (bed, block) => page.tiles.find((tile) => tile.bed === bed)?.sweep.add(block);
    link ??= Object.assign(openingLink ?? new Link(), { onBlock, onState: show });
    byId("opening")?.remove();
    sound ??= new Sound();
    study ??= new Study(live);
    for (const { sweep } of page.tiles) sweep.observer.disconnect();
    const [name, bed] = [shown.dataset.page, Number(shown.dataset.bed)];
    const tiles = [...shown.querySelectorAll("[data-tile]:has(canvas)")].map((element) => ({
      element,
      bed: name === "ward" ? Number(element.dataset.tile) : bed,
      sweep: new Sweep(element.querySelector("canvas"), name === "ward"),
    }));
    page = { key, name, bed, tiles };
    page.lookBack = name === "monitor" && tiles.length ? new LookBack(tiles[0].sweep, live) : null;
    page.sources = byId("source-page") && new SourcePage(byId("source-page"), live);
    link.watch(tiles.map((tile) => tile.bed));
  }

  function frame(now) {
    requestAnimationFrame(frame);
    followPage();
    for (const { sweep } of page.tiles) sweep.frame(now);
    study?.frame(now);
  }

  /** With the server away, all that is still known of a bed is its name. */
  function unknown(bed) {
    const blank = { vitals: {}, rhythm: { notices: [] }, hrv: {}, waves: {}, average: {}, alarms: [], recording: null, problem: null };
    return { ...bed, ...blank, notice: SERVER_AWAY, filters: null, limits: null, marks: null, lists: null };
  }

  function show(states) {
    beds = states ?? beds.map(unknown);
    const bed = beds[page.bed];
    if (!bed) return;
    const { readouts } = window.heartwire;
    document.body.dataset.page = page.name;
    document.body.classList.toggle("stale", Boolean(bed.notice));
    document.body.classList.toggle("ended", Boolean(bed.notice?.ended));
    readouts.showHeader(bed);
    study.showProtocol(bed);
    page.sources?.show(bed);
    if (page.name === "monitor" && bed.no_source) go("/source");
    const silencedFor = Math.max(noticesSilencedUntil - performance.now(), 0) / 1000;
    sound.keep(readouts.showAlarms(beds, page.name === "ward" ? null : page.bed, silencedFor));
    byId("sound-blocked").hidden = !sound.blocked;
    for (const tile of page.tiles.filter(({ element, bed: index }) => element.isConnected && beds[index])) {
      showTile(tile, beds[tile.bed]);
    }
  }

  function showTile({ element, sweep }, bed) {
    const { readouts } = window.heartwire;
    readouts.showTile(element, bed);
    if (sweep.trace && sweep.trace.capture !== bed.number) sweep.clear(bed.number);
    if (bed.marks) sweep.setMarks(bed.marks);
    if (view.firstLead >= (bed.leads?.length ?? 1)) view.firstLead = 0;
    sweep.setView({ ...(page.name === "monitor" && view), names: bed.leads ?? [], calibrated: bed.calibrated });
    if (page.name !== "monitor") return;
    element.classList.toggle("frozen", Boolean(sweep.held));
    readouts.showControls(bed, view, Boolean(sweep.held));
    if (bed.lists) readouts.showLists(bed, bed.lists);
  }

  function toast(text) {
    byId("toast").textContent = text;
    clearTimeout(toastTimer);
    toastTimer = setTimeout(() => (byId("toast").textContent = ""), 8000);
  }

  /** Resolves to the answer, or to null once the refusal has been shown. */
  async function send(name, fields = {}, bed = page.bed) {
    const answer = await window.heartwire.post(`/api/beds/${bed}/${name}`, { capture: beds[bed]?.capture || null, ...fields });
    if (answer.error) toast(answer.error);
    return answer.error ? null : answer;
  }

  function go(path) {
    document.querySelector(`#nav a[href^="${path}?"], #nav a[href="${path}"]`)?.click();
  }

  const live = { send, toast, go, bed: () => beds[page.bed], index: () => page.bed };

  function changeView(changes) {
    Object.assign(view, changes);
    localStorage.setItem("heartwire-view", JSON.stringify({ gain: view.gain, speed: view.speed }));
  }

  const step = (name, by) => changeView({ [name]: STEPS[name][STEPS[name].indexOf(view[name]) + by] ?? view[name] });
  const toBedsInAlarm = (name) => beds.forEach((bed, index) => bed.alarms.length && send(name, {}, index));

  const ACTIONS = {
    record: () => study.record(),
    stop: () => study.stop(),
    "new-subject": () => study.newSubject(),
    protocol: () => study.chooseProtocol(),
    "next-phase": (event) => study.nextPhase(link.moment(event.timeStamp)),
    mark: (event) => study.mark(link.moment(event.timeStamp)),
    delete(_, button) {
      const title = `Delete the mark “${button.previousSibling.value || button.previousSibling.placeholder}”?`;
      window.heartwire.dialog({ title, actions: { Delete: () => send("delete", { id: Number(button.dataset.id) }), Cancel: null } });
    },
    "look-back": (_, button) => page.lookBack.showAt(Number(button.dataset.time)),
    print: () => window.print(),
    "replay-again": () => send("source"),
    "to-source": () => go("/source"),
    acknowledge: () => toBedsInAlarm("acknowledge"),
    silence() {
      if (beds.some(({ notice }) => notice?.sounds)) noticesSilencedUntil = performance.now() + SILENCE_MS;
      toBedsInAlarm("silence");
    },
    switch: (_, button) => send("filters", { [button.value]: button.ariaPressed !== "true" }),
    notices: (_, button) => send("rhythm", { notices: button.ariaPressed !== "true" }),
    freeze: () => page.lookBack.toggle(),
    "next-leads": () => changeView({ firstLead: view.firstLead + 3 }),
    "gain-up": () => step("gain", 1),
    "gain-down": () => step("gain", -1),
    "speed-up": () => step("speed", 1),
    "speed-down": () => step("speed", -1),
  };

  addEventListener("click", (event) => {
    const button = event.target.closest?.(":is(#bedside, #alarm-bar, #protocol-bar, .monitor) [data-action]");
    if (button && live.bed()) ACTIONS[button.dataset.action]?.(event, button);
  });

  addEventListener("change", ({ target }) => {
    if (target.dataset.event) send("rename", { id: Number(target.dataset.event), label: target.value });
    if (target.closest(".monitor-limit") && target.value) send("alarms", { [target.name]: Number(target.value) });
  });

  addEventListener("keydown", (event) => {
    const { target } = event;
    if (target.matches?.(".monitor input") && event.key === "Enter") target.blur();
    const typing = target.matches?.("textarea, select, dialog *, input:not([type=checkbox], [type=radio], [type=number], [type=range])");
    if (typing || event.repeat || event.ctrlKey || event.metaKey || event.altKey) return;
    const key = event.key?.toLowerCase();
    // A file under review has its own keys, and a ward no one bed.
    if (!live.bed() || page.name === "ward" || byId("review-viewer")) return;
    const action = { m: "mark", n: "next-phase", f: page.lookBack && "freeze" }[key];
    if (action) {
      event.preventDefault();
      ACTIONS[action](event);
    }
    const pages = { arrowleft: -1, arrowright: 1 }[key];
    if (pages && !target.matches?.("input")) page.lookBack?.page(pages);
  });

  window.heartwire.stripToPrint.push(() => page.lookBack?.strip());

  // A page in the background gets no frames, but must still connect and sound its alarms.
  addEventListener("DOMContentLoaded", () => {
    setInterval(followPage, 500);
    requestAnimationFrame(frame);
  });
})();
