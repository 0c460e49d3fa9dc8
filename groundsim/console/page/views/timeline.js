// All that is to come: telecommands that wait onboard, decisions, burns and conjunctions.

import { Chart } from "../chart.js";
import { ArmButton, Card, Empty, More, Table } from "../parts.js";
import { html } from "../vendor/htm-preact.js";

export function Timeline({
  chart,
  rows,
  found,
  unlisted,
  desk,
  ask,
  whyNoCommands,
  whyNoQuestions,
}) {
  if (!found) return html`<${Empty}>Nothing is to come.<//>`;
  const remove = (id) =>
    html`<${ArmButton}
      desk=${desk}
      draft=${{ action: "remove", values: { telecommand: id } }}
      whyNot=${whyNoCommands}
    >
      Remove
    <//>`;
  const rest =
    unlisted > 0 &&
    html`<${ArmButton} desk=${desk} draft=${{ action: "timeline" }} whyNot=${whyNoQuestions}>
      List ${unlisted} more telecommands
    <//>`;
  return html`<${Chart} chart=${chart} height=${170} />
    <${Card} title="In order of time" aside=${rest}>
      <${Table} headers=${["UTC", ">In", "Kind", "Spacecraft", "What", ""]}>
        ${rows.map(
          (row) =>
            html`<tr key=${row.id}>
              <td><time>${row.date}</time></td>
              <td class="number soft">${row.toGo}</td>
              <td>${row.kind}</td>
              <td>${row.spacecraft}</td>
              <td class="wrap">${row.text}</td>
              <td class="number">${row.id && remove(row.id)}</td>
            </tr>`,
        )}
      <//>
      <${More} shown=${rows.length} found=${found} ask=${ask} />
    <//>`;
}
