// Which column holds the unit of a distribution, and how a unit is written.

import { setup } from "../server.js";
import { isDistribution } from "./terms.js";

const SYMBOLS = new Map(Object.entries(setup.units));
const SAMPLED_ROWS = 60;

const plain = (name) => name.toLowerCase().replaceAll("_", "");

export const isUnit = (term) => term?.kind === "iri" && SYMBOLS.has(term.value);

/** A unit that the server does not know goes by its `label`. */
export const symbolOf = (term, label) => SYMBOLS.get(term.value) ?? label(term);

/**
 * Gives a function from a row's terms and a column to the symbol of that column's unit, or "".
 * Among several distributions only a name tells whose unit it is: none is better than a wrong one.
 */
export function unitFinder(table, label) {
  if (table.isGraph) return () => "";
  const rows = Array.from({ length: Math.min(table.length, SAMPLED_ROWS) }, (_, i) => table.row(i));
  const names = table.columns.map(plain);
  const columns = (test) => [...names.keys()].filter((i) => rows.some((row) => test(row[i], i)));
  const distributions = columns(isDistribution);
  const units = columns((term, i) => names[i] === "unit" || isUnit(term));
  const namedFor = (name) => names.findIndex((other) => other === `${name}unit`);
  const sources = names.map((name, i) => {
    if (namedFor(name) >= 0) return namedFor(name);
    const taken = names.some((other) => namedFor(other) === units[0]);
    const alone = distributions.length === 1 && distributions[0] === i && units.length === 1;
    return alone && !taken ? units[0] : -1;
  });
  return (terms, column) => {
    const unit = terms[sources[column]];
    return unit?.kind === "iri" || unit?.kind === "literal" ? symbolOf(unit, label) : "";
  };
}

export const withUnit = (text, unit) => (unit ? `${text}\u00a0${unit}` : text);
