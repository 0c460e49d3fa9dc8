// Every plot, as SVG. The server gives the points; `styles/charts.css` styles them by role.

import { Card, Empty } from "./parts.js";
import { extent, scale, ticks } from "./scales.js";
import { html, useLayoutEffect, useRef, useState } from "./vendor/htm-preact.js";

const [TOP, RIGHT, LETTER] = [8, 14, 6.4];

function useWidth() {
  const [box, [width, setWidth]] = [useRef(), useState(0)];
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => setWidth(entry.contentRect.width));
    observer.observe(box.current);
    return () => observer.disconnect();
  }, []);
  return [box, width];
}

/** Widens one of the spans, so that a metre is as long on both axes. */
function toScale(spans, sizes) {
  const most = Math.max(...spans.map(([low, high], k) => (high - low) / sizes[k]));
  return spans.map(([low, high], k) =>
    [-1, 1].map((side) => (low + high + side * most * sizes[k]) / 2),
  );
}

function Series({ series, place }) {
  const points = series.points.map((point) => place(point).map((part) => part.toFixed(1)));
  if (!series.isDots) {
    const to = ([x, y], k) => (!k ? `M${x} ${y}` : series.isSteps ? `H${x}V${y}` : `L${x} ${y}`);
    const names = `line ${series.role} ${series.isFilled ? "filled" : ""}`;
    return html`<path class=${names} d=${points.map(to).join("")} />`;
  }
  const [x, y] = points.at(-1);
  const names = `dots ${series.role} ${points.length > 40 ? "many" : ""}`;
  return html`<path class=${names} d=${points.map((point) => `M${point}h0`).join("")} />
    ${series.name && html`<text class="name ${series.role}" x=${+x + 8} y=${y - 6}>${series.name}</text>`}`;
}

function Plot({ chart, width, height }) {
  const points = chart.series.flatMap((series) => series.points);
  const bottom = height - ("epochS" in chart.x ? 22 : 38);
  let spans = [chart.x, chart.y].map((axis, k) =>
    extent(
      axis,
      points.map((point) => point[k]),
    ),
  );
  if (chart.isToScale) spans = toScale(spans, [width - RIGHT - 64, bottom - TOP]);
  const rows = ticks(chart.y, spans[1], Math.max((bottom - TOP) / 36, 3));
  const longest = Math.max(...rows.map(([, text]) => text.length));
  const left = chart.isToScale ? 64 : (chart.y.label ? 26 : 10) + LETTER * longest;
  const columns = ticks(chart.x, spans[0], Math.max((width - left) / 70, 2));
  const [x, y] = [scale(spans[0], left, width - RIGHT), scale(spans[1], bottom, TOP)];
  const place = (point) => [x(point[0]), y(chart.y.isLog ? Math.log10(point[1]) : point[1])];
  const grid = [
    ...rows.map(([at]) => `M${left} ${Math.round(y(at)) + 0.5}H${width - RIGHT}`),
    ...columns.map(([at]) => `M${Math.round(x(at)) + 0.5} ${TOP}V${bottom}`),
  ];
  return html`<svg width=${width} height=${height} role="img" aria-label=${chart.title}>
    <path class="grid" d=${grid.join("")} />
    ${rows.map(([at, text]) => html`<text class="end" x=${left - 7} y=${y(at) + 4}>${text}</text>`)}
    ${columns.map(([at, text]) => html`<text x=${x(at)} y=${bottom + 16}>${text}</text>`)}
    ${!("epochS" in chart.x) && html`<text x=${(left + width) / 2} y=${height - 3}>${chart.x.label}</text>`}
    <text transform="translate(10 ${(TOP + bottom) / 2}) rotate(-90)">${chart.y.label}</text>
    ${chart.series.map((series) => html`<${Series} series=${series} place=${place} />`)}
  </svg>`;
}

export function Legend({ series }) {
  const key = (each) =>
    html`<li class="${each.role} ${each.isDots ? "dot" : ""}">${each.label}</li>`;
  return html`<ul class="legend">
    ${series.filter((each) => each.label).map(key)}
  </ul>`;
}

export function Chart({ chart, height = 260 }) {
  const [box, width] = useWidth();
  return html`<${Card} title=${chart.title} aside=${html`<${Legend} series=${chart.series} />`}>
    <div class="chart" ref=${box} style=${{ height }}>
      ${
        chart.series.length
          ? width > 0 && html`<${Plot} chart=${chart} width=${width} height=${height} />`
          : html`<${Empty}>Nothing to plot.<//>`
      }
    </div>
  <//>`;
}
