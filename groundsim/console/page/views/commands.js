// A form for every telecommand, and the history with each result.

import { Form, useForms } from "../form.js";
import { Card, Empty, Mark, More } from "../parts.js";
import { html, useMemo, useState } from "../vendor/htm-preact.js";

function History({ rows, found, ask }) {
  const entry = (sent, place) =>
    html`<li key=${found - place}>
      <span class="state level-${sent.level}"><${Mark} level=${sent.level} />${sent.outcome}</span>
      <b>${sent.spacecraft}</b><time>${sent.date}</time>
      <p>${sent.text} <span class="soft">${sent.id}</span></p>
      ${sent.answer && html`<pre>${sent.answer}</pre>`}
    </li>`;
  return html`<${Card} title="History">
    ${
      rows.length
        ? html`<ol class="history">
            ${rows.map(entry)}
          </ol>`
        : html`<${Empty}>No telecommand has been sent.<//>`
    }
    <${More} shown=${rows.length} found=${found} ask=${ask} />
  <//>`;
}

export function Commands({ rows, found, head, desk, ask, whyNoCommands, whyNoQuestions }) {
  const forms = useForms();
  const [action, setAction] = useState("goal");
  const form = forms?.find((each) => each.action === action);
  const whyNot = form?.isQuestion ? whyNoQuestions : whyNoCommands;
  // New frames leave the form alone, so that nothing disturbs what is being typed.
  const editor = useMemo(
    () =>
      form &&
      html`<${Card} class="editor">
        <header>
          <select
            aria-label="Telecommand"
            value=${action}
            onChange=${(event) => setAction(event.target.value)}
          >
            ${forms.map((each) => html`<option value=${each.action}>${each.action}</option>`)}
          </select>
          <span class="soft grow">${form.help}</span>
        </header>
        <${Form}
          key=${action}
          form=${form}
          names=${head.spacecraft}
          desk=${desk}
          whyNot=${whyNot}
        />
      <//>`,
    [form, whyNot, head.spacecraft.join()],
  );
  return html`<div class="columns commands">
    ${editor ?? html`<div />`}<${History} rows=${rows} found=${found} ask=${ask} />
  </div>`;
}
