// Density as colour. It fades out towards zero, so one ramp serves the light and the dark page.

import { html, svg } from "../dom.js";
import { significant } from "../numbers.js";

const STOPS = [
  [58, 110, 205, 0],
  [58, 110, 205, 170],
  [40, 150, 195, 240],
  [70, 200, 150, 255],
  [250, 226, 80, 255],
];

/** Red, green, blue and alpha. The square root keeps a broad component visible beside a spike. */
function colour(share) {
  const place = Math.sqrt(Math.min(share, 1)) * (STOPS.length - 1);
  const i = Math.min(Math.floor(place), STOPS.length - 2);
  return STOPS[i].map((channel, k) => channel + (place - i) * (STOPS[i + 1][k] - channel));
}

/**
 * The density at the top of the ramp, for pixels that cover this area. A spike or a pole is capped
 * where it would wash out a rest that holds a tenth of the mass or more.
 */
export function ceiling(pixels, area) {
  const sorted = Float64Array.from(pixels).sort();
  const rest = sorted.subarray(0, Math.ceil(0.99 * sorted.length));
  const mass = (rest.reduce((sum, density) => sum + density) * area) / sorted.length;
  const capped = mass >= 0.1 && sorted.at(-1) > 20 * rest.at(-1);
  return { top: (capped ? rest : sorted).at(-1), peak: sorted.at(-1) };
}

/** A canvas whose pixels show `shareAt(column, row)` of the top of the ramp. */
export function paint(width, height, shareAt) {
  const image = new ImageData(width, height);
  for (let row = 0; row < height; row++) {
    for (let column = 0; column < width; column++) {
      image.data.set(colour(shareAt(column, row) || 0), 4 * (row * width + column));
    }
  }
  const canvas = html("canvas", { width, height });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

/** Lay a canvas under a picture, at these pixels of it. */
export function lay(canvas, left, top, width, height) {
  const px = (value) => `${value}px`;
  Object.assign(canvas.style, {
    left: px(left),
    top: px(top),
    width: px(width),
    height: px(height),
  });
  return canvas;
}

export const meanMark = (cx, cy) => svg("circle", { class: "mean", cx, cy, r: 3.5 });

/** The key to the colours, and beside it a place that says what is under the pointer. */
export function legend({ top, peak }) {
  const readout = html("span", { class: "readout" });
  const ramp = paint(96, 1, (column) => column / 95);
  const end = `${significant(top, 3)}${peak > top ? `, up to ${significant(peak, 3)}` : ""}`;
  const keys = [
    html("span", {}, "Density 0", ramp, end),
    html("span", {}, svg("svg", { width: 10, height: 10 }, meanMark(5, 5)), "mean"),
  ];
  return { readout, caption: html("figcaption", {}, keys, readout) };
}
