// Saves an answer as a file. TSV is not offered: a spreadsheet would open it, formulas and all.

import { html } from "../dom.js";
import { query } from "../server.js";
import { toCsv } from "./csv.js";

const CSV = { title: "CSV", note: "for spreadsheets, with means and deviations", extension: "csv" };
const OF_TABLES = [
  { title: "JSON", note: "SPARQL results", extension: "srj", output: "json" },
  { title: "XML", note: "SPARQL results", extension: "srx", output: "xml" },
];
const OF_GRAPHS = [
  { title: "Turtle", extension: "ttl", output: "ttl" },
  { title: "N-Triples", extension: "nt", output: "nt" },
  { title: "RDF/XML", extension: "rdf", output: "xml" },
];
const OF_DATASETS = [
  { title: "TriG", extension: "trig", output: "trig" },
  { title: "N-Quads", extension: "nq", output: "nq" },
];
const JSON_LD = { title: "JSON-LD", extension: "jsonld", output: "json-ld" };

export function formatsFor({ isGraph, columns }) {
  if (!isGraph) return [CSV, ...OF_TABLES];
  return [...(columns.includes("graph") ? OF_DATASETS : OF_GRAPHS), JSON_LD, CSV];
}

/** CSV holds the rows on the page. For a standard format, the server answers the request anew. */
export async function download({ request, table }, { output, extension }, signal, onProgress) {
  const content = output
    ? await (await query(request, signal, { output })).blob()
    : await toCsv(table, signal, onProgress);
  // The address has the page's origin, so a browser must never take the file for a document.
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  html("a", { href, download: `results.${extension}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
