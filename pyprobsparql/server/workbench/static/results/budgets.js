// Recognises what prob:budget gives. Its datatype does not say so, and its shape does.

const FIGURES = ["mean", "deviation", "sensitivity", "share"];

const isInput = (input) =>
  typeof input?.name === "string" &&
  FIGURES.every((key) => input[key] === null || Number.isFinite(input[key]));

/** The inputs, largest share first, if the term is a budget. A figure that has no value is null. */
export function budgetOf(term) {
  if (term?.kind !== "literal" || !/^\s*\[\s*\{/.test(term.value)) return null;
  let inputs;
  try {
    inputs = JSON.parse(term.value);
  } catch {
    return null;
  }
  return inputs.every(isInput) ? inputs.sort((a, b) => (b.share ?? -1) - (a.share ?? -1)) : null;
}

export const sumOfShares = (inputs) => inputs.reduce((sum, { share }) => sum + (share ?? 0), 0);
