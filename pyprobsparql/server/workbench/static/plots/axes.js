// The frame of a plot.

import { html, svg } from "../dom.js";
import { ticks } from "./scale.js";

export const LETTER = 7; // pixels: the width of a digit in a label

export const label = (x, y, anchor, text, attributes = {}) =>
  svg("text", { x, y, "text-anchor": anchor, ...attributes }, text);

export const widest = (marks) => LETTER * Math.max(0, ...marks.map((mark) => mark.label.length));

/** As many ticks as have room for their labels, side by side. */
function ticksAcross({ domain, range }) {
  const room = widest(ticks(domain, 10)) + 24;
  return ticks(domain, Math.max(Math.min(Math.floor((range[1] - range[0]) / room), 10), 2));
}

export function bottomAxis(x, y, { labelled = true } = {}) {
  const [y1, y2] = y.range;
  return ticksAcross(x).map(({ value, label: text }) => [
    svg("line", { class: "gridline", x1: x(value), x2: x(value), y1, y2 }),
    labelled && label(x(value), y1 + 17, "middle", text),
  ]);
}

export function leftAxis(x, y, marks) {
  const [x1, x2] = x.range;
  return [
    marks.map(({ value, label: text }) => [
      svg("line", { class: "gridline", x1, x2, y1: y(value), y2: y(value) }),
      label(x1 - 7, y(value) + 4, "end", text),
    ]),
    svg("line", { class: "rule", x1, x2, y1: y.range[0], y2: y.range[0] }),
  ];
}

/** A figure that holds what `draw(width)` gives, and is drawn anew when its width changes. */
export function responsive(draw) {
  const figure = html("figure", { class: "plot" });
  let drawn;
  const observer = new ResizeObserver(() =>
    requestAnimationFrame(() => {
      const width = figure.clientWidth;
      if (!figure.isConnected) observer.disconnect();
      else if (width !== drawn) figure.replaceChildren(...draw((drawn = width)));
    }),
  );
  observer.observe(figure);
  return figure;
}

/** Where a pointer event is, in the pixels of the picture that hears it. */
export function pointOf({ clientX, clientY, currentTarget }) {
  const { left, top } = currentTarget.getBoundingClientRect();
  return [clientX - left, clientY - top];
}
