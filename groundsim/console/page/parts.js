// The pieces that views are made of.

import { call } from "./api.js";
import { href } from "./route.js";
import { html, useLayoutEffect, useRef } from "./vendor/htm-preact.js";

export const NONE = "–";

// Each state has a shape of its own, so that none is told by colour alone.
const LEVELS = [
  ["Nominal", "M7 3a4 4 0 1 0 .01 0z"],
  ["Notice", "M7 1l6 6-6 6-6-6z"],
  ["Caution", "M7 1l6.5 11.5H.5z"],
  ["Critical", "M1.5 1.5h11v11h-11z"],
];

export function Mark({ level }) {
  const [name, shape] = LEVELS[level];
  return html`<svg class="mark level-${level}" viewBox="0 0 14 14" role="img" aria-label=${name}>
    <path d=${shape} />
  </svg>`;
}

export const Empty = ({ children }) => html`<p class="empty">${children}</p>`;

export function Card({ title, aside, children, class: names = "" }) {
  return html`<section class="card ${names}">
    ${
      title &&
      html`<header>
        <h2>${title}</h2>
        ${aside}
      </header>`
    }${children}
  </section>`;
}

/** A header that starts with ">" is of a column of numbers. */
export function Table({ headers, children }) {
  const cell = (text) =>
    html`<th scope="col" class=${text[0] === ">" ? "number" : ""}>${text.replace(/^>/, "")}</th>`;
  return html`<div class="scroll">
    <table>
      <thead>
        <tr>
          ${headers.map(cell)}
        </tr>
      </thead>
      <tbody>
        ${children}
      </tbody>
    </table>
  </div>`;
}

export function Facts({ rows, class: names = "" }) {
  return html`<dl class="facts ${names}">
    ${rows.map(
      ([name, value]) =>
        html`<div>
          <dt>${name}</dt>
          <dd>${value ?? NONE}</dd>
        </div>`,
    )}
  </dl>`;
}

export function Burns({ rows }) {
  if (!rows.length) return html`<${Empty}>No burn is to come.<//>`;
  const headers = ["Start, UTC", ">In", ">Lasts", ">R mm/s", ">T mm/s", ">N mm/s", "State"];
  return html`<${Table} headers=${headers}>
    ${rows.map(
      (burn) =>
        html`<tr class=${burn.state === "outlook" ? "soft" : ""}>
          <td><time>${burn.date}</time></td>
          ${[burn.toGo, burn.length, ...burn.rtn].map((text) => html`<td class="number">${text}</td>`)}
          <td class="soft">${burn.state}</td>
        </tr>`,
    )}
  <//>`;
}

export function EventList({ rows, hasNames = true }) {
  if (!rows.length) return html`<${Empty}>No events.<//>`;
  return html`<ol class="events">
    ${rows.map(
      (event) =>
        html`<li key=${event.serial}>
          <span>${event.level > 0 && html`<${Mark} level=${event.level} />`}</span>
          <time>${event.date}</time>
          ${hasNames && html`<span class="who">${event.spacecraft}</span>`}
          <span class="what"><b>${event.name}</b> ${event.text}</span>
        </li>`,
    )}
  </ol>`;
}

/** A list on the left, and the picked item in full on the right. */
export function Picker({ view, list, picked, children }) {
  const entry = (item) =>
    html`<a
      key=${item.id}
      href=${href(view, item.id)}
      aria-current=${item.id === picked.id ? "true" : null}
      data-row
    >
      <${Mark} level=${item.level} /><b>${item.title}</b><time>${item.toGo}</time>
      <span>${item.stage} · ${item.size}</span>
    </a>`;
  return html`<div class="picker">
    <nav class="card" aria-label=${view}>${list.map(entry)}</nav>
    <div class="stack">${children}</div>
  </div>`;
}

export function More({ shown, found, ask }) {
  if (shown >= found) return null;
  const more = () => ask({ most: Math.min(4 * shown, 10_000) });
  return html`<p class="more">
    ${shown} of ${found.toLocaleString("en")} <button onClick=${more}>Show more</button>
  </p>`;
}

/** A button that arms a telecommand, or says why it cannot. */
export function ArmButton({ desk, draft, whyNot, children, class: names = "" }) {
  const arm = () => desk.arm(draft);
  return html`<button class=${names} disabled=${Boolean(whyNot)} title=${whyNot} onClick=${arm}>
    ${children}
  </button>`;
}

export function acknowledge(alarms) {
  const seen = alarms.map((alarm) => [alarm.spacecraft, alarm.name, alarm.serial]);
  call("acknowledge", { alarms: seen }).catch(() => {}); // If it fails, the alarm plainly stays.
}

/** Modal. Escape asks to close it, and the focus then goes back to where it was. */
export function Dialog({ title, onClose, children }) {
  const dialog = useRef();
  useLayoutEffect(() => {
    const element = dialog.current;
    element.showModal();
    return () => element.close();
  }, []);
  return html`<dialog ref=${dialog} aria-label=${title} onCancel=${onClose}>
    <h2>${title}</h2>
    ${children}
  </dialog>`;
}
