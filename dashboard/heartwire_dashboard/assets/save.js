// Every figure saves as PNG or SVG. It is drawn again off the page, in the colours that its layout gives for print.
(() => {
  const WIDTH_PX = 900, PNG_SCALE = 3;

  function inPrint(value, colours) {
    if (typeof value === "string") {
      const [, solid, opacity] = value.match(/^rgba\((\d+,\d+,\d+),([\d.]+)\)$/) ?? [];
      return colours[solid] ? `rgba(${colours[solid]},${opacity})` : Object.hasOwn(colours, value) ? colours[value] : value;
    }
    if (Array.isArray(value)) return value.map((each) => inPrint(each, colours));
    if (value?.constructor !== Object) return value;
    return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, inPrint(each, colours)]));
  }

  async function save(plot, format) {
    const figure = inPrint({ data: plot.data, layout: plot.layout }, plot.layout.meta?.print ?? {});
    const width = Math.min(Math.max(plot.clientWidth, 480), WIDTH_PX);
    const size = { width, height: Math.max(plot.clientHeight, 340), scale: format === "png" ? PNG_SCALE : 1 };
    const title = plot.closest(".panel")?.querySelector(".panel-title")?.firstChild?.textContent ?? "";
    const name = title.split(/[(:]/)[0].trim().toLowerCase().replace(/[^\p{L}\d]+/gu, "_") || "figure";
    const link = document.createElement("a");
    Object.assign(link, { href: await window.Plotly.toImage(figure, { format, ...size }), download: `${name}.${format}` });
    link.click();
  }

  document.addEventListener("pointerover", ({ target }) => {
    const plot = target.closest?.(".js-plotly-plot");
    if (!plot) return;
    let tools = plot.querySelector(".save-figure");
    if (!tools) {
      tools = Object.assign(document.createElement("div"), { className: "save-figure" });
      for (const format of ["png", "svg"]) {
        const words = { textContent: format.toUpperCase(), title: `Save as ${format.toUpperCase()}, in print colours` };
        tools.append(Object.assign(document.createElement("button"), words, { onclick: () => save(plot, format) }));
      }
      plot.append(tools);
    }
    tools.hidden = !plot.data?.length;
  });
})();
