// Names for a distribution's axes, which count from 0 as in prob:marginal, and a picker among them.

import { html } from "../dom.js";

export const axisName = ({ shares }, axis) => `${shares ? "share" : "dimension"} ${axis}`;

export function axisPicker(distribution, caption, chosen, onchange) {
  const options = Array.from({ length: distribution.dimensions }, (_, axis) =>
    html("option", { selected: axis === chosen }, axisName(distribution, axis)),
  );
  const select = html("select", { onchange, "aria-label": caption }, options);
  return { select, element: html("label", { class: "picker" }, html("span", {}, caption), select) };
}
