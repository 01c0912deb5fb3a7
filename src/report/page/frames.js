
// Redraws the RDM of figure `name` as whichever of its frames is picked.
function addFrameSlider(name, frames) {
  const [svg, probe] = [svgOf(name), figures[name].probes[0]];
  const [n, all] = [probe.columns.at.length, decode(frames.values[1])];
  const canvas = Object.assign(document.createElement("canvas"), { width: n, height: n });
  const slider = Object.assign(document.createElement("input"), { type: "range", max: frames.titles.length - 1 });
  slider.setAttribute("aria-label", "RDM");
  slider.value = frames.first;
  svg.after(slider);

  const [[low, high], last] = [frames.range, frames.palette.length - 1];
  const shade = (value) => Math.round(last * Math.min(Math.max((value - low) / (high - low), 0), 1));
  slider.addEventListener("input", () => {
    const [matrix, pixels] = [new Float32Array(n * n).fill(NaN), new ImageData(n, n)];
    let pair = (slider.valueAsNumber * n * (n - 1)) / 2;
    for (let a = 0; a < n; a++) for (let b = a + 1; b < n; b++) matrix[a * n + b] = matrix[b * n + a] = all[pair++];
    matrix.forEach((value, i) => pixels.data.set(isNaN(value) ? frames.missing : frames.palette[shade(value)], 4 * i));
    canvas.getContext("2d").putImageData(pixels, 0, 0);
    svg.querySelector("image").setAttribute("href", canvas.toDataURL());
    probe.readouts[0][1] = matrix;
    svg.parentElement.querySelector("h2").textContent = frames.titles[slider.valueAsNumber];
  });
}
for (const [name, { frames }] of Object.entries(figures)) if (frames) addFrameSlider(name, frames);
