// Elements and dialogs, as every page's script makes them.
(() => {
  "use strict";

  // Children are nodes or text, never markup: that is what keeps a user's words from being read as HTML.
  function element(tag, properties = {}, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children.filter((child) => child !== null && child !== false && child !== undefined));
    return made;
  }

  const button = (text, onclick, properties = {}) =>
    element("button", { type: "button", className: "button", onclick, ...properties }, text);

  const field = (text, input) => element("label", { className: "field" }, text, input);

  /**
   * One dialog at a time, and never a modal one: the alarms' buttons must stay in reach. The first of `actions` is
   * what Enter does. Each closes the dialog, unless it resolves to false. `onClose` runs however it is closed.
   */
  function dialog({ title, body = [], actions, onClose }) {
    document.getElementById("dialog")?.leave();
    const perform = async (act) => (await act?.()) === false || box.leave();
    const [[first, accept], ...others] = Object.entries(actions);
    const buttons = [
      ...others.map(([text, act]) => button(text, () => perform(act))),
      button(first, null, { type: "submit" }),
    ];
    const onsubmit = (event) => {
      event.preventDefault();
      perform(accept);
    };
    const parts = [element("h2", {}, title), ...body, element("div", { className: "toolbar" }, ...buttons)];
    const box = element(
      "dialog",
      { id: "dialog", ariaLabel: title },
      element("form", { onsubmit, autocomplete: "off" }, ...parts),
    );
    box.leave = () => {
      if (!box.isConnected) return;
      box.remove();
      onClose?.();
    };
    box.addEventListener("keydown", ({ key }) => key === "Escape" && box.leave());
    document.body.append(box);
    box.show();
    (box.querySelector("input, select, textarea") ?? buttons.at(-1)).focus({ preventScroll: true });
    return box;
  }

  /** Resolves to the answer, or to `{ error }`. */
  async function post(address, fields = {}) {
    try {
      const headers = { "Content-Type": "application/json" };
      const response = await fetch(address, { method: "POST", headers, body: JSON.stringify(fields) });
      const answer = await response.json();
      return response.ok ? answer : { error: answer.error || "That was refused." };
    } catch {
      return { error: "That was not done: Heartwire does not answer." };
    }
  }

  Object.assign((window.heartwire ??= {}), { element, button, field, dialog, post });
})();
