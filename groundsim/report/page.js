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
const TEMPLATE = {
  layout: {
    font: { family: getComputedStyle(document.body).fontFamily, size: 11.5, color: "#5b6878" },
    margin: { l: 60, r: 12, t: 10, b: 38 },
    xaxis: AXIS,
    yaxis: AXIS,
    scene: { xaxis: AXIS, yaxis: AXIS, zaxis: AXIS },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hoverlabel: { namelength: -1 },
    hovermode: "closest",
  },
};
const CONFIG = {
  responsive: true,
  displaylogo: false,
  scrollZoom: false,
  showSendToCloud: false,
  modeBarButtonsToRemove: ["select2d", "lasso2d", "autoScale2d", "resetCameraLastSave3d"],
};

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
  const { data, layout } = JSON.parse(plot.nextElementSibling.textContent);
  if (layout.scene && !document.createElement("canvas").getContext("webgl")) {
    plot.textContent = "This browser has no WebGL, which the 3D view needs.";
    return;
  }
  await Plotly.newPlot(plot, data, { template: TEMPLATE, ...layout }, CONFIG);
  const group = plot.dataset.linked;
  if (!group) return;
  const whole = [...plot.layout.xaxis.range];
  plot.follow = (range) => Plotly.update(plot, {}, { "xaxis.range": [...(range ?? whole)] });
  if (zooms.get(group)) plot.follow(zooms.get(group));
  plot.on("plotly_relayout", (change) => {
    if (!Object.keys(change).some((key) => key.startsWith("xaxis."))) return;
    zooms.set(group, change["xaxis.autorange"] ? null : [...plot.layout.xaxis.range]);
    followZooms(plot);
  });
}

function followZooms(leader) {
  for (const plot of document.querySelectorAll(".plot")) {
    const group = plot.dataset.linked;
    if (plot !== leader && plot.offsetWidth && zooms.has(group)) plot.follow?.(zooms.get(group));
  }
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

document.addEventListener("click", ({ target }) => {
  if (target.matches("[role=tab]")) chooseTab(target.textContent);
});
addEventListener("load", () => setTimeout(drawShown));
