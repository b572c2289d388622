// Densities above their CDFs, with a threshold through both that the pointer or the keys move.

import { set, svg } from "../dom.js";
import { resolved } from "../numbers.js";
import { bottomAxis, label, leftAxis, pointOf, responsive, widest } from "./axes.js";
import { extent, isPoint, outline, points, roundStep, scale, ticks } from "./scale.js";
import { spike } from "./spike.js";

const DENSITY = [216, 26]; // the bottom and the top of each plot, in pixels
const CDF = [372, 252];
const HEIGHT = 396;
const KEYS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -10, PageUp: 10 };

export class CurvePlot {
  #curves;
  #onMove;
  #threshold;
  #below = [];
  #drawn = null;

  /** `onMove` hears where the user puts the threshold. */
  constructor(curves, onMove) {
    this.#curves = curves;
    this.#onMove = onMove;
    this.domain = domainOf(curves);
    this.step = roundStep(this.domain, 400);
    this.element = responsive((width) => [this.#draw(width)]);
  }

  /** The nearest round number within the plot. */
  snap(value) {
    const [lo, hi] = this.domain;
    const steps = Math.round(Math.min(Math.max(value, lo), hi) / this.step);
    return Number(resolved(steps * this.step, this.step));
  }

  /** `below` has each curve's probability at the threshold, once the server has said it. */
  place(threshold, below = []) {
    this.#threshold = threshold;
    this.#below = below;
    if (!this.#drawn) return;
    const { x, cdf, slider, shade, dots } = this.#drawn;
    const [left, right] = x.range;
    const at = Math.min(Math.max(x(threshold), left), right);
    set(slider, { transform: `translate(${at})`, "aria-valuenow": threshold });
    set(shade, { width: at });
    dots.forEach((dot, i) =>
      set(dot, { cy: cdf(below[i] ?? 0), r: below[i] === undefined ? 0 : 4 }),
    );
  }

  #draw(width) {
    const curves = this.#curves;
    const heights = curves.flatMap((curve) => (isPoint(curve) ? [] : curve.density));
    const density = scale([0, heights.length ? 1.04 * extent(heights)[1] : 1], DENSITY);
    const cdf = scale([0, 1], CDF);
    const marks = heights.length ? ticks(density.domain, 5) : [];
    const x = scale(this.domain, [Math.max(widest(marks), 21) + 10, width - 16]);

    const series = (draw) =>
      curves.map((curve, i) => svg("g", { class: `series-${i}` }, draw(curve)));
    const area = (curve) =>
      isPoint(curve)
        ? spike(x(curve.x[0]), [DENSITY[0], DENSITY[1] + 8])
        : svg("polyline", { class: "density", points: outline(curve, x, density) });
    const rise = (curve) =>
      svg("polyline", { class: "cdf", points: points(...levelled(curve, this.domain), x, cdf) });
    const shade = svg("svg", { class: "shade", height: HEIGHT }, series(area)); // clips to its width
    const dots = curves.map((_, i) => svg("circle", { class: `dot series-${i}` }));
    const slider = this.#slider(dots);
    const drag = (event) => {
      if (event.buttons === 1) this.#onMove(this.snap(x.invert(pointOf(event)[0])));
    };
    const grab = (event) => {
      event.preventDefault();
      event.currentTarget.setPointerCapture(event.pointerId);
      slider.focus({ preventScroll: true, focusVisible: false });
      drag(event);
    };
    const picture = svg(
      "svg",
      {
        class: "curves",
        width,
        height: HEIGHT,
        role: "group",
        "aria-label": "Density and CDF",
        onpointerdown: grab,
        onpointermove: drag,
      },
      [bottomAxis(x, density, { labelled: false }), leftAxis(x, density, marks)],
      [bottomAxis(x, cdf), leftAxis(x, cdf, ticks([0, 1], 2))],
      label(x.range[0], DENSITY[1] - 10, "start", "Density", { class: "title" }),
      label(x.range[0], CDF[1] - 10, "start", "CDF", { class: "title" }),
      [shade, series(area), series(rise), slider],
    );
    this.#drawn = { x, cdf, slider, shade, dots };
    this.place(this.#threshold, this.#below);
    return picture;
  }

  #slider(dots) {
    const [lo, hi] = this.domain;
    const onkeydown = (event) => {
      const target =
        { Home: lo, End: hi }[event.key] ?? this.#threshold + KEYS[event.key] * this.step;
      if (Number.isNaN(target)) return;
      event.preventDefault();
      this.#onMove(this.snap(target));
    };
    const middle = (DENSITY[0] + CDF[1]) / 2;
    return svg(
      "g",
      {
        class: "threshold",
        role: "slider",
        tabindex: 0,
        "aria-label": "Threshold",
        "aria-valuemin": lo,
        "aria-valuemax": hi,
        onkeydown,
      },
      svg("line", { y1: DENSITY[1], y2: CDF[0] }),
      svg("rect", { x: -13, y: middle - 8, width: 26, height: 16, rx: 8 }),
      svg("path", { d: `M-3 ${middle - 4}l-5 4 5 4zM3 ${middle - 4}l5 4-5 4z` }),
      dots,
    );
  }
}

/** All the curves, with room on both sides of an exact value to show its CDF's step. */
function domainOf(curves) {
  const ends = curves.flatMap((curve) => extent(curve.x));
  const [lo, hi] = extent(ends);
  const margin = (hi - lo || Math.abs(lo) || 10) / 10;
  const around = curves.filter(isPoint).flatMap(({ x }) => [x[0] - margin, x[0] + margin]);
  return extent([...ends, ...around]);
}

/** A CDF runs level to the ends of the plot, unless its curve stops short of a pole or a tail. */
function levelled({ x, cdf }, [lo, hi]) {
  const [first, last] = [cdf[0], cdf.at(-1)];
  return [
    [first < 1e-3 ? lo : x[0], ...x, last > 1 - 1e-3 ? hi : x.at(-1)],
    [first, ...cdf, last],
  ];
}
