// Parts against their limits: a density for each, on one axis, coloured where it lies outside.

import { svg } from "../dom.js";
import { probability } from "../numbers.js";
import { LETTER, bottomAxis, label, responsive } from "./axes.js";
import { extent, isPoint, outline, scale } from "./scale.js";
import { spike } from "./spike.js";

const [PITCH, TOP, RIGHT] = [34, 42, 66]; // pixels
const MARGIN = 0.04; // of the axis, at each end

/** Each part has a `name`, a `curve`, its chance `within`, and a `lower` or an `upper` limit. */
export function limitsChart(parts, title) {
  const ends = parts.flatMap(({ curve, lower, upper }) => [...extent(curve.x), lower, upper]);
  const [lo, hi] = extent(ends.filter(Number.isFinite));
  const domain = [lo - MARGIN * (hi - lo), hi + MARGIN * (hi - lo)];
  const bottom = TOP + PITCH * parts.length;

  return responsive((width) => {
    const longest = Math.max(...parts.map(({ name }) => name.length));
    const letters = Math.min(longest, Math.floor(width / 4 / LETTER));
    const x = scale(domain, [LETTER * (letters + 2), width - RIGHT]);

    function row({ name, summary, curve, within, lower, upper }, i) {
      const [y1, y2] = [TOP + PITCH * i, TOP + PITCH * (i + 1)];
      const [from, to] = [x(lower ?? domain[0]), x(upper ?? domain[1])];
      const y = scale([0, extent(curve.density)[1]], [y2 - 3, y1 + 4]);
      const shape = () =>
        isPoint(curve)
          ? spike(x(curve.x[0]), y.range)
          : svg("polyline", { class: "density", points: outline(curve, x, y) });
      // A nested picture clips what it holds.
      const between = (start, end, kind) => {
        const box = { x: start, y: y1, width: Math.max(end - start, 0), height: PITCH };
        return svg("svg", { class: kind, ...box, viewBox: Object.values(box).join(" ") }, shape());
      };
      const short = name.length > letters ? `${name.slice(0, letters - 1)}…` : name;
      return svg(
        "g",
        { class: `part ${within < 0.5 ? "out" : ""}` },
        svg("title", {}, `${name}: ${summary}`),
        svg("rect", {
          class: "zone",
          x: from,
          y: y1,
          width: Math.max(to - from, 0),
          height: PITCH,
        }),
        svg("line", { class: "rule", x1: x.range[0], x2: x.range[1], y1: y2 - 3, y2: y2 - 3 }),
        between(x.range[0], from, "beyond"),
        between(to, x.range[1], "beyond"),
        between(from, to, "series-0"),
        [lower, upper]
          .filter(Number.isFinite)
          .map((limit) => svg("line", { class: "limit", x1: x(limit), x2: x(limit), y1, y2 })),
        label(x.range[0] - 8, y2 - 10, "end", short, { class: "name" }),
        label(width, y2 - 10, "end", probability(within, 1 - within), { class: "chance" }),
      );
    }

    const mark = (side, anchor) => {
      const limit = parts[0][side];
      const shared = Number.isFinite(limit) && parts.every((part) => part[side] === limit);
      return shared && label(x(limit), TOP - 6, anchor, String(limit), { class: "name" });
    };
    return [
      svg(
        "svg",
        { class: "limits", width, height: bottom + 24, role: "img", "aria-label": title },
        label(0, 12, "start", title, { class: "title" }),
        label(width, 12, "end", "P(within)", { class: "title" }),
        bottomAxis(x, scale([0, 1], [bottom, TOP])),
        mark("lower", "end"),
        mark("upper", "start"),
        parts.map(row),
      ),
    ];
  });
}
