// Shows what a measure means when it is hovered over, tapped or reached with the keyboard.
(() => {
  "use strict";
  const tip = window.heartwire.element("div", { id: "explanation", role: "tooltip", hidden: true });

  function show({ target }) {
    const about = target.closest?.("[data-explain]");
    tip.hidden = !about;
    if (!about) return;
    tip.textContent = about.dataset.explain;
    document.body.append(tip);
    const { left, top, bottom } = about.getBoundingClientRect();
    const fits = bottom + tip.offsetHeight + 12 < innerHeight;
    tip.style.left = `${Math.max(Math.min(left, document.documentElement.clientWidth - tip.offsetWidth - 8), 8)}px`;
    tip.style.top = `${fits ? bottom + 4 : top - tip.offsetHeight - 4}px`;
  }

  for (const type of ["pointerover", "click", "focusin"]) addEventListener(type, show);
  addEventListener("scroll", () => (tip.hidden = true), true);
  addEventListener("keydown", ({ key }) => key === "Escape" && (tip.hidden = true));
})();
