// One axis of a distribution, with those of its row that the user lays over it.

import { html, svg } from "../dom.js";
import { figures } from "../server.js";
import { axisPicker } from "./dimensions.js";
import { Slot } from "./slot.js";
import { thresholdView } from "./threshold.js";

const MOST_OVERLAID = 6;

/** `choices` holds what the user picked, and carries it over to the column's other rows. */
export function comparison(chosen, others, choices, lifetime) {
  const [curves, divergences] = [new Slot(lifetime), new Slot(lifetime)];
  const picker = axisPicker(chosen, "Marginal of", 0, () => curves.load(drawCurves));
  const boxes = others.map(({ name }) =>
    html("input", { type: "checkbox", checked: choices.overlaid.has(name), onchange: overlay }),
  );
  const series = () => [chosen, ...others.filter((_, i) => boxes[i].checked)];

  function overlay() {
    choices.overlaid = new Set(series().map(({ name }) => name));
    load();
  }

  function load() {
    for (const box of boxes) box.disabled = !box.checked && series().length === MOST_OVERLAID;
    curves.load(drawCurves);
    divergences.load((signal) => divergenceTable(series(), signal));
  }

  async function drawCurves(signal) {
    const axis = picker.select.selectedIndex;
    const shown = series().filter(({ dimensions }) => axis < dimensions);
    const profiles = await figures("curves", shown, { axis }, signal);
    const flawed = profiles.findIndex(({ error }) => error);
    if (flawed >= 0) throw new Error(`${shown[flawed].name}: ${profiles[flawed].error}`);
    return thresholdView(
      shown.map((each, i) => ({ ...each, ...profiles[i] })),
      axis,
      choices,
      signal,
    );
  }

  load();
  const chips = others.map(({ name }, i) => html("label", { class: "chip" }, boxes[i], name));
  return html(
    "section",
    {},
    html(
      "p",
      { class: "controls" },
      chosen.dimensions > 1 && picker.element,
      chips.length > 0 && [html("span", { class: "note" }, "Overlay"), chips],
    ),
    curves.element,
    divergences.element,
  );
}

async function divergenceTable(series, signal) {
  if (series.length < 2) return [];
  const answers = await figures("divergences", series, {}, signal);
  const pairs = series.flatMap((a, i) => series.slice(i + 1).map((b) => `${a.name} and ${b.name}`));
  function row({ jsd, error }, i) {
    const value = error
      ? html("td", { class: "note", colspan: 2 }, error)
      : [
          html(
            "td",
            {},
            svg(
              "svg",
              { class: "gauge", width: 96, height: 6, "aria-hidden": "true" },
              svg("rect", { width: `${(100 * jsd) / Math.LN2}%`, height: 6 }),
            ),
          ),
          html("td", { class: "number" }, html("b", {}, jsd.toFixed(3))),
        ];
    return html("tr", {}, html("th", { scope: "row" }, pairs[i]), value);
  }
  const whole = series[0].dimensions > 1 ? ", over all dimensions" : "";
  const caption = html("caption", {}, `Jensen-Shannon divergence${whole}, from 0 to ln 2`);
  return [html("table", { class: "divergences" }, caption, answers.map(row))];
}
