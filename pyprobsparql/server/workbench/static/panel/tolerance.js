// The parts of an answer that are least likely to lie within their limits.

import { html } from "../dom.js";
import { counted, percent, whole } from "../numbers.js";
import { limitsChart } from "../plots/limits.js";
import { pacer } from "../results/table.js";
import { isDistribution, isNumber } from "../results/terms.js";
import { withUnit } from "../results/units.js";
import { batchOf, figures } from "../server.js";
import { closePanel, openPanel } from "./panel.js";
import { Slot } from "./slot.js";

const SURE = 0.95;
const [FEWEST, MOST] = [5, 40];

/** The column of distributions that a table with ?within, and ?lower or ?upper, judges; or -1. */
export function judgedColumn({ columns, row }) {
  const has = (name) => columns.includes(name);
  if (!has("within") || !(has("lower") || has("upper"))) return -1;
  return row(0).slice(0, columns.indexOf("within")).findLastIndex(isDistribution);
}

export function showTolerance(view, column) {
  const content = html("div", { class: "tolerance" });
  const signal = openPanel({ title: "Against the limits", content });
  view.signal.addEventListener("abort", closePanel, { signal });
  const slot = new Slot(signal);
  slot.load(() => plot(view, column, signal));
  content.append(slot.element);
}

async function plot({ table, label, unitOf }, column, signal) {
  const number = (terms, name) => {
    const term = terms[table.columns.indexOf(name)];
    return isNumber(term) ? Number(term.value) : undefined;
  };
  const judged = [];
  const breathe = pacer();
  for (let row = 0; row < table.length; row++, await breathe()) {
    signal.throwIfAborted();
    const terms = table.row(row);
    const within = number(terms, "within");
    if (within !== undefined && isDistribution(terms[column])) judged.push({ row, within });
  }
  judged.sort((a, b) => a.within - b.within);
  const below = (chance) => judged.filter(({ within }) => within < chance).length;
  const [out, unsure] = [below(0.5), below(SURE)];

  const worst = judged.slice(0, Math.min(unsure || FEWEST, MOST));
  const rows = worst.map(({ row }) => table.row(row));
  const literals = rows.map((terms) => terms[column]);
  const sketches = await figures("sketches", batchOf(literals, MOST), {}, signal);
  const parts = sketches.flatMap(({ curves, summary }, i) => {
    if (!curves) return [];
    const [terms, { row, within }] = [rows[i], worst[i]];
    const unit = unitOf(terms, column);
    const name = terms[0] && !isDistribution(terms[0]) ? label(terms[0]) : `row ${whole(row + 1)}`;
    const limits = { lower: number(terms, "lower"), upper: number(terms, "upper") };
    return { name, unit, within, curve: curves[0], summary: withUnit(summary, unit), ...limits };
  });

  const unit = parts.every((part) => part.unit === parts[0].unit) && parts[0]?.unit;
  const title = table.columns[column] + (unit ? ` in ${unit}` : "");
  const note = (...text) => html("p", { class: "note" }, ...text);
  return [
    html(
      "p",
      { class: "summary" },
      html("b", {}, `${whole(out)} of ${whole(judged.length)} out of tolerance`),
      unsure > out && html("span", {}, `and ${whole(unsure - out)} in doubt`),
    ),
    judged.length < table.length &&
      html(
        "p",
        { class: "warning" },
        `There is no answer for ${counted(table.length - judged.length, "row")}: see Warnings.`,
      ),
    parts.length > 0 && limitsChart(parts, title),
    parts.length !== unsure && note(`Drawn: the ${whole(parts.length)} least likely to be within.`),
    note(
      "Out of tolerance means more likely outside the limits than within. ",
      `In doubt means less than ${percent(SURE)} likely to be within.`,
    ),
  ];
}
