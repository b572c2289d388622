// A table as CSV for a spreadsheet: no cell is a formula, and distributions bring their moments.

import { batchOf, figures } from "../server.js";
import { pacer } from "./table.js";
import { isDistribution, isNumber } from "./terms.js";

const BLOCK = 1000;
// Where a spreadsheet splits at semicolons or tabs, it ignores our quotes, so a cell can begin
// after any of these, and not only at the start of a field.
const FORMULA = /(^|[;\t\r\n])(?=[\s"\0]*[=+\-@＝＋－＠])/g;

/** `onProgress` hears the share of the rows that is done. */
export async function toCsv(table, signal, onProgress) {
  const breathe = pacer();
  const measured = new Set();
  for (let i = 0; i < table.length; i++) {
    table.row(i).forEach((term, column) => isDistribution(term) && measured.add(column));
    await breathe();
  }
  const line = (fields) =>
    `${table.columns.flatMap((_, i) => fields(i).slice(0, measured.has(i) ? 3 : 1)).join()}\r\n`;

  const names = (i) => ["", " mean", " sd"].map((suffix) => text(table.columns[i] + suffix));
  const parts = ["\ufeff", line(names)]; // without the mark, Excel does not read UTF-8
  for (let start = 0; start < table.length; start += BLOCK) {
    const length = Math.min(BLOCK, table.length - start);
    const rows = Array.from({ length }, (_, i) => table.row(start + i));
    const moments = await momentsOf(rows.flat().filter(isDistribution), signal);
    const fields = (term) => [
      field(term),
      ...["mean", "sd"].map((name) => moment(moments.get(term)?.[name])),
    ];
    parts.push(new Blob(rows.map((row) => line((i) => fields(row[i])))));
    onProgress((start + length) / table.length);
    await breathe();
    signal.throwIfAborted();
  }
  return new Blob(parts, { type: "text/csv" });
}

async function momentsOf(literals, signal) {
  const moments = new Map();
  while (moments.size < literals.length) {
    const batch = batchOf(literals.slice(moments.size), BLOCK);
    const answers = await figures("moments", batch, {}, signal);
    batch.forEach((literal, i) => moments.set(literal, answers[i]));
  }
  return moments;
}

function field(term) {
  if (!term) return "";
  if (isNumber(term)) return term.value.replace(/^\+/, "");
  return text(term.kind === "triple" ? term.source : term.value);
}

const moment = (values = []) => (values.length > 1 ? text(JSON.stringify(values)) : values.join());

function text(value) {
  const inert = value.replace(FORMULA, "$1'");
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
