// What the Results tab shows for each form of request.

import { html, remark } from "../dom.js";
import { counted } from "../numbers.js";
import { inspect } from "../panel/inspector.js";
import { judgedColumn, showTolerance } from "../panel/tolerance.js";
import { formOf, prefixesOf } from "../sparql.js";
import { Grid } from "./grid.js";
import { labeller } from "./terms.js";
import { unitFinder } from "./units.js";

/** Gives the `content`, and a `summary` of a few words. `signal` tells that it has gone away. */
export function outcome({ text, dataset }, table, { prefixes, describe, signal }) {
  const form = formOf(text);
  if (form === "update") {
    const applied = `The update was applied to ${dataset.name}.`;
    return { summary: "Updated", content: html("p", { class: "remark success" }, applied) };
  }
  if (form === "ask") {
    const verdict = table.row(0)[0].value === "true" ? "Yes" : "No";
    return { summary: "Answered", content: html("p", { class: "remark verdict" }, verdict) };
  }
  const noun = table.isGraph ? "statement" : "row";
  const summary = counted(table.length, noun);
  if (!table.length) return { summary, content: remark(`No ${noun}s.`) };
  if (!table.columns.length) return { summary, content: remark(`${summary}, with no variables.`) };

  const label = labeller(prefixesOf(text), prefixes);
  const unitOf = unitFinder(table, label);
  const view = { table, label, unitOf, describe, signal, choices: new Map() };
  const onOpen = (row, column, byKey) => inspect(view, row, column, byKey);
  const grid = new Grid(table, { label, unitOf, onOpen, signal }).element;
  const judged = judgedColumn(table);
  if (judged < 0) return { summary, content: grid };
  const onclick = () => showTolerance(view, judged);
  onclick();
  const plot = html("button", { class: "quiet", onclick }, "Plot against the limits");
  return { summary, content: [html("p", { class: "banner offer" }, plot), grid] };
}
