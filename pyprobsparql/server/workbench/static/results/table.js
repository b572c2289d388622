// An answer as rows. TSV and N-Quads have a row a line, so a line is parsed only when it is needed.

import { readTerms } from "./terms.js";

const SLICE_MS = 30;

/** Resolves to `{columns, length, isGraph, row(index)}`. A row has no term where it is unbound. */
export async function readTable(response) {
  const lines = await readLines(response);
  if (response.headers.get("Content-Type").startsWith("application/n-quads")) {
    const columns = ["subject", "predicate", "object"];
    if (await hasQuads(lines)) columns.push("graph");
    return { columns, length: lines.length, isGraph: true, row: (i) => readTerms(lines[i]) };
  }
  const header = lines.shift();
  return {
    columns: header ? header.split("\t").map((name) => name.slice(1)) : [],
    length: lines.length,
    isGraph: false,
    row: (i) => lines[i].split("\t").map((cell) => readTerms(cell)[0]),
  };
}

/** Gives a function to await in a long loop, which now and then lets the page draw and respond. */
export function pacer() {
  let resumed = performance.now();
  return async () => {
    if (performance.now() - resumed < SLICE_MS) return;
    // Unlike a timer, a message is not held back in a hidden tab.
    const { port1, port2 } = new MessageChannel();
    await new Promise((resolve) => {
      port1.onmessage = resolve;
      port2.postMessage(null);
    });
    port1.close();
    resumed = performance.now();
  };
}

async function readLines(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  const breathe = pacer();
  const lines = [];
  let unfinished = "";
  for (let chunk; !(chunk = await reader.read()).done; await breathe()) {
    const pieces = chunk.value.split("\n");
    pieces[0] = unfinished + pieces[0];
    unfinished = pieces.pop();
    for (const line of pieces) lines.push(line);
  }
  return lines;
}

async function hasQuads(lines) {
  const breathe = pacer();
  for (const line of lines) {
    if (readTerms(line).length > 3) return true;
    await breathe();
  }
  return false;
}
