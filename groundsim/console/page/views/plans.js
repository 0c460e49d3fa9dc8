// The plans in hand, to approve or veto.

import { Chart } from "../chart.js";
import { ArmButton, Burns, Card, Empty, Facts, Picker } from "../parts.js";
import { html } from "../vendor/htm-preact.js";

export function Plans({ list, picked, desk, whyNoCommands }) {
  if (!picked) return html`<${Empty}>No spacecraft has a burn to come.<//>`;
  // With its number, a decision cannot fall on a newer plan than the one that was read.
  const terms = (action) => ({
    desk,
    whyNot: whyNoCommands,
    draft: { action, spacecraft: [picked.id], values: { plan: `${picked.number}` } },
  });
  return html`<${Picker} view="plans" list=${list} picked=${picked}>
    <${Card} class="decision">
      <div>
        <h2>${picked.title} <span class="soft">${picked.stage}</span></h2>
        <${Facts} class="wide" rows=${picked.achieves} />
      </div>
      <aside>
        ${picked.toGo && html`<span class="soft">Decide by ${picked.decideBy}</span><time class="countdown">${picked.toGo}</time>`}
        <div class="buttons">
          ${picked.number !== null && html`<${ArmButton} ...${terms("veto")}>Veto<//>`}
          ${picked.awaitsApproval && html`<${ArmButton} class="primary" ...${terms("approve")}>Approve<//>`}
        </div>
        <small class="soft">${whyNoCommands}</small>
      </aside>
    <//>
    <${Card} title="Every burn" class="burns"><${Burns} rows=${picked.burns} /><//>
    <div class="columns">${picked.boxes.map((chart) => html`<${Chart} chart=${chart} />`)}</div>
  <//>`;
}
