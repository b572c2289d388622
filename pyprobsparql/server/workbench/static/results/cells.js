// What one cell of the table shows.

import { html } from "../dom.js";
import { percent } from "../numbers.js";
import { strip } from "../plots/bars.js";
import { sparkline } from "../plots/sparkline.js";
import { budgetOf } from "./budgets.js";
import { isDistribution, isNumber } from "./terms.js";
import { withUnit } from "./units.js";

const LONGEST = 300;
const NAMED_INPUTS = 4;

/** A distribution's `sketch` may be yet to come. It is drawn over `domain`, or else over its own. */
export function cellContent(term, { label, sketch, domain, unit }) {
  if (!term) return "";
  if (isDistribution(term)) return distribution(sketch, domain, unit);
  const inputs = budgetOf(term);
  if (inputs) return budget(inputs);
  const text = label(term);
  const shown = text.length > LONGEST ? `${text.slice(0, LONGEST)}…` : text;
  const kind = isNumber(term) ? "number" : term.kind;
  const title = term.kind === "iri" ? term.value : shown;
  return html(
    "span",
    { class: `term ${kind}`, title },
    html("bdi", {}, shown || '""'),
    term.language && html("small", {}, `@${term.language}`),
  );
}

function distribution(sketch, domain, unit) {
  if (!sketch) return html("span", { class: "pending", "aria-label": "loading" });
  if (sketch.error) {
    const verdict = html("b", {}, sketch.illFormed ? "ill-formed" : "not drawn");
    return html("span", { class: "term flawed", title: sketch.error }, verdict, " ", sketch.error);
  }
  const summary = withUnit(sketch.summary, unit);
  return html(
    "span",
    { class: "distribution", title: `${sketch.family}: ${summary}` },
    sparkline(sketch.curves, domain),
    html("span", { class: "term" }, summary),
  );
}

function budget(inputs) {
  const named = inputs.slice(0, NAMED_INPUTS).map(({ name, share }) => `${name} ${percent(share)}`);
  const title = [...named, ...(inputs.length > NAMED_INPUTS ? ["…"] : [])].join(", ");
  return html(
    "span",
    { class: "shares", title },
    strip(inputs),
    html("span", { class: "term" }, title),
  );
}
