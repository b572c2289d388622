// A density that fits in a cell: one small curve for each of the first axes.

import { svg } from "../dom.js";
import { extent, isPoint, outline, scale } from "./scale.js";
import { spike } from "./spike.js";

const [WIDTH, HEIGHT, GAP] = [112, 26, 6];

export function sparkline(curves, domain) {
  const each = (WIDTH + GAP) / curves.length;
  const shapes = curves.map((curve, i) => {
    const [x1, x2] = [i * each, (i + 1) * each - GAP];
    const x = scale(domain ?? extent(curve.x), [x1, x2]);
    const y = scale([0, extent(curve.density)[1]], [HEIGHT - 1, 1]);
    return [
      svg("line", { class: "rule", x1, x2, y1: HEIGHT - 0.5, y2: HEIGHT - 0.5 }),
      isPoint(curve)
        ? spike(x(curve.x[0]), y.range)
        : svg("polyline", { class: "density", points: outline(curve, x, y) }),
    ];
  });
  const attributes = { class: "sparkline series-0", width: WIDTH, height: HEIGHT };
  return svg("svg", { ...attributes, "aria-hidden": "true" }, shapes);
}
