// Drag and drop on the Review page. The files of one drop go as one stream, which the browser reads from disk as it sends.
(function () {
  "use strict";
  const { element } = window.heartwire;

  const part = (name) => document.getElementById(`review-${name}`);

  function show(message, fraction = null) {
    part("upload").hidden = false;
    part("upload-words").textContent = message;
    part("upload-words").className = fraction === null ? "warning" : "note";
    part("upload-bar").hidden = fraction === null;
    part("upload-bar").value = fraction ?? 0;
  }

  function upload(files) {
    if (!files.length) return;
    const body = new Blob(files);
    const { limit, tooLarge } = part("upload").dataset;
    if (body.size > Number(limit)) {
      show(tooLarge);
      return;
    }
    const query = new URLSearchParams(files.flatMap(({ name, size }) => Object.entries({ name, size })));
    const request = new XMLHttpRequest(); // fetch cannot tell how far an upload has got
    const sending = `Copying ${files.map(({ name }) => name).join(", ")} into the recordings folder…`;
    request.open("POST", `/api/review/upload?${query}`);
    request.responseType = "json";
    request.upload.onprogress = ({ loaded, total }) => show(sending, loaded / (total || 1));
    request.onerror = () =>
      show("The upload failed. Drop files and not a folder, and check that Heartwire is running.");
    request.onload = () => {
      const { files: kept, error } = request.response ?? {};
      if (!kept) show(error ?? `The upload failed (error ${request.status}).`);
      else window.location.assign(kept.length === 1 ? `/review?${new URLSearchParams({ file: kept[0] })}` : "/review");
    };
    show(sending, 0);
    request.send(body);
  }

  const carriesFiles = (event) => part("upload") && event.dataTransfer?.types.includes("Files");
  const light = (on) => part("page").classList.toggle("review-dropping", on);

  document.addEventListener("dragover", (event) => {
    if (!carriesFiles(event)) return;
    event.preventDefault();
    light(true);
  });
  document.addEventListener("dragleave", (event) => carriesFiles(event) && !event.relatedTarget && light(false));
  document.addEventListener("drop", (event) => {
    if (!carriesFiles(event)) return;
    event.preventDefault();
    light(false);
    upload([...event.dataTransfer.files]);
  });
  document.addEventListener("click", ({ target }) => {
    if (!target.closest?.("#review-choose")) return;
    const input = element("input", { type: "file", multiple: true, hidden: true });
    input.onchange = () => upload([...input.files]);
    part("upload").querySelector("input")?.remove();
    part("upload").append(input);
    input.click();
  });
})();
