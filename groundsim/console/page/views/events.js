// Alarms, which stay until they are acknowledged, and the log of events.

import { acknowledge, Card, Empty, EventList, Mark, More, Table } from "../parts.js";
import { html } from "../vendor/htm-preact.js";

const SEVERITIES = { info: "All events", warning: "Warnings and errors", error: "Errors" };

function Alarms({ alarms }) {
  const all =
    alarms.length > 1 &&
    html`<button onClick=${() => acknowledge(alarms)}>Acknowledge these ${alarms.length}</button>`;
  const row = (alarm) =>
    html`<tr key="${alarm.spacecraft} ${alarm.name}">
      <td class="state level-${alarm.level}"><${Mark} level=${alarm.level} />${alarm.name}</td>
      <td>${alarm.spacecraft || "service"}</td>
      <td class="soft"><time>${alarm.date}</time></td>
      <td class="number" title="Since ${alarm.since}">${alarm.times}</td>
      <td class="wrap">${alarm.text}</td>
      <td class="number">
        <button data-row onClick=${() => acknowledge([alarm])}>Acknowledge</button>
      </td>
    </tr>`;
  return html`<${Card} title="Alarms" class="alarms" aside=${all}>
    ${
      alarms.length
        ? html`<${Table} headers=${["Alarm", "From", "Last, UTC", ">Times", "Says", ""]}>
            ${alarms.map(row)}
          <//>`
        : html`<${Empty}>No alarm waits to be acknowledged.<//>`
    }
  <//>`;
}

export function Events({ alarms, events, found, terms, ask }) {
  const filters = html`<span class="filters">
    <input
      type="search"
      aria-label="Search the events"
      placeholder="Search"
      maxlength="200"
      value=${terms.search}
      onInput=${(event) => ask({ search: event.target.value })}
    />
    <select
      aria-label="Severity"
      value=${terms.severity}
      onChange=${(event) => ask({ severity: event.target.value })}
    >
      ${Object.entries(SEVERITIES).map(([value, name]) => html`<option value=${value}>${name}</option>`)}
    </select>
  </span>`;
  return html`<${Alarms} alarms=${alarms} />
    <${Card} title="Events" class="log" aside=${filters}>
      <${EventList} rows=${events} />
      <${More} shown=${events.length} found=${found} ask=${ask} />
    <//>`;
}
