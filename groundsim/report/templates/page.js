"use strict";

const AXIS = {
  gridcolor: "#edf0f4",
  zerolinecolor: "#d3dae2",
  linecolor: "#d3dae2",
  automargin: true,
  exponentformat: "power",
  minexponent: 7,
  title: { standoff: 6, font: { size: 12 } },
};
const TIME_AXIS = {
  type: "date",
  hoverformat: "%Y-%m-%dT%H:%M:%SZ",
  tickangle: 0,
};
const TEMPLATE = {
  layout: {
    font: { family: getComputedStyle(document.body).fontFamily, size: 11.5, color: "#5b6878" },
    margin: { l: 60, r: 12, t: 6, b: 38 },
    xaxis: AXIS,
    yaxis: AXIS,
    scene: { xaxis: AXIS, yaxis: AXIS, zaxis: AXIS },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hoverlabel: { namelength: -1 },
    hovermode: "closest",
    showlegend: false,
  },
};
const CONFIG = {
  responsive: true,
  displaylogo: false,
  scrollZoom: false,
  showSendToCloud: false,
  modeBarButtonsToRemove: ["select2d", "lasso2d", "autoScale2d", "resetCameraLastSave3d"],
};
const TIME_CONFIG = {
  ...CONFIG,
  doubleClick: "autosize",
  modeBarButtonsToRemove: ["select2d", "lasso2d", "resetScale2d"],
};
const UNITS = { mm: 1e-3, km: 1e3, min: 60, h: 3600, days: 86400, years: 31557600 };
const ROWS_AT_ONCE = 200;

const waiting = new Set(document.querySelectorAll(".plot"));
const zooms = new Map();
let drawing = false;

// One plot at a time, the nearest to the window first, so that the page answers while it fills.
async function drawShown() {
  if (drawing) return;
  drawing = true;
  document.body.dataset.state = "drawing";
  for (let plot; (plot = nearestWaiting()); ) {
    waiting.delete(plot);
    await draw(plot).catch((error) => {
      plot.textContent = `This plot could not be drawn: ${error}`;
      console.error(error);
    });
    await new Promise((resume) => setTimeout(resume));
  }
  drawing = false;
  document.body.dataset.state = "drawn";
}

function nearestWaiting() {
  // A 3D view comes last: with no graphics card, it takes longer than all the others together.
  const distance = (plot) =>
    Math.abs(plot.getBoundingClientRect().top - innerHeight / 3) + (plot.matches(".space") ? 1e6 : 0);
  return [...waiting].filter((plot) => plot.offsetWidth).sort((a, b) => distance(a) - distance(b))[0];
}

async function draw(plot) {
  const { data, layout, time } = JSON.parse(plot.nextElementSibling.textContent, unpacked);
  if (layout.scene && !document.createElement("canvas").getContext("webgl")) {
    plot.textContent = "This browser has no WebGL, which the 3D view needs.";
    return;
  }
  if (time) await drawAgainstTime(plot, data, layout, time);
  else await Plotly.newPlot(plot, data, { template: TEMPLATE, ...layout }, CONFIG);
}

function unpacked(_, value) {
  if (!value?.bdata) return value;
  const { buffer } = Uint8Array.from(atob(value.bdata), (letter) => letter.charCodeAt(0));
  return value.dtype === "f4" ? new Float32Array(buffer) : new Float64Array(buffer);
}

// Dates go to plotly as text, since it would read a number in the browser's own time zone.
const dateText = (ms) => (Number.isFinite(ms) ? new Date(ms).toISOString().slice(0, -1) : null);

async function drawAgainstTime(plot, data, layout, { epoch_ms, span_s, group }) {
  const toMs = (time_s) => epoch_ms + 1000 * time_s;
  const curves = data.map(({ x, y, meta }) => ({ x: Array.from(x, toMs), y, meta }));
  const dated = data.map((trace, k) => ({ ...trace, x: curves[k].x.map(dateText) }));
  const { range: home = null, type, tickvals } = layout.yaxis;
  const axes = (zoom) => {
    const fitted = zoom && !tickvals ? verticalRange(curves, zoom, type === "log") : null;
    const range = fitted ?? home;
    return {
      template: TEMPLATE,
      ...layout,
      xaxis: { ...TIME_AXIS, range: (zoom ?? span_s.map(toMs)).map(dateText) },
      yaxis: { ...layout.yaxis, fixedrange: true, autorange: !range, range: range && [...range] },
    };
  };
  let shown = zooms.get(group);
  await Plotly.newPlot(plot, dated, axes(shown), TIME_CONFIG);
  plot.follow = () => {
    if (shown !== zooms.get(group)) Plotly.react(plot, dated, axes((shown = zooms.get(group))));
  };
  plot.on("plotly_relayout", (change) => {
    if (!Object.keys(change).some((key) => key.startsWith("xaxis."))) return;
    const { range, r2l } = plot._fullLayout.xaxis;
    shown = null;
    if (change["xaxis.autorange"]) zooms.delete(group);
    else zooms.set(group, range.map((date) => r2l(date)));
    followZooms();
  });
}

