// The page on which a source is chosen: ports, straps, streams, a file and the simulator.
(() => {
  "use strict";
  const { element, button, field } = window.heartwire;
  const PROTOCOLS = { auto: "Find out by listening", bitalino: "BITalino", chords: "Chords (Upside Down Labs)" };
  const SEARCHES = {
    ble: [
      "Bluetooth straps",
      "Search for straps",
      "A Polar H10 gives its ECG, and any other strap its intervals. Wet it and put it on first.",
    ],
    lsl: ["Lab Streaming Layer", "Search for streams", "A search asks every computer on your network."],
  };
  const note = (text) => element("p", { className: "note" }, text);
  const panel = (title, ...parts) =>
    element("section", { className: "panel" }, element("h2", { className: "panel-title" }, title), ...parts);

  class SourcePage {
    /** `live` is as for `Study`. */
    constructor(root, live) {
      Object.assign(this, { root, live, chosenIn: null, lists: {}, searches: {} });
      this.now = element("div", { id: "source-now", className: "panel", role: "status" });
      const list = (name) => (this.lists[name] = element("div", { className: "source-list" }));
      const protocol = (this.protocol = element(
        "select",
        {},
        ...Object.entries(PROTOCOLS).map(([value, text]) => new Option(text, value)),
      ));
      const port = element("input", { required: true, placeholder: "COM3 or /dev/ttyUSB0" });
      const searches = Object.entries(SEARCHES).map(([name, [title, words, about]]) =>
        panel(title, note(about), list(name), (this.searches[name] = button(words, () => this.refresh(name)))),
      );
      this.files = element("select", { required: true });
      const board = element("input", { required: true, placeholder: "cyton" });
      const boardPort = element("input", { placeholder: "if it has one" });
      root.replaceChildren(
        this.now,
        (this.last = element("div", { id: "source-last" })),
        panel(
          "A board on a serial port",
          list("board"),
          field("Kind of board", protocol),
          this.form(
            "Use this port",
            () => ({ source: "board", target: port.value.trim() }),
            field("A port that is not listed", port),
          ),
        ),
        ...searches,
        panel(
          "Replay a file",
          note("It plays as if it were live."),
          this.form(
            "Replay",
            () => ({ source: "replay", target: this.files.value }),
            field("In the recordings folder", this.files),
          ),
          button("Add a file…", () => this.addFile()),
        ),
        panel(
          "Simulator",
          note("A made-up heart, to try everything without a person."),
          button("Use the simulator", () => this.choose({ source: "simulator" })),
        ),
        panel(
          "BrainFlow",
          note("OpenBCI and other boards with ECG channels."),
          this.form(
            "Use this board",
            () => ({ source: "brainflow", target: board.value.trim(), port: boardPort.value.trim() || null }),
            field("Board", board),
            field("Its port", boardPort),
          ),
        ),
      );
      this.refresh();
    }

    form(words, choice, ...fields) {
      const onsubmit = (event) => {
        event.preventDefault();
        this.choose(choice());
      };
      return element("form", { className: "toolbar", onsubmit }, ...fields, button(words, null, { type: "submit" }));
    }

    async choose(choice) {
      const { capture } = this.live.bed();
      const protocol = choice.source === "board" ? { protocol: this.protocol.value } : {};
      if (await this.live.send("source", { ...protocol, ...choice, capture: null })) this.chosenIn = capture;
      this.now.scrollIntoView({ block: "center" });
    }

    /** Ports are listed again every two seconds, so that one that is plugged in appears by itself. */
    async refresh(search = null) {
      clearTimeout(this.timer);
      if (!this.root.isConnected) return;
      const found = this.live.bed()?.recording && (await this.live.send("devices", { search, capture: null }));
      clearTimeout(this.timer);
      this.timer = setTimeout(() => this.refresh(), !found || found.searching.length ? 400 : 2000);
      if (!found || JSON.stringify(found) === this.shown) return;
      this.shown = JSON.stringify(found);
      for (const [name, list] of Object.entries(this.lists)) {
        const devices = found.devices.filter(({ source }) => source === name).sort((a, b) => b.likely - a.likely);
        const entries = devices.map(({ source, target, description, likely }) =>
          element(
            "button",
            { className: "button", onclick: () => this.choose({ source, target }) },
            element("b", {}, target),
            ` ${description}`,
            likely && element("small", {}, "likely"),
          ),
        );
        const none =
          name === "board" &&
          !devices.length &&
          note("No port was found. Plug the board in, with a cable that carries data.");
        const searching = found.searching.includes(name);
        list.replaceChildren(
          ...entries,
          none || (searching ? note("Searching…") : element("p", { className: "warning" }, found.failures[name])),
        );
        if (name in this.searches) this.searches[name].disabled = searching;
      }
      const wanted = this.added ?? this.files.value;
      this.files.replaceChildren(...found.files.map((name) => new Option(name, name, false, name === wanted)));
      const { last } = found;
      const again = last && button(`Use ${last.target ?? "the simulator"} again`, () => this.choose(last));
      this.last.replaceChildren(again ? panel("Last time", again) : "");
    }

    addFile() {
      const input = element("input", { type: "file", multiple: true });
      input.onchange = async () => {
        const files = [...input.files];
        const query = new URLSearchParams(files.flatMap(({ name, size }) => Object.entries({ name, size })));
        const sent = fetch(`/api/review/upload?${query}`, { method: "POST", body: new Blob(files) });
        const { files: kept, error } = await sent
          .then((response) => response.json())
          .catch(() => ({ error: "The file could not be copied." }));
        if (error) return this.live.toast(error);
        this.added = kept[0];
        return this.choose({ source: "replay", target: kept[0] });
      };
      input.click();
    }

    /** Goes to the monitor once the chosen source gives a signal. */
    show(bed) {
      if (this.chosenIn && bed.capture !== this.chosenIn && !bed.notice) {
        this.chosenIn = null;
        this.live.go("/");
      }
      const { notice, choice, source, problem } = bed;
      const title = choice
        ? `${notice?.title ?? "In use"}: ${source}`
        : notice?.title === "No source yet"
          ? "Choose a source"
          : notice?.title;
      const detail = choice ? (notice?.detail ?? problem) : "Where does the ECG come from?";
      if (this.now.key === `${title} ${detail}`) return;
      this.now.key = `${title} ${detail}`;
      this.now.replaceChildren(
        element("h1", {}, title),
        element("p", { className: choice ? "warning" : "note" }, detail),
      );
    }
  }

  window.heartwire = { ...window.heartwire, SourcePage };
})();
