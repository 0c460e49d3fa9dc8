// Every telecommand goes this way: the server checks and arms it, and a second act sends it.

import { call, Refused } from "./api.js";
import { Dialog, Facts, Mark } from "./parts.js";
import { html, useEffect, useRef, useState } from "./vendor/htm-preact.js";

const UNKNOWN = "The console did not answer. Look in the history before you arm it again.";
const STAGES = {
  refused: [2, "Not sent"],
  armed: [1, "Armed. Nothing has been sent yet."],
  sending: [1, "Sent. Waiting for the next cycle."],
  accepted: [0, "Accepted"],
  rejected: [2, "Rejected"],
  unanswered: [2, "No result"],
};

function download({ name, text }) {
  const url = URL.createObjectURL(new Blob([text], { type: "text/plain" }));
  Object.assign(document.createElement("a"), { href: url, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(url), 10_000);
}

export function useDesk() {
  const [state, setState] = useState(null);
  const sentId = useRef();

  async function send(armed) {
    if (sentId.current === armed.id) return; // The server would refuse it too.
    sentId.current = armed.id;
    setState({ armed, stage: "sending" });
    const result = await call("send", { id: armed.id }).catch((error) =>
      error instanceof Refused
        ? { outcome: "refused", answer: error.message }
        : { outcome: "unanswered", answer: UNKNOWN },
    );
    if (result.file) download(result.file);
    const answer = result.file ? `Saved as ${result.file.name}.` : result.answer;
    setState((now) => (now?.armed === armed ? { armed, stage: result.outcome, answer } : now));
  }

  /** A question changes nothing, so it needs no second act. `onFault` keeps a form open. */
  async function arm(draft, onFault = (answer) => setState({ stage: "refused", answer })) {
    try {
      const armed = await call("arm", draft);
      if (armed.isQuestion) send(armed);
      else setState({ armed, stage: "armed" });
    } catch (error) {
      onFault(error.message);
    }
  }

  function close() {
    if (state.stage === "armed") call("disarm", { id: state.armed.id }).catch(() => {});
    setState(null);
  }
  return { state, arm, send, close };
}

export function Arming({ desk }) {
  const { armed, stage, answer } = desk.state;
  const [level, words] = STAGES[stage];
  const closer = useRef();
  useEffect(() => {
    closer.current.focus(); // So that a key held down, or pressed twice, cannot send.
    const timer = stage === "armed" && setTimeout(desk.close, 1000 * armed.seconds);
    return () => clearTimeout(timer);
  }, [stage]);

  const names = armed?.spacecraft.join(", ") || "the service";
  return html`<${Dialog} title=${armed ? armed.action : "Telecommand"} onClose=${desk.close}>
    ${armed && html`<${Facts} class="wide" rows=${[["to", names], ...armed.terms]} />`}
    <p class="stage ${stage}" role="status"><${Mark} level=${level} />${words}</p>
    ${answer && html`<pre tabindex="0">${answer}</pre>`}
    <div class="buttons">
      <button ref=${closer} onClick=${desk.close}>${stage === "armed" ? "Disarm" : "Close"}</button>
      <button class="send" disabled=${stage !== "armed"} onClick=${() => desk.send(armed)}>
        Send
      </button>
    </div>
  <//>`;
}
