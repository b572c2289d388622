// The axis that small curves share, so that the eye can compare them from cell to cell.

import { extent, isPoint, roundStep } from "../plots/scale.js";

/** With less than this share of the axis, a typical curve is a line that shows no shape. */
const NARROWEST = 1 / 16;

/** Measures the curves of one column that have been in view. */
export class Ruler {
  reach = [];
  #seen = new WeakSet();
  #count = 0;
  #logWidths = 0;
  #scalar = true;

  add(sketch) {
    if (!sketch?.curves || this.#seen.has(sketch)) return;
    this.#seen.add(sketch);
    const { x } = sketch.curves[0];
    this.reach = extent([...this.reach, x[0], x.at(-1)]);
    this.#scalar &&= sketch.dimensions === 1;
    if (isPoint({ x })) return; // it has no shape to lose
    this.#logWidths += Math.log(x.at(-1) - x[0]);
    this.#count++;
  }

  suits([lo, hi]) {
    const typical = this.#count ? Math.exp(this.#logWidths / this.#count) : Infinity;
    return this.#scalar && hi > lo && typical >= NARROWEST * (hi - lo);
  }
}

/**
 * Each column's axis, or null where each curve is better drawn over its own. Columns that overlap
 * get the same one: on two axes that differ a little, curves that disagree can look alike.
 */
export function domainsOf(rulers) {
  const groups = [];
  const usable = rulers.filter((ruler) => ruler.suits(ruler.reach));
  for (const ruler of usable.sort((a, b) => a.reach[0] - b.reach[0])) {
    const last = groups.at(-1);
    const overlaps = last && ruler.reach[0] < reachOf(last)[1];
    const joined = overlaps && [...last, ruler];
    if (overlaps && joined.every((each) => each.suits(reachOf(joined)))) last.push(ruler);
    else groups.push([ruler]);
  }
  return rulers.map((ruler) => {
    const group = groups.find((members) => members.includes(ruler));
    return group ? rounded(reachOf(group)) : null;
  });
}

const reachOf = (rulers) => extent(rulers.flatMap(({ reach }) => reach));

/** Round ends are easy to read, and seldom move as more rows come into view. */
function rounded([lo, hi]) {
  const step = roundStep([lo, hi], 20);
  return Object.assign([Math.floor(lo / step) * step, Math.ceil(hi / step) * step], { step });
}
