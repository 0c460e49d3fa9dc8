// A telecommand's form, drawn from the fields that the server makes out of its schema.

import { call } from "./api.js";
import { html, useEffect, useState } from "./vendor/htm-preact.js";

const WHEN = [
  { key: "at", hint: "now", help: "Keep it on the timeline until a date, or for +SECONDS." },
  { key: "after", help: "Keep it on the timeline until the goal with this id has arrived." },
];

export function useForms() {
  const [forms, setForms] = useState(null);
  useEffect(() => void call("forms").then(setForms, () => {}), []);
  return forms;
}

function Input({ field, names, onChoice }) {
  const terms = { name: field.key, required: field.isRequired, autocomplete: "off" };
  if (field.input === "file") return html`<input type="file" ...${terms} />`;
  if (field.input === "vector") {
    const part = (_, place) => html`<input ...${terms} aria-label="${field.key} ${place + 1}" />`;
    return html`<span class="vector">${Array.from({ length: field.size }, part)}</span>`;
  }
  const options = field.input === "spacecraft" ? names : field.options;
  if (!options) return html`<input ...${terms} placeholder=${field.hint} spellcheck=${false} />`;
  return html`<select ...${terms} onChange=${(event) => onChoice(event.target.value)}>
    <option value="">${field.hint ? `(${field.hint})` : ""}</option>
    ${options.map((option) => html`<option value=${option}>${option}</option>`)}
  </select>`;
}

/** A choice among variants, such as the kinds of target, brings the fields of the one chosen. */
function Field({ field, names }) {
  const [choice, setChoice] = useState("");
  const variant = field.variants?.[choice];
  return html`<label class="field ${field.variants ? "whole" : ""}">
      <span>${field.key}${field.isRequired && html`<i aria-hidden="true"> *</i>`}</span>
      <${Input} field=${field} names=${names} onChoice=${setChoice} />
      <small>${variant?.help ?? field.help}</small>
    </label>
    ${
      variant &&
      html`<div class="fields whole variant" key=${choice}>
        ${variant.fields.map((inner) => html`<${Field} field=${inner} names=${names} />`)}
      </div>`
    }`;
}

function base64(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(",")[1] ?? "");
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(file);
  });
}

async function draftOf(action, data, dropped) {
  const values = {};
  for (const key of new Set(data.keys())) {
    if (key === "spacecraft" || key === "file") continue;
    const parts = data.getAll(key).map((part) => part.trim());
    if (parts.some(Boolean)) values[key] = parts.length > 1 ? `[${parts}]` : parts[0];
  }
  const { at, after, ...rest } = values;
  const file = dropped ?? data.get("file");
  const spacecraft = data.getAll("spacecraft");
  return { action, spacecraft, values: rest, at, after, file: file && (await base64(file)) };
}

function Addressees({ names }) {
  const tick = (event) => {
    const boxes = [...event.target.form.querySelectorAll("[name=spacecraft]")];
    const isAll = boxes.every((box) => box.checked);
    for (const box of boxes) box.checked = !isAll;
  };
  const box = (name) =>
    html`<label>
      <input type="checkbox" name="spacecraft" value=${name} defaultChecked=${names.length === 1} />
      ${name}
    </label>`;
  return html`<fieldset class="whole">
    <legend>spacecraft</legend>
    <div class="names">
      ${names.length > 1 && html`<button type="button" onClick=${tick}>All or none</button>`}
      ${names.map(box)}
    </div>
  </fieldset>`;
}

/** With a `file`, that stands for the form's own field of that name. */
export function Form({ form, names, file, desk, whyNot, onArmed, children }) {
  const [fault, setFault] = useState("");
  async function submit(event) {
    event.preventDefault();
    const data = new FormData(event.target);
    let found = form.takesSpacecraft && !data.has("spacecraft") ? "Pick a spacecraft." : "";
    if (!found) await desk.arm(await draftOf(form.action, data, file), (text) => (found = text));
    setFault(found);
    if (!found) onArmed?.();
  }
  const own = form.fields.filter((field) => !(file && field.input === "file"));
  return html`<form onSubmit=${submit}>
    <div class="fields">
      ${form.takesSpacecraft && html`<${Addressees} names=${names} />`}
      ${[...own, ...(form.isQuestion ? [] : WHEN)].map(
        (field) => html`<${Field} key=${field.key} field=${field} names=${names} />`,
      )}
    </div>
    ${fault && html`<pre class="fault" role="alert">${fault}</pre>`}
    <div class="buttons">
      <span class="soft">${whyNot}</span>
      ${children}
      <button class="primary" disabled=${Boolean(whyNot)}>
        ${form.isQuestion ? "Ask" : "Check and arm"}
      </button>
    </div>
  </form>`;
}
