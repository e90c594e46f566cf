// Draws the trace while the rest of the monitor loads.
(() => {
  "use strict";
  const { Link, Sweep } = window.heartwire;
  const byId = (id) => document.getElementById(id);
  const sweep = new Sweep(byId("opening-sweep"), false);
  sweep.setView(JSON.parse(localStorage.getItem("heartwire-view")));

  function show(beds) {
    if (!beds || beds[0].notice) sweep.clear(null);
    if (!beds) return;
    byId("opening-origin").textContent = { simulator: "SIMULATED", replay: "REPLAY" }[beds[0].origin] ?? "";
    sweep.setView({ names: beds[0].leads ?? [], calibrated: beds[0].calibrated });
  }

  function frame(now) {
    if (!byId("opening")) return;
    requestAnimationFrame(frame);
    sweep.frame(now);
  }

  // The page's script takes this link over, and removes the opening.
  window.heartwire.openingLink = new Link((_, block) => sweep.add(block), show);
  window.heartwire.openingLink.watch([0]);
  requestAnimationFrame(frame);
})();
