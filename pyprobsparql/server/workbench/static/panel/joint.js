// Two axes together: a heat map, or for shares, a triangle.

import { html } from "../dom.js";
import { heatMap } from "../plots/heatmap.js";
import { triangle } from "../plots/triangle.js";
import { figures } from "../server.js";
import { axisName, axisPicker } from "./dimensions.js";
import { Slot } from "./slot.js";

export function joint(distribution, lifetime) {
  const { shares, dimensions } = distribution;
  const slot = new Slot(lifetime);
  const captions = shares ? ["Left", "Right"] : ["Across", "Up"];
  const pickers = captions.map((caption, axis) => axisPicker(distribution, caption, axis, pick));
  let axes = [0, 1];

  function pick() {
    const picked = pickers.map(({ select }) => select.selectedIndex);
    axes = picked[0] === picked[1] ? axes.toReversed() : picked; // taking the other's axis swaps them
    pickers.forEach(({ select }, i) => (select.selectedIndex = axes[i]));
    slot.load(draw);
  }

  async function draw(signal) {
    const [across, up] = axes;
    const [surface] = await figures("surfaces", [distribution], { across, up }, signal);
    if (surface.error) throw new Error(surface.error);
    const names = [across, up].map((axis) => axisName(distribution, axis));
    if (!shares) return [heatMap(surface, names)];
    return [
      triangle(surface, [...names, dimensions === 3 ? axisName(distribution, 2) : "the rest"]),
    ];
  }

  slot.load(draw);
  const choice = dimensions > (shares ? 3 : 2) && pickers.map(({ element }) => element);
  return html("section", {}, choice && html("p", { class: "controls" }, choice), slot.element);
}
