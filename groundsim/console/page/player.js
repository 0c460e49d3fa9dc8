// The time slider of a recording.

import { html, useEffect, useRef, useState } from "./vendor/htm-preact.js";

const RATES = [1, 10, 60, 600, 3600, 21_600, 86_400];
const TICK_MS = 100;
const STEPS = 1000;

export function Player({ span: [firstS, lastS], atS, ask }) {
  const [isPlaying, setPlaying] = useState(false);
  const [rate, setRate] = useState(RATES.findLast((each) => each <= (lastS - firstS) / 60) ?? 1);
  const now = useRef();
  now.current = atS ?? lastS;

  useEffect(() => {
    if (!isPlaying) return;
    let thenMs = performance.now();
    const timer = setInterval(() => {
      const nextS = now.current + (rate * (performance.now() - thenMs)) / 1000;
      thenMs = performance.now();
      ask({ at_s: Math.min(nextS, lastS) });
      if (nextS >= lastS) setPlaying(false);
    }, TICK_MS);
    return () => clearInterval(timer);
  }, [isPlaying, rate]);

  function toggle() {
    if (!isPlaying && now.current >= lastS) ask({ at_s: firstS });
    setPlaying(!isPlaying);
  }
  const place = Math.round((STEPS * (now.current - firstS)) / (lastS - firstS || 1));
  const seek = (event) => ask({ at_s: firstS + ((lastS - firstS) * event.target.value) / STEPS });
  return html`<div class="player">
    <button onClick=${toggle}>${isPlaying ? "Pause" : "Play"}</button>
    <input type="range" aria-label="Time" min="0" max=${STEPS} value=${place} onInput=${seek} />
    <select aria-label="Speed" value=${rate} onChange=${(event) => setRate(+event.target.value)}>
      ${RATES.map((each) => html`<option value=${each}>×${each.toLocaleString("en")}</option>`)}
    </select>
  </div>`;
}
