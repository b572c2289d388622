// The curves, a threshold, and the probabilities on either side of it, which the server computes.

import { failure, html } from "../dom.js";
import { probability, resolved } from "../numbers.js";
import { CurvePlot } from "../plots/curves.js";
import { extent, isPoint, roundStep } from "../plots/scale.js";
import { withUnit } from "../results/units.js";
import { figures } from "../server.js";

export function thresholdView(series, axis, choices, signal) {
  const plot = new CurvePlot(series, choose);
  const field = html("input", {
    type: "number",
    step: plot.step,
    oninput: () => Number.isFinite(field.valueAsNumber) && choose(field.valueAsNumber),
  });
  const rows = series.map(statistics);
  const table = html(
    "table",
    { class: "statistics" },
    html(
      "tr",
      {},
      html("td", {}),
      ["P(X ≤ t)", "P(X > t)", "Mean ± sd", "5% to 95%"].map((name) => html("th", {}, name)),
    ),
    rows.map(({ element }) => element),
  );
  const trouble = html("div", {});
  let threshold;
  let asking = false;

  function choose(value) {
    choices.threshold = value;
    move(value);
  }

  function move(value) {
    threshold = value;
    if (field.valueAsNumber !== value) field.value = value;
    plot.place(value);
    if (!asking) ask();
  }

  // One request at a time, each for the latest place, however fast the threshold moves.
  async function ask() {
    table.ariaBusy = asking = true;
    try {
      let asked, tails;
      while (asked !== threshold) {
        asked = threshold;
        tails = await figures("probabilities", series, { axis, threshold }, signal);
        tails.forEach((sides, i) => rows[i].show(sides));
      }
      plot.place(
        threshold,
        tails.map(({ below }) => below),
      );
      trouble.replaceChildren();
    } catch (error) {
      for (const row of rows) row.show({});
      if (!signal.aborted) trouble.replaceChildren(failure(error.message));
    }
    table.ariaBusy = asking = false;
  }

  const [lo, hi] = plot.domain;
  const kept = lo <= choices.threshold && choices.threshold <= hi;
  const median = series[0].quantiles[1];
  move(kept ? choices.threshold : isPoint(series[0]) ? median : plot.snap(median));
  const entry = html("label", { class: "picker" }, html("span", {}, "Threshold t"), field);
  const hint = html("span", { class: "note" }, "or drag it in the plot");
  return [
    plot.element,
    html("p", { class: "controls" }, entry, hint),
    html("div", { class: "wide" }, table),
    trouble,
  ];
}

function statistics({ name, summary, quantiles, unit }, index) {
  const ends = extent(quantiles);
  const sides = [0, 1].map(() => html("td", { class: "probability" }));
  const element = html(
    "tr",
    {},
    html("th", { scope: "row", class: `series-${index}` }, html("i", { class: "swatch" }), name),
    sides,
    html("td", {}, withUnit(summary, unit)),
    html("td", {}, ends.map((x) => resolved(x, roundStep(ends, 100))).join(" to ")),
  );
  function show({ below, above }) {
    sides[0].textContent = below === undefined ? "" : probability(below, above);
    sides[1].textContent = above === undefined ? "" : probability(above, below);
  }
  return { element, show };
}
