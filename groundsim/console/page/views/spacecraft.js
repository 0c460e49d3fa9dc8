// One spacecraft in full.

import { Chart, Legend } from "../chart.js";
import { WorldMap } from "../map.js";
import { ArmButton, Burns, Card, Empty, EventList, Facts, Mark } from "../parts.js";
import { go } from "../route.js";
import { html } from "../vendor/htm-preact.js";
import { burnText, Gauge } from "./fleet.js";

const TRACKS = [
  { label: "Last orbit", role: "flown" },
  { label: "Next", role: "planned" },
];

function Summary({ row, target, head, desk, whyNoQuestions }) {
  const facts = [
    ["Mode", row.mode],
    ["Goal", row.goalState],
    ["Error against tolerance", html`<${Gauge} error=${row.error} />`],
    ["Fuel left", row.fuel],
    ["Δv spent", row.spent],
    ["Next burn", burnText(row.burn)],
    ["Navigation age", row.navigationAge],
    ["Link age", row.linkAge],
  ];
  const ephemeris = { action: "ephemeris", spacecraft: [row.name] };
  return html`<${Card} class="summary">
    <header>
      <select
        aria-label="Spacecraft"
        value=${row.name}
        onChange=${(event) => go("spacecraft", event.target.value)}
      >
        ${head.spacecraft.map((name) => html`<option value=${name}>${name}</option>`)}
      </select>
      <span class="state level-${row.level}"><${Mark} level=${row.level} />${row.reason}</span>
      <span class="soft grow">${target}</span>
      <${ArmButton} desk=${desk} draft=${ephemeris} whyNot=${whyNoQuestions}>Download ephemeris<//>
    </header>
    <${Facts} class="across" rows=${facts} />
  <//>`;
}

function Pointing({ facts, charts }) {
  return html`<div class="columns">
    <${Card} title="Attitude"><${Facts} rows=${facts} /><//>
    ${charts.map((chart) => html`<${Chart} chart=${chart} height=${200} />`)}
  </div>`;
}

export function Spacecraft(props) {
  const { row, boxes, track, burns, elements, calibration, error, trends, events } = props;
  if (!boxes) return html`<${Summary} ...${props} /><${Empty}>No telemetry yet.<//>`;
  const here = [row.name, ...track.flown[0], row.level];
  return html`<${Summary} ...${props} />
    <div class="columns">
      ${[...boxes, error].map((chart) => html`<${Chart} chart=${chart} height=${290} />`)}
    </div>
    ${props.pointing && html`<${Pointing} ...${props.pointing} />`}
    <div class="columns">
      <${Card} title="Ground track" aside=${html`<${Legend} series=${TRACKS} />`}>
        <${WorldMap} track=${track} places=${[here]} />
      <//>
      <${Card} title="Mean elements"><${Facts} rows=${elements} /><//>
      <${Card} title="Calibration and navigation"><${Facts} rows=${calibration} /><//>
    </div>
    <${Card} title="Burns and outlook"><${Burns} rows=${burns} /><//>
    <div class="columns">
      ${trends.map((chart) => html`<${Chart} chart=${chart} height=${170} />`)}
    </div>
    <${Card} title="Latest events"><${EventList} rows=${events} hasNames=${false} /><//>`;
}
