// The joint density of two axes.

import { svg } from "../dom.js";
import { resolved, significant } from "../numbers.js";
import { bottomAxis, label, leftAxis, pointOf, responsive, widest } from "./axes.js";
import { ceiling, lay, legend, meanMark, paint } from "./colours.js";
import { extent, roundStep, scale, ticks } from "./scale.js";

const [TOP, BELOW] = [26, 40];

export function heatMap({ x: xs, y: ys, density, mean }, names) {
  return responsive((width) => {
    const height = Math.round(Math.min(0.8 * width, 380));
    const y = scale(extent(ys), [height - BELOW, TOP]);
    const marks = ticks(y.domain, 7);
    const x = scale(extent(xs), [widest(marks) + 10, width - 16]);
    const [left, right] = x.range;

    const columns = cellsByPixel(xs, x, left, right);
    const rows = cellsByPixel(ys, y, TOP, height - BELOW);
    const densest = (is, js) => Math.max(...is.flatMap((i) => js.map((j) => density[i][j])));
    const pixels = columns.map((is) => rows.map((js) => densest(is, js)));
    const ramp = ceiling(pixels.flat(), (xs.at(-1) - xs[0]) * (ys.at(-1) - ys[0]));
    const canvas = paint(columns.length, rows.length, (i, j) => pixels[i][j] / ramp.top);

    const { caption, readout } = legend(ramp);
    const place = (axis, pixel) => resolved(axis.invert(pixel), roundStep(axis.domain, 500));
    function onpointermove(event) {
      const [px, py] = pointOf(event).map(Math.floor);
      const value = pixels[px - left]?.[py - TOP];
      readout.textContent =
        value === undefined ? "" : `${significant(value, 3)} at (${place(x, px)}, ${place(y, py)})`;
    }
    const picture = svg(
      "svg",
      {
        class: "heat-map",
        width,
        height,
        role: "img",
        "aria-label": `Heat map of ${names.join(" and ")}`,
        onpointermove,
      },
      [bottomAxis(x, y), leftAxis(x, y, marks)],
      label(left, TOP - 10, "start", `↑ ${names[1]}`, { class: "title" }),
      label(right, height - 5, "end", `${names[0]} →`, { class: "title" }),
      meanMark(x(mean[0]), y(mean[1])),
    );
    return [lay(canvas, left, TOP, columns.length, rows.length), picture, caption];
  });
}

/** The cells that touch each pixel. A cell may be narrower than a pixel, and must still show. */
function cellsByPixel(edges, axis, start, end) {
  const pixels = Array.from({ length: end - start }, () => []);
  for (let cell = 0; cell + 1 < edges.length; cell++) {
    const [from, to] = extent([axis(edges[cell]) - start, axis(edges[cell + 1]) - start]);
    for (let pixel = Math.floor(from); pixel <= to; pixel++) pixels[pixel]?.push(cell);
  }
  return pixels;
}
