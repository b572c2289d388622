// What the Results tab shows for each form of request.

import { html, remark } from "../dom.js";
import { counted } from "../numbers.js";
import { inspect } from "../panel/inspector.js";
import { formOf, prefixesOf } from "../sparql.js";
import { Grid } from "./grid.js";
import { labeller } from "./terms.js";

/** Gives the `content`, and a `summary` of a few words. `signal` tells that it has gone away. */
export function outcome({ text, dataset }, table, { describe, signal }) {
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

  const label = labeller(prefixesOf(text));
  const view = { table, label, describe, signal, choices: new Map() };
  const onOpen = (row, column, byKey) => inspect(view, row, column, byKey);
  return { summary, content: new Grid(table, { label, onOpen, signal }).element };
}
