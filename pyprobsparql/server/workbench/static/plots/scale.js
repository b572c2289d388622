// From numbers to pixels, and the round numbers along an axis.

import { resolved } from "../numbers.js";

export const extent = (numbers) =>
  numbers.reduce(([lo, hi], x) => [Math.min(lo, x), Math.max(hi, x)], [Infinity, -Infinity]);

/** The linear map from `domain` to `range`. A domain of one point lands in the middle. */
export function scale(domain, range) {
  const [lo, hi] = domain;
  const [start, end] = range;
  const map = (x) => start + (hi > lo ? (x - lo) / (hi - lo) : 0.5) * (end - start);
  const invert = (pixel) => lo + ((pixel - start) / (end - start)) * (hi - lo);
  return Object.assign(map, { domain, range, invert });
}

/** The least of 1, 2 and 5 times a power of ten that cuts the domain into at most `count` steps. */
export function roundStep([lo, hi], count) {
  const rough = (hi - lo) / count || Math.abs(lo) * 1e-15 || 1;
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= rough * (1 - 1e-9));
}

export function ticks(domain, count) {
  const step = roundStep(domain, count);
  const first = Math.ceil(domain[0] / step - 1e-9);
  const length = Math.min(Math.floor(domain[1] / step + 1e-9) - first, count) + 1;
  const values = Array.from({ length }, (_, i) => (first + i) * step);
  return values.map((value) => ({ value, label: resolved(value, step) }));
}

/** The `points` of an SVG polyline. */
export const points = (xs, ys, x, y) =>
  xs.map((value, i) => `${x(value).toFixed(2)},${y(ys[i]).toFixed(2)}`).join(" ");

/** Those of a density, which starts and ends on the baseline. */
export const outline = ({ x: xs, density }, x, y) =>
  points([xs[0], ...xs, xs.at(-1)], [0, ...density, 0], x, y);

/** An exact value has all its probability at one place, and no density. */
export const isPoint = ({ x }) => x[0] === x.at(-1);
