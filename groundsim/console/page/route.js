// The view and the picked item live in the address, so that a reload and the back button keep them.

import { useEffect, useState } from "./vendor/htm-preact.js";

export const TITLES = {
  fleet: "Fleet",
  spacecraft: "Spacecraft",
  plans: "Plans",
  conjunctions: "Conjunctions",
  events: "Events",
  timeline: "Timeline",
  commands: "Commands",
};

export const href = (view, item) => `#${new URLSearchParams(item ? { view, item } : { view })}`;

export function go(view, item) {
  location.hash = href(view, item);
}

function current() {
  const terms = new URLSearchParams(location.hash.slice(1));
  const view = Object.hasOwn(TITLES, terms.get("view")) ? terms.get("view") : "fleet";
  return { view, item: terms.get("item") ?? "" };
}

export function useRoute() {
  const [, setHash] = useState(location.hash);
  useEffect(() => addEventListener("hashchange", () => setHash(location.hash)), []);
  return current();
}
