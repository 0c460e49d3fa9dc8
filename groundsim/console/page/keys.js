// Keys that move about the page. None of them sends anything.

import { go, TITLES } from "./route.js";

/** Moves the focus along the rows or the list of the view. */
function step(by) {
  const links = [...document.querySelectorAll("main [data-row]")];
  const place = links.indexOf(document.activeElement);
  links[Math.min(Math.max(place + by, 0), links.length - 1)]?.focus();
}

function search() {
  if (!document.querySelector("input[type=search]")) return go("events");
  document.querySelector("input[type=search]").focus();
}

const ACTIONS = {
  ...Object.fromEntries(Object.keys(TITLES).map((view, place) => [place + 1, () => go(view)])),
  j: () => step(1),
  k: () => step(-1),
  "/": search,
};

export function onKey(event) {
  const isTyping = event.target.matches("input:not([type=range]), select, textarea");
  if (event.ctrlKey || event.metaKey || event.altKey || document.querySelector("dialog")) return;
  if (isTyping && event.key === "Escape") document.querySelector("main").focus();
  if (isTyping || !Object.hasOwn(ACTIONS, event.key)) return;
  event.preventDefault();
  ACTIONS[event.key]();
}
