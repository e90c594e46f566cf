// Prints an ECG on millimetre paper, ten seconds to a row. The page on show says what, by `heartwire.stripToPrint`.
(() => {
  "use strict";
  const { element } = window.heartwire;
  const MM_PER_S = 25;
  const ROW_S = 10;
  const MARK_MM = 10; // at the left, for the 1 mV mark
  const WIDTH_MM = MARK_MM + ROW_S * MM_PER_S;
  const TALLEST_MM = 48;

  function shape(tag, attributes, ...children) {
    const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    made.append(...children);
    return made;
  }

  const line = (d, stroke, width) =>
    shape("path", { d, stroke, "stroke-width": width, fill: "none", "stroke-linejoin": "round" });

  function grid(height, step, colour, width) {
    let d = "";
    for (let x = 0; x <= WIDTH_MM; x += step) d += `M${x} 0V${height}`;
    for (let y = 0; y <= height; y += step) d += `M0 ${y}H${WIDTH_MM}`;
    return line(d, colour, width);
  }

  function row(strip, { name, mv }, start) {
    const { fs, calibrated } = strip;
    const skip = Math.round((start - strip.start) * fs);
    const samples = mv.subarray(skip, skip + Math.round(ROW_S * fs) + 1);
    const known = samples.filter(Number.isFinite);
    const [low, high] = known.length ? [Math.min(...known), Math.max(...known)] : [0, 0];
    const gain = calibrated
      ? ([10, 5, 2.5].find((each) => each * (high - low) <= TALLEST_MM) ?? 1.25)
      : 20 / (high - low || 1);
    const height = Math.max(5 * Math.ceil((gain * (high - low) + 8) / 5), 30);
    const x = (time) => MARK_MM + MM_PER_S * (time - start);
    const y = (value) => (height + 4) / 2 - gain * (value - (low + high) / 2);
    let trace = "";
    samples.forEach((value, at) => {
      if (Number.isFinite(value))
        trace += `${Number.isFinite(samples[at - 1]) ? "L" : "M"}${x(start + at / fs).toFixed(2)} ${y(value).toFixed(2)}`;
    });
    const within = ([time]) => time >= start && time < start + (samples.length - 1) / fs;
    const words = (text, time, down, anchor) =>
      shape("text", { x: x(time), y: down, "font-size": 3, "text-anchor": anchor }, text);
    const picture = shape(
      "svg",
      { width: `${WIDTH_MM}mm`, height: `${height}mm`, viewBox: `0 0 ${WIDTH_MM} ${height}` },
      grid(height, 1, "#f6cfcf", 0.08),
      grid(height, 5, "#e58f8f", 0.16),
      line(calibrated ? `M0 ${height - 5}h2.5v${-gain}h5v${gain}h2` : "", "#000", 0.3),
      line(trace, "#000", 0.28),
      ...strip.beats.filter(within).map(([time, label]) => words(label, time, 3.5, "middle")),
      ...strip.events
        .filter(within)
        .flatMap(([time, label]) => [
          line(`M${x(time)} 0V${height}`, "#6a3fb5", 0.3),
          words(` ${label.slice(0, 40)} `, time, height - 1.5, time < start + 0.8 * ROW_S ? "start" : "end"),
        ]),
    );
    const scale = `${MM_PER_S} mm/s, ${calibrated ? `${gain} mm/mV` : "gain unknown"}`;
    return element("figure", {}, element("figcaption", {}, [strip.when(start), name, scale].join(" · ")), picture);
  }

  addEventListener("beforeprint", () => {
    document.getElementById("print-sheet")?.remove();
    const strip = window.heartwire.stripToPrint.map((offer) => offer()).find(Boolean);
    if (!strip) return;
    const rows = [];
    const end = strip.start + (strip.leads[0].mv.length - 2) / strip.fs;
    for (let start = strip.start; start < end; start += ROW_S)
      rows.push(...strip.leads.map((lead) => row(strip, lead, start)));
    const note = `The grid is 1 mm when printed at 100%. ${strip.note} Heartwire is for research and teaching, and is not a medical device.`;
    document.body.append(
      element("div", { id: "print-sheet" }, element("h1", {}, strip.title), ...rows, element("p", {}, note)),
    );
  });

  // Each gives {title, note, fs, start, calibrated, leads: [{name, mv}], beats, events, when}, or nothing.
  window.heartwire.stripToPrint = [];
})();
