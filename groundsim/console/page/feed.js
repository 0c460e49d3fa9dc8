// Keeps the latest frame from the server, and knows when that is old.

import { call, Refused } from "./api.js";
import { useEffect, useRef, useState } from "./vendor/htm-preact.js";

const PAUSE_MS = 300;
const STALE_MS = 3000;
const TIMEOUT_MS = 10_000;
const SILENT = "The console's own process does not answer.";

/** One request is under way at a time, always for the newest query. */
export function useFeed(query) {
  const [feed, setFeed] = useState({ frame: null, trouble: "" });
  const latest = useRef({ wake() {} }).current;
  latest.query = query;

  useEffect(() => latest.wake(), [JSON.stringify(query)]);
  useEffect(() => {
    const complain = (trouble) => setFeed(({ frame }) => ({ frame, trouble }));
    (async () => {
      for (let watchdog; ;) {
        const asked = JSON.stringify(latest.query);
        try {
          setFeed({ frame: await call("view", latest.query, TIMEOUT_MS), trouble: "" });
          clearTimeout(watchdog);
          watchdog = setTimeout(complain, STALE_MS, SILENT);
        } catch (error) {
          clearTimeout(watchdog);
          complain(error instanceof Refused ? error.message : SILENT);
        }
        if (asked !== JSON.stringify(latest.query)) continue;
        await new Promise((resolve) => setTimeout((latest.wake = resolve), PAUSE_MS));
      }
    })();
  }, []);
  return feed;
}
