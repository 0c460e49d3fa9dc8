// Close approaches, and what the service will do about each.

import { Chart } from "../chart.js";
import { Card, Empty, EventList, Facts, Picker } from "../parts.js";
import { html } from "../vendor/htm-preact.js";

function Chooser({ onFile }) {
  const choose = ({ target }) => {
    onFile(target.files[0]);
    target.value = "";
  };
  return html`<label class="dropzone">
    Drop a Conjunction Data Message anywhere on the page, or <u>choose a file</u>
    <input type="file" onChange=${choose} />
  </label>`;
}

export function Conjunctions({ list, picked, onFile, whyNoCommands }) {
  const chooser = !whyNoCommands && html`<${Chooser} onFile=${onFile} />`;
  if (!picked) return html`<${Empty}>No conjunction is known.<//>${chooser}`;
  return html`<${Picker} view="conjunctions" list=${list} picked=${picked}>
    <${Card} class="decision">
      <div>
        <h2>${picked.title} <span class="soft">${picked.stage}</span></h2>
        <${Facts} class="wide" rows=${picked.facts} />
      </div>
      ${picked.toGo && html`<aside><span class="soft">Closest approach in</span><time class="countdown">${picked.toGo}</time></aside>`}
    <//>
    <div class="columns">${picked.charts.map((chart) => html`<${Chart} chart=${chart} />`)}</div>
    ${chooser}
    <${Card} title="Its events"><${EventList} rows=${picked.events} hasNames=${false} /><//>
  <//>`;
}
