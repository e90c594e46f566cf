// The Review page's requests, and the cache of samples that lets the strip pan without a wait.
(function () {
  "use strict";
  const review = (window.heartwireReview ??= {});
  const { element } = window.heartwire;

  const TILE_S = 20;
  const MAX_TILES = 40;
  const MAX_IN_FLIGHT = 3;
  const RETRY_MS = 3000;

  review.NO_ANSWER = "Heartwire does not answer. Check that it is still running.";

  const posting = (body) => ({
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  });

  review.Server = class {
    constructor(file) {
      this.file = file;
    }

    async request(route, query = {}, options = {}) {
      const address = `/api/review/${route}?${new URLSearchParams({ file: this.file, ...query })}`;
      const response = await fetch(address, options).catch(() => {
        throw new Error(review.NO_ANSWER);
      });
      if (response.ok) return response;
      const answer = await response.json().catch(() => ({}));
      throw new Error(answer.error ?? `Heartwire could not do that (error ${response.status}).`);
    }

    async get(route, query) {
      return (await this.request(route, query)).json();
    }

    async post(route, body = {}, query = {}) {
      return (await this.request(route, query, posting(body))).json();
    }

    // Resolves to what the server says the file could not keep, if anything.
    async download(route, query, body) {
      const response = await this.request(route, query, body && posting(body));
      const name = decodeURIComponent(response.headers.get("Content-Disposition").split("filename*=utf-8''")[1]);
      const href = URL.createObjectURL(await response.blob());
      element("a", { href, download: name }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60000);
      return decodeURIComponent(response.headers.get("Heartwire-Warnings") ?? "");
    }
  };

  review.Tiles = class {
    constructor(viewer) {
      this.viewer = viewer;
      this.clear();
    }

    clear() {
      this.held = new Map(); // in order of last use
      this.asked = new Set();
    }

    // The samples of every lead from `start` to `end`, with NaN in gaps and in what has not arrived yet.
    between(start, end) {
      const { fs, leads, duration } = this.viewer.record;
      const size = Math.round(TILE_S * fs);
      const length = Math.round(duration * fs);
      const first = Math.max(0, Math.floor(start * fs));
      const stop = Math.max(first, Math.min(Math.ceil(end * fs) + 1, length));
      const mv = leads.map(() => new Float32Array(stop - first).fill(NaN));
      const [from, to] = [Math.floor(first / size), Math.floor((stop - 1) / size)];
      let whole = true;
      for (let index = from; index <= to; index++) {
        const tile = this.tile(index * size, size);
        whole &&= Boolean(tile);
        const [skip, held] = [Math.max(first - index * size, 0), tile ? tile.length / leads.length : 0];
        const until = Math.min(stop - index * size, held);
        if (until <= skip) continue;
        mv.forEach((lead, at) =>
          lead.set(tile.subarray(at * held + skip, at * held + until), index * size + skip - first),
        );
      }
      for (const index of [to + 1, from - 1, to + 2, from - 2]) {
        if (whole && index >= 0 && index * size < length) this.tile(index * size, size);
      }
      return { first, mv, whole };
    }

    tile(first, count) {
      const { notch, highpass, lowpass } = this.viewer.view;
      const query = { first, count, notch, highpass, lowpass };
      const key = JSON.stringify(query);
      const tile = this.held.get(key);
      if (tile) {
        this.held.delete(key);
        this.held.set(key, tile);
      } else if (!this.asked.has(key) && this.asked.size < MAX_IN_FLIGHT) {
        this.fetch(key, query);
      }
      return tile;
    }

    async fetch(key, query) {
      const { held, asked, viewer } = this;
      asked.add(key);
      try {
        held.set(key, new Float32Array(await (await viewer.server.request("samples", query)).arrayBuffer()));
        if (held.size > MAX_TILES) held.delete(held.keys().next().value);
      } catch (error) {
        if (error.message !== review.NO_ANSWER) viewer.say(error.message);
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      }
      asked.delete(key);
      if (!viewer.stopped.signal.aborted) viewer.redraw();
    }
  };
})();
