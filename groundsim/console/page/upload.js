// A Conjunction Data Message that is dropped anywhere on the page.

import { Form, useForms } from "./form.js";
import { Dialog } from "./parts.js";
import { html, useEffect, useState } from "./vendor/htm-preact.js";

export function useDroppedFile() {
  const [file, setFile] = useState(null);
  useEffect(() => {
    addEventListener("dragover", (event) => event.preventDefault());
    addEventListener("drop", (event) => {
      if (!event.dataTransfer.files.length) return;
      event.preventDefault();
      setFile(event.dataTransfer.files[0]);
    });
  }, []);
  return [file, setFile];
}

export function Upload({ file, head, desk, whyNoCommands, onFile }) {
  const form = useForms()?.find((each) => each.action === "conjunction");
  const close = () => onFile(null);
  if (!form || !head) return null;
  return html`<${Dialog} title=${file.name} onClose=${close}>
    <p class="soft">Pick the spacecraft that is this message's first object.</p>
    <${Form}
      form=${form}
      file=${file}
      names=${head.spacecraft}
      desk=${desk}
      whyNot=${whyNoCommands}
      onArmed=${close}
    >
      <button type="button" onClick=${close}>Cancel</button>
    <//>
  <//>`;
}