// What the curves reach within a span of time. Limits and targets may lie far off, and are left out.
function verticalRange(curves, [first, last], isLog) {
  let [low, high] = [Infinity, -Infinity];
  const reach = (value) => {
    if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  };
  for (const { x, y } of curves.filter(({ meta }) => meta !== "reference")) {
    const at = (k) => (isLog ? Math.log10(y[k]) : y[k]);
    x.forEach((ms, k) => {
      if (first <= ms && ms <= last) reach(at(k));
      for (const edge of [first, last]) {
        const share = (edge - ms) / (x[k + 1] - ms);
        if (share > 0 && share < 1) reach(at(k) + share * (at(k + 1) - at(k)));
      }
    });
  }
  const margin = 0.06 * (high - low || Math.abs(high) || 1);
  return low <= high ? [low - margin, high + margin] : null;
}

function followZooms() {
  document.querySelector("#unzoom").hidden = !zooms.size;
  for (const plot of document.querySelectorAll(".plot")) if (plot.offsetWidth) plot.follow?.();
}

function enlarge(frame) {
  const isEnlarged = frame.classList.toggle("enlarged");
  frame.querySelector(".enlarge").setAttribute("aria-pressed", isEnlarged);
  const legend = frame.closest("[role=tabpanel], section").querySelector(".legend");
  if (!isEnlarged) frame.querySelector(".legend")?.remove();
  else if (legend) frame.append(legend.cloneNode(true));
  const plot = frame.querySelector(".plot");
  if (plot.layout) Plotly.Plots.resize(plot);
}

function chooseTab(label) {
  for (const list of document.querySelectorAll("[role=tablist]")) {
    const buttons = [...list.children];
    const chosen = buttons.findIndex((button) => button.textContent === label);
    if (chosen < 0) continue;
    buttons.forEach((button, index) => {
      button.setAttribute("aria-selected", index === chosen);
      list.parentElement.children[index + 1].hidden = index !== chosen;
    });
  }
  dispatchEvent(new Event("resize"));
  followZooms();
  drawShown();
}

// A number, in SI if it has a unit; NaN for anything else.
function quantity(text) {
  const [, digits, unit] = /^(?:< )?([-+]?[\d,.]+(?:e[-+]?\d+)?)(?:\s([^\s\d]+).*)?$/.exec(text) ?? [];
  return Number(digits?.replaceAll(",", "")) * (UNITS[unit] ?? 1);
}

function sortBy(title) {
  const sign = title.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of title.parentElement.children) other.removeAttribute("aria-sort");
  title.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const body = title.closest("table").tBodies[0];
  const keys = [...body.rows].map((row) => {
    const text = row.cells[title.cellIndex].firstChild?.textContent.trim() ?? "";
    return { row, text, value: quantity(text), isEmpty: text === "–" || !text };
  });
  const { compare } = new Intl.Collator("en", { numeric: true });
  keys.sort((a, b) => a.isEmpty - b.isEmpty || sign * (a.value - b.value || compare(a.text, b.text)));
  body.replaceChildren();
  for (const { row } of keys) body.append(row);
  showRows(title.closest(".table"));
}

// A browser is slow to lay out many thousands of rows, so they are shown as they are reached.
function showRows(box, count = ROWS_AT_ONCE) {
  const filter = box.previousElementSibling?.closest(".filter");
  const words = filter?.control.value.toLowerCase().split(/\s+/).filter(Boolean) ?? [];
  const rows = [...box.querySelector("tbody").rows];
  let found = 0;
  for (const row of rows) {
    const text = words.length ? row.textContent.toLowerCase() : "";
    row.hidden = !words.every((word) => text.includes(word)) || ++found > count;
  }
  box.dataset.shown = count;
  if (count === ROWS_AT_ONCE) box.scrollTop = 0;
  const counts = words.length ? [found, rows.length] : [found];
  if (filter) filter.lastChild.value = `${counts.map((n) => n.toLocaleString("en")).join(" of ")} rows`;
}

for (const box of document.querySelectorAll(".table")) {
  box.addEventListener("scroll", () => {
    const count = Number(box.dataset.shown ?? ROWS_AT_ONCE);
    const isNearTheEnd = box.scrollTop + 2 * box.clientHeight > box.scrollHeight;
    if (isNearTheEnd && count < box.querySelector("tbody").rows.length) showRows(box, 2 * count);
  });
}
document.addEventListener("input", ({ target }) => {
  if (target.matches(".filter input")) showRows(target.parentElement.nextElementSibling);
});
document.addEventListener("click", ({ target }) => {
  if (target.matches("[role=tab]")) chooseTab(target.textContent);
  else if (target.matches(".enlarge")) enlarge(target.parentElement);
  else if (target.closest("th")) sortBy(target.closest("th"));
  else if (target.matches("#unzoom")) {
    zooms.clear();
    followZooms();
  }
});
document.addEventListener("keydown", ({ key }) => {
  if (key === "Escape") document.querySelectorAll(".enlarged").forEach((frame) => enlarge(frame));
});
addEventListener("load", () => setTimeout(drawShown));
