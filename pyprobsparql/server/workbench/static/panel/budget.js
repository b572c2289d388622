// An uncertainty budget, as a bar chart and a table.

import { html } from "../dom.js";
import { ABSENT, percent, resolved, significant } from "../numbers.js";
import { barChart, seriesOf } from "../plots/bars.js";
import { sumOfShares } from "../results/budgets.js";

const HEADINGS = ["Mean", "Deviation", "Sensitivity", "Share"];
const SLACK = 0.05; // each share is within 0.01, so a sum that is nearer to one says nothing

export function budgetView(inputs) {
  const headings = HEADINGS.map((name) => html("th", {}, name));
  const table = html(
    "table",
    { class: "statistics budget" },
    html("tr", {}, html("td", {}), headings),
    inputs.map(row),
  );
  return html(
    "section",
    {},
    barChart(inputs),
    html("div", { class: "wide" }, table),
    html("p", { class: "note" }, explanation(inputs)),
  );
}

function row({ name, mean, deviation, sensitivity, share }, rank) {
  const figure = (x, digits) => (x === null ? ABSENT : significant(x, digits));
  // A mean keeps the digits that its deviation resolves: 50.000623 for a deviation of 0.000025.
  const centre =
    mean !== null && deviation > 0 ? resolved(mean, deviation / 100) : figure(mean, 10);
  const texts = [centre, figure(deviation, 3), figure(sensitivity, 5), percent(share)];
  return html(
    "tr",
    {},
    html(
      "th",
      { scope: "row", class: seriesOf(rank), title: name },
      html("i", { class: "swatch" }),
      name,
    ),
    texts.map((text) => html("td", {}, text)),
  );
}

function explanation(inputs) {
  const meaning =
    "A share is the part of the variance that an input explains alone. " +
    "A sensitivity is the formula's derivative by that input, at the means.";
  const sum = sumOfShares(inputs);
  if (inputs.some(({ share }) => share === null) || Math.abs(sum - 1) <= SLACK) return meaning;
  const cause = sum < 1 ? "act together, or are correlated" : "are correlated";
  return `${meaning} The shares add up to ${percent(sum)}, because inputs ${cause}.`;
}
