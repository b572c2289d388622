// Density as colour. It fades out towards zero, so one ramp serves the light and the dark page.

import { html } from "../dom.js";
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
  Object.assign(canvas.style, { left: px(left), top: px(top), width: px(width), height: px(height) });
  return canvas;
}

/** The key to the colours, and beside it a place that says what is under the pointer. */
export function legend(top, { capped = false } = {}) {
  const readout = html("span", { class: "readout" });
  const ramp = paint(96, 1, (column) => column / 95);
  const end = `${significant(top, 3)}${capped ? " or more" : ""}`;
  return { readout, caption: html("figcaption", {}, html("span", {}, "Density 0", ramp, end), readout) };
}
