// The fleet at a glance, the worst first.

import { WorldMap } from "../map.js";
import { Card, Empty, EventList, Mark, NONE, Table } from "../parts.js";
import { href } from "../route.js";
import { Component, html, useState } from "../vendor/htm-preact.js";

const HEADERS = [
  "Spacecraft",
  "State",
  "Mode",
  "Goal",
  "Error against tolerance",
  ">Fuel left",
  ">Δv spent",
  ">Next burn",
  ">Nav age",
  ">Link age",
];

/** The tolerance is the tick. An error far beyond it fills the bar. */
export function Gauge({ error }) {
  if (!error) return NONE;
  const names = error.isOutside ? "outside" : error.share > 1 ? "far" : "";
  const width = `${Math.min(75 * error.share, 100)}%`;
  return html`<span class="gauge ${names}">
    ${error.tolerance && html`<i><i style=${{ width }} /></i>`}
    <span>
      ${error.size}${error.tolerance && html`<span class="soft"> / ${error.tolerance}</span>`}
    </span>
  </span>`;
}

export const burnText = (burn) =>
  burn ? html`${burn.size} <span class="soft">${burn.when}</span>` : NONE;

class Row extends Component {
  shouldComponentUpdate({ row }) {
    return JSON.stringify(row) !== JSON.stringify(this.props.row);
  }

  render({ row }) {
    return html`<tr>
      <th scope="row"><a href=${href("spacecraft", row.name)} data-row>${row.name}</a></th>
      <td class="state level-${row.level}" title=${row.reason}>
        <${Mark} level=${row.level} />${row.reason}
      </td>
      <td class="mode ${row.mode}">${row.mode} <span class="soft">${row.area}</span></td>
      <td>${row.goal ?? NONE} <span class="soft">${row.goalState}</span></td>
      <td><${Gauge} error=${row.error} /></td>
      <td class="number">${row.fuel ?? NONE}</td>
      <td class="number">${row.spent ?? NONE}</td>
      <td class="number">${burnText(row.burn)}</td>
      <td class="number soft">${row.navigationAge ?? NONE}</td>
      <td class="number soft">${row.linkAge ?? NONE}</td>
    </tr>`;
  }
}

function Tiles({ rows, head }) {
  const count = (test) => rows.filter(test).length;
  const tiles = [
    ["Nominal", `${count((row) => row.level === 0)} of ${rows.length}`],
    ["Holding their goals", count((row) => row.goalState === "holding")],
    ["On their way", count((row) => row.goalState === "flying")],
    ["Plans to decide", head.counts.plans, "plans"],
    ["Dangerous conjunctions", head.counts.conjunctions, "conjunctions"],
    ["Alarms", head.counts.events, "events"],
  ];
  return html`<div class="tiles">
    ${tiles.map(
      ([name, value, view]) =>
        html`<a class="card ${value && view}" href=${view && href(view)}>
          <span>${name}</span><b>${value}</b>
        </a>`,
    )}
  </div>`;
}

export function Fleet({ rows, places, events, service, head }) {
  const [search, setSearch] = useState("");
  const words = search.toLowerCase().split(" ");
  const text = (row) =>
    `${row.name} ${row.reason} ${row.mode} ${row.goal} ${row.goalState}`.toLowerCase();
  const shown = rows.filter((row) => words.every((word) => text(row).includes(word)));
  const levels = new Map(shown.map((row) => [row.name, row.level]));
  const dots = places
    .filter(([name]) => levels.has(name))
    .map((place) => [...place, levels.get(place[0])]);
  const filter = html`<input
    type="search"
    aria-label="Filter the fleet"
    placeholder="Filter"
    onInput=${(event) => setSearch(event.target.value)}
  />`;
  return html`<${Tiles} rows=${rows} head=${head} />
    <${Card} title="Fleet" class="fleet" aside=${filter}>
      <${Table} headers=${HEADERS}>
        ${shown.map((row) => html`<${Row} key=${row.name} row=${row} />`)}
      <//>
      ${!shown.length && html`<${Empty}>No spacecraft matches.<//>`}
    <//>
    <div class="columns map-and-log">
      <${Card} title="Over the ground"><${WorldMap} places=${dots} /><//>
      <${Card} title="Latest events" aside=${html`<span class="soft">${service || ""}</span>`}>
        <${EventList} rows=${events} />
      <//>
    </div>`;
}
