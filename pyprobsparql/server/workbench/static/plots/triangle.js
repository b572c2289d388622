// The density of three shares that sum to one. Each share is greatest at its own corner.

import { svg } from "../dom.js";
import { resolved, significant } from "../numbers.js";
import { label, pointOf, responsive } from "./axes.js";
import { ceiling, lay, legend, meanMark, paint } from "./colours.js";
import { roundStep, ticks } from "./scale.js";

const [TOP, BELOW, BESIDE] = [30, 44, 44];
// Where the labels of each share's ticks stand: how far from the edge, and how they are anchored.
const LABELS = [
  [-8, 2, "end"],
  [0, 17, "middle"],
  [8, 2, "start"],
];

export function triangle({ floor, density, mean }, names) {
  const size = 1 - floor[0] - floor[1] - floor[2];
  const cells = density.length;
  const ramp = ceiling(density.flat(), size ** 2);

  return responsive((width) => {
    const side = Math.min(width - 2 * BESIDE, 400);
    const tall = (side * Math.sqrt(3)) / 2;
    const left = (width - side) / 2;
    // From weights on the corners, which sum to one, to pixels.
    const at = ([, second, third]) => [
      left + side * (second + third / 2),
      TOP + tall * (1 - third),
    ];
    const corners = [at([1, 0, 0]), at([0, 1, 0]), at([0, 0, 1])];

    function gridline(share, { value, label: text }) {
      const weight = (value - floor[share]) / size;
      const [[x1, y1], [x2, y2]] = [2, 1].map((turn) =>
        at(
          [0, 1, 2].map((i) => (i === share ? weight : i === (share + turn) % 3 ? 1 - weight : 0)),
        ),
      );
      const [dx, dy, anchor] = LABELS[share];
      const nearCorner = weight < 0.04 || weight > 0.96;
      return (
        !nearCorner && [
          svg("line", { class: "gridline", x1, y1, x2, y2 }),
          label(x1 + dx, y1 + dy, anchor, text),
        ]
      );
    }

    const { caption, readout } = legend(ramp);
    function onpointermove(event) {
      const [px, py] = pointOf(event);
      const [across, up] = [(px - left) / side, 1 - (py - TOP) / tall];
      const weights = [1 - across - up / 2, across - up / 2, up];
      readout.textContent = "";
      if (weights.some((weight) => weight <= 0)) return;
      const shares = weights.map((w, i) =>
        resolved(floor[i] + size * w, roundStep([0, size], 100)),
      );
      const value = density[Math.floor(across * cells)][Math.floor(up * cells)];
      readout.textContent = `${significant(value, 3)} at (${shares.join(", ")})`;
    }

    const title = { class: "title" };
    const picture = svg(
      "svg",
      {
        class: "triangle",
        width,
        height: TOP + tall + BELOW,
        role: "img",
        "aria-label": `Triangle of ${names.join(", ")}`,
        onpointermove,
      },
      floor.map((least, share) =>
        ticks([least, least + size], 5).map((tick) => gridline(share, tick)),
      ),
      svg("polygon", { class: "rule", points: corners.join(" ") }),
      label(corners[0][0], TOP + tall + 34, "middle", names[0], title),
      label(corners[1][0], TOP + tall + 34, "middle", names[1], title),
      label(corners[2][0], TOP - 10, "middle", names[2], title),
      meanMark(...at(mean.map((share, i) => (share - floor[i]) / size))),
    );
    const canvas = paint(
      cells,
      cells,
      (column, row) => density[column][cells - 1 - row] / ramp.top,
    );
    canvas.className = "simplex";
    return [lay(canvas, left, TOP, side, tall), picture, caption];
  });
}
