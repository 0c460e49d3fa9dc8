// The page: a header, one view, and a footer. Preact writes all text as text.

import { Arming, useDesk } from "./arming.js";
import { useFeed } from "./feed.js";
import { Footer, Header, Staleness } from "./frame.js";
import { onKey } from "./keys.js";
import { Empty } from "./parts.js";
import { Player } from "./player.js";
import { useRoute } from "./route.js";
import { Upload, useDroppedFile } from "./upload.js";
import { html, render, useEffect, useLayoutEffect, useState } from "./vendor/htm-preact.js";
import { Commands } from "./views/commands.js";
import { Conjunctions } from "./views/conjunctions.js";
import { Events } from "./views/events.js";
import { Fleet } from "./views/fleet.js";
import { Plans } from "./views/plans.js";
import { Spacecraft } from "./views/spacecraft.js";
import { Timeline } from "./views/timeline.js";

const VIEWS = {
  fleet: Fleet,
  spacecraft: Spacecraft,
  plans: Plans,
  conjunctions: Conjunctions,
  events: Events,
  timeline: Timeline,
  commands: Commands,
};

function App() {
  const route = useRoute();
  const [terms, setTerms] = useState({ search: "", severity: "info", most: 100, at_s: null });
  const ask = (change) => setTerms((old) => ({ ...old, ...change }));
  const { frame, trouble } = useFeed({ ...route, ...terms });
  const desk = useDesk();
  const [file, setFile] = useDroppedFile();

  const link = trouble ? { state: "lost", note: trouble } : frame?.link;
  const isStale = link?.state === "lost" || link?.state === "idle";
  const offline = link?.state === "lost" ? "There is no link to the service." : "";
  const rights = {
    whyNoCommands: frame?.whyNoCommands || offline,
    whyNoQuestions: frame?.whyNoQuestions || offline,
  };
  const summary = isStale ? "Stale" : frame?.head?.summary;
  useEffect(() => {
    document.title = summary ? `${summary} · Orbitkeeper` : "Orbitkeeper";
  }, [summary]);
  // Or the arrow keys would not scroll a view that a key has opened.
  useLayoutEffect(() => document.querySelector("main").focus(), [frame?.view]);

  const shared = { head: frame?.head, desk, terms, ask, onFile: setFile, ...rights };
  return html`
    <div class="app ${isStale ? "stale" : ""}">
      <${Header} view=${route.view} head=${frame?.head} link=${link} isStale=${isStale} />
      ${isStale && html`<${Staleness} link=${link} hasData=${Boolean(frame?.body)} />`}
      ${frame?.spanS && html`<${Player} span=${frame.spanS} atS=${terms.at_s} ask=${ask} />`}
      <main data-view=${frame?.body && frame.view} key=${frame?.view} tabindex="-1">
        ${
          frame?.body
            ? html`<${VIEWS[frame.view]} ...${frame.body} ...${shared} />`
            : html`<${Empty}>Waiting for the service.<//>`
        }
      </main>
      <${Footer} frame=${frame} />
      ${file && html`<${Upload} file=${file} ...${shared} />`}
      ${desk.state && html`<${Arming} desk=${desk} />`}
    </div>
  `;
}

addEventListener("keydown", onKey);
render(html`<${App} />`, document.body);
