// One cell of the results, large.

import { failure, html } from "../dom.js";
import { whole } from "../numbers.js";
import { budgetOf } from "../results/budgets.js";
import { isDistribution } from "../results/terms.js";
import { isUnit, withUnit } from "../results/units.js";
import { batchOf, figures } from "../server.js";
import { budgetView } from "./budget.js";
import { comparison } from "./comparison.js";
import { joint } from "./joint.js";
import { closePanel, openPanel } from "./panel.js";
import { Slot } from "./slot.js";

const LONGEST = 100_000;
const MOST_OFFERED = 24;

/** `view` is the answer that the cell is in. The panel closes when its `signal` is aborted. */
export function inspect(view, row, column, takeFocus) {
  const { table, label, unitOf } = view;
  const cells = table
    .row(row)
    .map((term, i, terms) => term && { ...term, name: table.columns[i], unit: unitOf(terms, i) });
  const term = cells[column];
  if (!term) return;
  const content = html("div", { class: "inspector" });
  const subject = cells.find((cell) => cell?.kind === "iri" && cell !== term && !isUnit(cell));
  const subtitle = `row ${whole(row + 1)}${subject ? ` · ${label(subject)}` : ""}`;
  const signal = openPanel({ title: term.name, subtitle, content, takeFocus });
  view.signal.addEventListener("abort", closePanel, { signal });

  const inputs = budgetOf(term);
  const literal = () => html("details", {}, html("summary", {}, "The literal"), facts(view, term));
  if (isDistribution(term)) {
    const others = cells.filter((cell) => isDistribution(cell) && cell !== term);
    const slot = new Slot(signal);
    slot.load(() => plots(view, batchOf([term, ...others], MOST_OFFERED), signal));
    content.append(slot.element, literal());
  } else if (inputs) {
    content.append(budgetView(inputs), literal());
  } else {
    content.append(facts(view, term));
  }
}

async function plots(view, terms, signal) {
  const sketches = await figures("sketches", terms, {}, signal);
  const [chosen, ...others] = terms.map((term, i) => ({ ...term, ...sketches[i] }));
  if (chosen.error)
    return [
      failure(
        `This literal ${chosen.illFormed ? "is ill-formed" : "cannot be drawn"}: ${chosen.error}`,
      ),
    ];
  const { family, dimensions, shares, summary, unit } = chosen;
  if (!view.choices.has(chosen.name)) view.choices.set(chosen.name, { overlaid: new Set() });
  return [
    html(
      "p",
      { class: "summary" },
      html("b", {}, withUnit(summary.replaceAll(" ± ", "\u00a0±\u00a0"), unit)),
      html("span", {}, family),
    ),
    dimensions > (shares ? 2 : 1) && joint(chosen, signal),
    comparison(
      chosen,
      others.filter(({ error }) => !error),
      view.choices.get(chosen.name),
      signal,
    ),
  ];
}

function facts({ label, describe }, term) {
  const { kind, datatype, language } = term;
  const text = kind === "literal" || kind === "iri" ? term.value : label(term);
  const kinds = { iri: "IRI", blank: "Blank node", triple: "Triple", literal: "String" };
  const type = datatype ? label({ kind: "iri", value: datatype }) : kinds[kind];
  const copy = async ({ currentTarget }) => {
    await navigator.clipboard.writeText(term.source);
    currentTarget.textContent = "Copied";
  };
  return html(
    "div",
    { class: "facts" },
    html("p", { class: "note" }, type, language && ` in the language ${language}`),
    html("pre", {}, text.length > LONGEST ? `${text.slice(0, LONGEST)}…` : text),
    html(
      "p",
      { class: "controls" },
      navigator.clipboard && html("button", { onclick: copy }, "Copy as SPARQL"),
      kind === "iri" && html("button", { onclick: () => describe(term) }, "Describe"),
    ),
  );
}
