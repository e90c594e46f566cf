// The Review page's form of subject details. Each field is saved as it is left.
(function () {
  "use strict";
  const review = (window.heartwireReview ??= {});
  const { element } = window.heartwire;

  review.showSubject = async function (viewer) {
    const status = element("p", { id: "review-subject-status", className: "note", role: "status" });
    const field = (text, tag, name, properties = {}, ...children) =>
      element("label", { className: `field review-${name}` }, text, element(tag, { name, ...properties }, ...children));
    const sexes = ["Female", "Male", "Other"].map((sex) => new Option(sex, sex.toLowerCase()));
    const form = element(
      "form",
      { className: "review-subject", autocomplete: "off", onsubmit: (event) => event.preventDefault() },
      field("Identifier", "input", "identifier", { maxLength: 200 }),
      field("Name", "input", "name", { maxLength: 200 }),
      field("Birth date", "input", "birth_date", { placeholder: "YYYY-MM-DD" }),
      field("Sex", "select", "sex", {}, new Option("Not stated", ""), ...sexes),
      field("Notes", "textarea", "notes", { maxLength: 10000, rows: 4 }),
    );
    const tell = (className, textContent) => Object.assign(status, { className, textContent });
    const head = ({ identifier, name }) =>
      (viewer.part("who").textContent = [identifier, name].filter(Boolean).join(" · "));
    let saving = Promise.resolve();
    const shown = {}; // each field as it was last stored or sent
    const show = (subject) => {
      head(subject);
      for (const [name, value] of Object.entries(subject)) {
        const input = form.elements[name];
        const typedSince = input.value.trim() !== (shown[name] ?? "").trim();
        if (!typedSince && input.value.trim() !== value) input.value = shown[name] = value;
      }
    };
    form.oninput = () => tell("note", "");
    form.onchange = ({ target: { name, value } }) => {
      saving = saving
        .then(async () => {
          const sent = value.trim();
          const stored = await viewer.server.post("subject", { [name]: sent, notes_before: shown.notes ?? "" });
          shown[name] = sent;
          show(stored);
          const saved = stored[name] === sent ? "Saved." : "Saved, with the changes from another tab.";
          form.elements[name].ariaInvalid = "false";
          if (!form.querySelector("[aria-invalid=true]")) tell("note", saved);
        })
        .catch((error) => {
          form.elements[name].ariaInvalid = "true";
          tell("warning", `Not saved. ${error.message}`);
        });
    };
    viewer.part("subject").replaceChildren(form, status);
    try {
      show(await viewer.server.get("subject"));
    } catch (error) {
      tell("warning", error.message);
    }
  };
})();
