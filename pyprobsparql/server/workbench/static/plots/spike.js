// The mark of an exact value, in place of a density: a stem with a head.

import { svg } from "../dom.js";

const HEAD = 2; // pixels

export const spike = (x, [bottom, top]) =>
  svg(
    "g",
    { class: "spike" },
    svg("line", { x1: x, x2: x, y1: bottom, y2: top + HEAD }),
    svg("circle", { cx: x, cy: top + HEAD, r: HEAD }),
  );
