// The shares of a budget: as a bar for each input, and as one strip that fits in a cell.

import { svg } from "../dom.js";
import { percent } from "../numbers.js";
import { sumOfShares } from "../results/budgets.js";
import { LETTER, label, responsive } from "./axes.js";
import { scale, ticks } from "./scale.js";

const [PITCH, THICKNESS, TOP] = [26, 16, 24]; // pixels
const [STRIP_WIDTH, STRIP_HEIGHT] = [112, 12];
const MOST_BARS = 12;
const COLOURS = 6;

/** The largest inputs have colours of their own, and the others share the last. */
export const seriesOf = (rank) => `series-${Math.min(rank, COLOURS - 1)}`;

export function barChart(inputs) {
  const bars = largest(inputs, MOST_BARS);
  const bottom = TOP + PITCH * bars.length;
  return responsive((width) => {
    const longest = Math.max(...bars.map(({ name }) => name.length));
    const letters = Math.min(longest, Math.floor(width / 3 / LETTER));
    const left = LETTER * (letters + 2);
    const x = scale([0, Math.max(1, ...bars.map(({ share }) => share))], [left, width - 44]);
    const tick = ({ value }) => [
      svg("line", { class: "gridline", x1: x(value), x2: x(value), y1: TOP, y2: bottom }),
      label(x(value), bottom + 17, "middle", percent(value)),
    ];
    const bar = ({ name, share }, rank) => {
      const [middle, end] = [TOP + PITCH * (rank + 0.5), x(Math.max(share, 0))];
      const box = { x: left, y: middle - THICKNESS / 2, width: end - left, height: THICKNESS };
      const short = name.length > letters ? `${name.slice(0, letters - 1)}…` : name;
      return svg(
        "g",
        {},
        svg("title", {}, name),
        label(left - 8, middle + 4, "end", short, { class: "name" }),
        svg("rect", { class: `bar ${seriesOf(rank)}`, ...box }),
        label(end + 6, middle + 4, "start", percent(share)),
      );
    };
    const title = "Share of the variance";
    return [
      svg(
        "svg",
        { class: "bars", width, height: bottom + 24, role: "img", "aria-label": title },
        label(left, TOP - 10, "start", title, { class: "title" }),
        ticks(x.domain, 5).map(tick),
        bars.map(bar),
        svg("line", { class: "rule", x1: left, x2: left, y1: TOP, y2: bottom }),
      ),
    ];
  });
}

/** What stays empty is the variance that no input explains alone. */
export function strip(inputs) {
  const x = scale([0, Math.max(sumOfShares(inputs), 1)], [0, STRIP_WIDTH]);
  let before = 0;
  const parts = largest(inputs, COLOURS).map(({ share }, rank) => {
    const box = { x: before, width: x(Math.max(share, 0)), height: STRIP_HEIGHT };
    before += box.width;
    return svg("rect", { class: `bar ${seriesOf(rank)}`, ...box });
  });
  const size = { width: STRIP_WIDTH, height: STRIP_HEIGHT };
  return svg("svg", { class: "strip", ...size, "aria-hidden": "true" }, parts);
}

/** At most `count` inputs, of which the last stands for all that are left. */
function largest(inputs, count) {
  if (inputs.length <= count) return inputs;
  const rest = inputs.slice(count - 1);
  const share = rest.some((input) => input.share !== null) ? sumOfShares(rest) : null;
  return [...inputs.slice(0, count - 1), { name: `${rest.length} others`, share }];
}
