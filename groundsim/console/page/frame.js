// What surrounds every view: the tabs, the clock, the worst state, the link and the worst alarm.

import { acknowledge, Mark } from "./parts.js";
import { href, TITLES } from "./route.js";
import { html } from "./vendor/htm-preact.js";

const LINKS = { live: "Live", idle: "No cycles", lost: "No link", recording: "Recording" };

export function Header({ view, head, link, isStale }) {
  const tab = ([name, title], place) =>
    html`<a
      href=${href(name)}
      aria-current=${name === view ? "page" : null}
      aria-keyshortcuts=${place + 1}
    >
      ${title}${head?.counts[name] > 0 && html`<span class="count ${name}">${head.counts[name]}</span>`}
    </a>`;
  return html`<header class="top">
    <h1><img src="page/icon.svg" alt="" />Orbitkeeper</h1>
    <nav aria-label="Views">${Object.entries(TITLES).map(tab)}</nav>
    ${
      head &&
      html`<span class="rollup level-${head.level}" role="status">
          <${Mark} level=${head.level} />${isStale ? "State unknown" : head.summary}
        </span>
        <time class="clock">${head.date} <small>UTC</small></time>`
    }
    ${
      link &&
      html`<span class="link ${link.state}">
        ${LINKS[link.state]}${link.state === "live" && head && ` ${head.pace}`}
      </span>`
    }
  </header>`;
}

export function Staleness({ link, hasData }) {
  return html`<p class="staleness">
    <span role="alert"><b>${hasData ? "Stale. " : ""}</b>${link.note}</span>
    ${hasData && link.state === "lost" && " This is what it last said"}
    ${hasData && link.state === "lost" && (link.age ? `, ${link.age} ago.` : ".")}
  </p>`;
}

export function Footer({ frame }) {
  const alarm = frame?.head?.worstAlarm;
  const others = alarm ? frame.head.counts.events - 1 : 0;
  return html`<footer class=${alarm ? `alarmed level-${alarm.level}` : ""}>
    ${
      alarm
        ? html`<${Mark} level=${alarm.level} />
            <span class="text" role="alert">
              <b>${alarm.spacecraft} ${alarm.name}</b> ${alarm.text}
            </span>
            ${others > 0 && html`<a href=${href("events")}>and ${others} more</a>`}
            <button onClick=${() => acknowledge([alarm])}>Acknowledge</button>`
        : html`<span class="text">${frame?.head && "No alarms"}</span>
            <span class="keys">
              <kbd>1</kbd>–<kbd>7</kbd> views <kbd>j</kbd><kbd>k</kbd> rows <kbd>/</kbd> search
            </span>`
    }
    ${
      frame?.head &&
      html`<span class="source" title=${frame.whyNoCommands}>
        ${frame.source} · ${frame.whyNoCommands ? "read-only" : "commanding"}
      </span>`
    }
  </footer>`;
}
