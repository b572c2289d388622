// All talk with the server. Addresses are relative, so the page works under any path.

import { askForToken } from "./token.js";

export const setup = await (await send("-/setup")).json();

let token = "";

/** Ask the query endpoint, which cannot write whatever the text says. */
export function query({ dataset, text, strategy }, signal, parameters = {}) {
  return send(`${dataset.query}?${new URLSearchParams({ strategy, ...parameters })}`, {
    method: "POST",
    headers: {
      "Content-Type": "application/sparql-query",
      Accept: "text/tab-separated-values, application/n-quads",
    },
    body: text,
    signal,
  });
}

export function update({ dataset, text, strategy }, signal) {
  const refusal = setup.writesRefused ?? (!dataset.update && `${dataset.name} takes no updates`);
  if (refusal) throw new Error(refusal);
  return write(`${dataset.update}?${new URLSearchParams({ strategy })}`, {
    headers: { "Content-Type": "application/sparql-update" },
    body: text,
    signal,
  });
}

export function upload(dataset, files, graph, signal) {
  const body = new FormData();
  // With no type, a file's name tells its format. The type that a browser guesses may be wrong.
  for (const file of files) body.append("file", new Blob([file]), file.name);
  return write(dataset.upload + (graph && `?${new URLSearchParams({ graph })}`), { body, signal });
}

/** `step` is "suggestion", "preview" or "import". Each takes a table's file, and the importer's options. */
export async function sendTable(step, { dataset, file, graph, options }, signal) {
  const body = new FormData();
  body.append("table", new Blob([file]), file.name);
  body.append("options", new Blob([JSON.stringify(options)]), "options.json");
  const parameters = new URLSearchParams({ dataset: dataset.name, ...(graph && { graph }) });
  return (await write(`-/tables/${step}?${parameters}`, { body, signal })).json();
}

/** Those that the dataset's files declared. Without them, IRIs are merely longer. */
export function datasetPrefixes(dataset, signal) {
  return send(`-/prefixes?${new URLSearchParams({ dataset: dataset.name })}`, { signal })
    .then(async (response) => new Map(await response.json()))
    .catch(() => new Map());
}

/** The numbers of one kind of picture, for each of these literals. */
export async function figures(kind, literals, parameters, signal) {
  const response = await send(`-/${kind}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({
      literals: literals.map(({ datatype, value }) => ({ datatype, value })),
      ...parameters,
    }),
    signal,
  });
  return response.json();
}

/** The first of these literals, and as many more as `figures` can send with it, up to `most`. */
export function batchOf(literals, most) {
  const batch = [];
  let room = Math.min(setup.maxBody, 2 ** 22) / 4; // for escapes and UTF-8
  for (const literal of literals) {
    room -= literal.datatype.length + literal.value.length;
    if (batch.length === most || (batch.length && room < 0)) break;
    batch.push(literal);
  }
  return batch;
}

export function reportOf({ headers }) {
  return {
    warnings: JSON.parse(headers.get("ProbSPARQL-Warnings") ?? "[]"),
    notices: JSON.parse(headers.get("ProbSPARQL-Notices") ?? "[]"),
    stats: JSON.parse(headers.get("ProbSPARQL-Stats") ?? "{}"),
  };
}

async function write(address, options) {
  for (let refused = false; ; refused = true) {
    const headers = { ...options.headers };
    if (setup.needsToken) {
      token ||= await askForToken(refused);
      // A header holds bytes, which a script gives as the characters up to U+00FF.
      headers.Authorization = `Bearer ${String.fromCharCode(...new TextEncoder().encode(token))}`;
    }
    try {
      return await send(address, { ...options, method: "POST", headers });
    } catch (error) {
      if (error.status !== 401 || !setup.needsToken) throw error;
      token = "";
    }
  }
}

async function send(address, options) {
  const sentAt = performance.now();
  const response = await fetch(address, options).catch((error) => {
    throw error.name === "AbortError" ? error : new Error("the server cannot be reached");
  });
  if (response.ok) return Object.assign(response, { sentAt });
  const { status, statusText, headers } = response;
  const ours = headers.get("Content-Type")?.startsWith("text/plain"); // a proxy answers in HTML
  const reason = ours ? await response.text() : `the server answered ${status} ${statusText}`;
  throw Object.assign(new Error(reason.trimEnd()), { status });
}
