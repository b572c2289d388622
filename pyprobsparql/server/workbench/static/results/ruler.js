// The axis that a column's small curves share, so that the eye can compare them down the column.

import { extent, roundStep } from "../plots/scale.js";

/** With less than this share of the axis, a typical curve is a line that shows no shape. */
const NARROWEST = 1 / 16;

export class Ruler {
  #seen = new WeakSet();
  #reach = [Infinity, -Infinity];
  #count = 0;
  #logWidths = 0;
  #possible = true;

  add(sketch) {
    if (!sketch?.curves || this.#seen.has(sketch)) return;
    this.#seen.add(sketch);
    const { x } = sketch.curves[0];
    this.#reach = extent([...this.#reach.filter(Number.isFinite), x[0], x.at(-1)]);
    this.#logWidths += Math.log(x.at(-1) - x[0]);
    this.#count++;
    this.#possible &&= sketch.dimensions === 1;
  }

  /** It covers all curves seen so far, or is null if each is better drawn over its own. */
  get domain() {
    const [lo, hi] = this.#reach;
    const typical = Math.exp(this.#logWidths / this.#count);
    if (!(this.#possible && typical >= NARROWEST * (hi - lo))) return null;
    const step = roundStep(this.#reach, 10); // round ends are readable, and seldom move
    return Object.assign([Math.floor(lo / step) * step, Math.ceil(hi / step) * step], { step });
  }
}
