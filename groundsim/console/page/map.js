// The Earth in plain longitude and latitude, with tracks and spacecraft on it.

import { html, useEffect, useState } from "./vendor/htm-preact.js";

const MOST_NAMED = 12;
const CROWDED_DEG = 8;
const GRATICULE = [
  ...[-120, -60, 0, 60, 120].map((east) => `M${east} -90V90`),
  ...[-60, -30, 0, 30, 60].map((north) => `M-180 ${north}H180`),
].join("");

/** No step crosses the date line. What leaves one side shows on the other, since it is drawn thrice. */
function unwrapped(points) {
  let last = points[0][0];
  return points.map(([east, north]) => [
    (last = east + 360 * Math.round((last - east) / 360)),
    north,
  ]);
}

function pathOf(points) {
  const turns = [-720, -360, 0, 360, 720].filter((turn) =>
    points.some(([east]) => Math.abs(east + turn) <= 180),
  );
  const copy = (turn) =>
    points.map(([east, north]) => `${(east + turn).toFixed(1)} ${(-north).toFixed(1)}`);
  return turns.map((turn) => `M${copy(turn).join("L")}`).join("");
}

/** TopoJSON holds arcs as steps on a grid. A ring that goes round the Earth is Antarctica's. */
function coasts({ arcs, transform: { scale, translate }, objects }) {
  const lines = arcs.map((arc) => {
    let [x, y] = [0, 0];
    return arc.map(([dx, dy]) => [
      (x += dx) * scale[0] + translate[0],
      (y += dy) * scale[1] + translate[1],
    ]);
  });
  const rings = objects.land.geometries.flatMap((shape) => shape.arcs.flat());
  const closed = rings.map((ring) => {
    const points = unwrapped(ring.flatMap((k) => (k < 0 ? lines[~k].toReversed() : lines[k])));
    const [first, last] = [points[0][0], points.at(-1)[0]];
    return Math.abs(last - first) > 180 ? [...points, [last, -90], [first, -90]] : points;
  });
  return closed.map(pathOf).join("");
}

const land = fetch("page/vendor/land-110m.json")
  .then((response) => response.json())
  .then(coasts);

/** `places` are [name, east, north, level]. Of a crowd, only the first is named. */
export function WorldMap({ track = {}, places }) {
  const [shore, setShore] = useState("");
  useEffect(() => void land.then(setShore), []);
  const named = [];
  for (const place of places.length <= MOST_NAMED ? places : []) {
    const near = named.find(
      ({ at }) => Math.hypot(at[1] - place[1], at[2] - place[2]) < CROWDED_DEG,
    );
    if (near) near.others += 1;
    else named.push({ at: place, others: 0 });
  }
  const dots = (level) =>
    places.filter((place) => place[3] === level).map(([, x, y]) => `M${x} ${-y}h0`);
  return html`<svg class="map" viewBox="-180 -90 360 180" role="img" aria-label="Ground track">
    <path class="land" d=${shore} />
    <path class="grid" d=${GRATICULE} />
    ${Object.entries(track).map(([role, points]) => html`<path class="line ${role}" d=${pathOf(unwrapped(points))} />`)}
    ${[0, 1, 2, 3].map((level) => html`<path class="dots level-${level}" d=${dots(level).join("")} />`)}
    ${named.map(
      ({ at: [name, x, y], others }) =>
        html`<text
          class=${x > 120 ? "end" : "name"}
          x=${x + (x > 120 ? -5 : 5)}
          y=${Math.max(-y - 4, -80)}
        >
          ${name}${others > 0 && ` +${others}`}
        </text>`,
    )}
  </svg>`;
}
