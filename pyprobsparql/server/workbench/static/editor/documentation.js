// What is known of each function, from the server's table, and of our two keywords.

import { html } from "../dom.js";
import { setup } from "../server.js";
import { PREDECLARED } from "../sparql.js";

export const JOINS = [
  {
    name: "DIVJOIN",
    signature: "DIVJOIN(?a, ?b, eps, alpha)",
    template: "DIVJOIN(?${a}, ?${b}, ${0.3}, ${0.05}) {\n\t${}\n}",
    section: "Joins",
    summary:
      "Joins what precedes it with the group that follows, and keeps the pairs for which " +
      "“jsd(?a, ?b) <= eps” is not rejected.",
  },
  {
    name: "FUSEJOIN",
    signature: "FUSEJOIN(?a, ?b, eps, ?fused)",
    template: "FUSEJOIN(?${a}, ?${b}, ${0.3}, ?${fused}) {\n\t${}\n}",
    section: "Joins",
    summary: "As DIVJOIN, and binds ?fused to prob:fuse(?a, ?b).",
  },
];

export const FUNCTIONS = setup.functions.map((entry) => ({
  ...entry,
  signature: `prob:${entry.signature}`,
  template: `${entry.name}(${entry.required.map((name) => `\${${name}}`).join(", ")})`,
}));

/** The entry for the function or the join that a token names, if there is one. */
export function entryFor({ kind, text }, prefixes) {
  if (kind === "word") return JOINS.find(({ name }) => name === text.toUpperCase());
  const [prefix, local] = text.split(":");
  const iri = kind === "iri" ? text.slice(1, -1) : prefixes.get(prefix) + local;
  return FUNCTIONS.find(({ name }) => PREDECLARED.prob + name === iri);
}

/** The signature, with one of its arguments marked. */
export function signature(entry, argument = -1) {
  const parts = entry.signature.split(/(?<=[( ])(\??\w+)/); // the arguments land at odd places
  const marked = (part, i) => (i === 2 * argument + 1 ? html("mark", {}, part) : part);
  return html("code", { class: "signature" }, parts.map(marked));
}

export function card(entry) {
  return html(
    "div",
    { class: "card" },
    signature(entry),
    html("p", {}, entry.summary),
    entry.accuracy && html("p", { class: "note" }, `Accuracy: ${entry.accuracy}`),
  );
}
