// The dialog that saves the settings chosen on the pages, for the next start.
(() => {
  "use strict";
  const { element, dialog, post } = window.heartwire;

  async function ask() {
    const bed = Number(document.getElementById("view")?.dataset.bed);
    const { text, path, saved, error } = await post("/api/settings/preview", { bed });
    const problem = element("p", { className: "warning" }, error);
    const doing = (action) => async () =>
      !(problem.textContent = (await post(`/api/settings/${action}`, { bed })).error ?? "");
    const words = text
      ? "These differ from the defaults. Heartwire will start with them, unless it is given --config."
      : "Nothing differs from the defaults yet. Change filters, alarm limits or HRV settings, or write a protocol.";
    dialog({
      title: "Save settings for next time",
      body: [
        element("p", {}, words),
        text && element("pre", {}, text),
        element("p", { className: "note" }, path),
        problem,
      ],
      actions: {
        ...(text && { Save: doing("save") }),
        Close: null,
        ...(saved && { "Forget saved settings": doing("forget") }),
      },
    });
  }

  addEventListener("click", ({ target }) => target.closest?.("#save-settings") && ask());
})();
