// The properties and classes that a dataset uses, from a sample that is quick on any size.

import { readTable } from "../results/table.js";
import { query, setup } from "../server.js";

const SAMPLE = `SELECT DISTINCT ?term {
  { SELECT ?term { { ?s ?term ?o } UNION { GRAPH ?g { ?s ?term ?o } } } LIMIT 20000 } UNION
  { SELECT ?term { { ?s a ?term } UNION { GRAPH ?g { ?s a ?term } } } LIMIT 20000 }
} LIMIT 2000`;

const known = new Map();

export function vocabularyOf(dataset) {
  if (!known.has(dataset)) known.set(dataset, sample(dataset));
  return known.get(dataset);
}

export const forgetVocabulary = () => known.clear();

async function sample(dataset) {
  const iris = new Set(setup.datatypes);
  try {
    const request = { dataset, text: SAMPLE, strategy: setup.strategy };
    const table = await readTable(await query(request, undefined, { timeout: 5 }));
    for (let row = 0; row < table.length; row++) iris.add(table.row(row)[0].value);
  } catch {
    known.delete(dataset); // completion does without, and asks again next time
  }
  return [...iris];
}
