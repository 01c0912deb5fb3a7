"use strict";
const figures = JSON.parse(document.getElementById("data").textContent);
const tip = document.getElementById("tip");
const svgOf = (name) => document.querySelector(`#figure-${name} svg`);

function decode(base64) {
  const bytes = new DataView(Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0)).buffer);
  return Float32Array.from({ length: bytes.byteLength / 4 }, (_, i) => bytes.getFloat32(4 * i, true));
}

function pointIn(svg, event) {
  return new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
}

function nearest(positions, to) {
  return positions.reduce((best, at, i) => (Math.abs(at - to) < Math.abs(positions[best] - to) ? i : best), 0);
}

function cellAt({ area: [left, top, right, bottom], columns, rows }, { x, y }) {
  if (x < left || x > right || y < top || y > bottom) return null;
  return { row: rows ? nearest(rows.at, y) : 0, column: nearest(columns.at, x) };
}

function textAt(probe, point) {
  if (probe.spots) {
    const distances = probe.spots.map(([x, y]) => Math.hypot(x - point.x, y - point.y));
    const spot = nearest(distances, 0);
    return distances[spot] < 9 ? probe.spots[spot][2] : "";
  }
  const cell = cellAt(probe, point);
  if (!cell) return "";
  const index = cell.row * probe.columns.at.length + cell.column;
  const values = probe.readouts.map(([name, all]) => `${name}: ${Number(all[index].toPrecision(4))}`);
  return [probe.rows?.text[cell.row], probe.columns.text[cell.column], ...values].filter(Boolean).join("\n");
}

function showTip(text, event) {
  tip.textContent = text;
  tip.hidden = !text;
  tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)}px`;
  tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4)}px`;
}

// Redraws the curve of figure `name` as whichever row of the matrix is picked.
function addRowPicker(name, picker) {
  const [svg, matrixSvg] = [svgOf(name), svgOf(picker.matrix)];
  const [curve, matrix] = [figures[name].probes[0], figures[picker.matrix].probes[0]];
  const xs = curve.columns.at;
  const edge = (i) => (xs[Math.max(i - 1, 0)] + xs[Math.min(i, xs.length - 1)]) / 2;
  const marker = matrixSvg.appendChild(document.createElementNS(matrixSvg.namespaceURI, "path"));
  marker.setAttribute("style", "stroke:#009e73;stroke-width:1.5");
  const slider = Object.assign(document.createElement("input"), { type: "range", max: matrix.rows.at.length - 1 });
  slider.setAttribute("aria-label", "Training time");
  svg.after(slider);

  function show(row) {
    const text = matrix.rows.text[row];
    curve.readouts = matrix.readouts.map(([label, all]) => [label, all.subarray(row * xs.length)]);
    const [scores, p] = curve.readouts.map(([, values]) => values);
    const y = (score) => picker.y[0] + score * (picker.y[1] - picker.y[0]);
    const step = (x, i) => (isFinite(scores[i]) ? `${isFinite(scores[i - 1]) ? "L" : "M"}${x} ${y(scores[i])}` : "");
    const bar = (_, i) => (p[i] <= Math.fround(picker.alpha) ? `M${edge(i)} ${picker.bars - 2}H${edge(i + 1)}v4H${edge(i)}Z` : "");
    svg.querySelector(".line").setAttribute("d", xs.map(step).join(""));
    svg.querySelector(".bars")?.setAttribute("d", xs.map(bar).join(""));
    svg.querySelector(".first-key").textContent = text[0].toUpperCase() + text.slice(1);
    marker.setAttribute("d", `M${matrix.area[0]} ${matrix.rows.at[row]}H${matrix.area[2]}`);
    slider.value = row;
  }
  slider.addEventListener("input", () => show(slider.valueAsNumber));
  matrixSvg.style.cursor = "crosshair";
  matrixSvg.addEventListener("click", (event) => {
    const cell = cellAt(matrix, pointIn(matrixSvg, event));
    if (cell) show(cell.row);
  });
  show(picker.row);
}

for (const [name, { probes }] of Object.entries(figures)) {
  for (const probe of probes) probe.readouts &&= probe.readouts.map(([label, values]) => [label, decode(values)]);
  const svg = svgOf(name);
  svg.addEventListener("pointermove", (event) => {
    const point = pointIn(svg, event);
    showTip(probes.map((probe) => textAt(probe, point)).find(Boolean) ?? "", event);
  });
  svg.addEventListener("pointerleave", () => (tip.hidden = true));
}
for (const [name, { picker }] of Object.entries(figures)) if (picker) addRowPicker(name, picker);

for (const button of document.querySelectorAll("button.copy")) {
  button.addEventListener("click", () => {
    const source = button.previousElementSibling;
    getSelection().selectAllChildren(source);
    // Where the clipboard is closed to the page, the text is left selected.
    navigator.clipboard?.writeText(source.textContent).then(() => (button.textContent = "Copied"), () => {});
  });
}
