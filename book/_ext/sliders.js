// Replaces each still picture made by Chapter.sliders with a plot and its sliders.
const DASHES = ["solid", "dash", "dashdot", "dot", "longdashdot", "longdash"];

function axisRange(spec) {
  const values = Object.values(spec.curves).flat().map(spec.log ? Math.log10 : Number);
  const low = values.reduce((a, b) => Math.min(a, b));
  const high = values.reduce((a, b) => Math.max(a, b));
  return [low - 0.04 * (high - low), high + 0.04 * (high - low)];
}

function layout(spec) {
  const axis = (text) => ({ title: { text }, fixedrange: true, automargin: true });
  const [low, high] = axisRange(spec);
  return {
    height: 380,
    margin: { l: 50, r: 12, t: 10, b: 45 },
    font: { size: 13, color: "#222" },
    hovermode: "x unified",
    legend: { orientation: "h", y: 1.02, yanchor: "bottom" },
    xaxis: axis(spec.xlabel),
    yaxis: {
      ...axis(spec.ylabel),
      type: spec.log ? "log" : "linear",
      exponentformat: "power",
      range: [low, high],
      dtick: spec.log ? Math.ceil((high - low) / 8) : undefined,
    },
  };
}

for (const holder of document.querySelectorAll(".sliders")) {
  const spec = JSON.parse(holder.dataset.spec);
  const still = holder.parentElement.querySelector("img");
  const plot = holder.appendChild(document.createElement("div"));
  plot.setAttribute("role", "img");
  plot.setAttribute("aria-label", still.alt);
  (still.closest("a") ?? still).remove();

  const controls = spec.sliders.map(({ label, values, start }) => {
    const row = holder.appendChild(document.createElement("label"));
    const text = row.appendChild(document.createElement("span"));
    const input = row.appendChild(document.createElement("input"));
    Object.assign(input, { type: "range", min: 0, max: values.length - 1, value: start });
    input.addEventListener("input", draw);
    return { label, values, text, input };
  });

  function draw() {
    let block = 0;
    for (const { label, values, text, input } of controls) {
      text.textContent = `${label} = ${values[input.value]}`;
      input.setAttribute("aria-valuetext", values[input.value]);
      block = block * values.length + Number(input.value);
    }
    const traces = Object.entries(spec.curves).map(([name, y], k) => ({
      name,
      x: spec.x,
      y: y.slice(block * spec.x.length, (block + 1) * spec.x.length),
      mode: "lines",
      line: { color: spec.colours[k], dash: DASHES[k], width: 2.5 },
    }));
    Plotly.react(plot, traces, layout(spec), { displayModeBar: false, responsive: true });
  }
  draw();
}
