// What an import would make, or has made: its counts, its warnings and its first distributions.

import { html } from "../dom.js";
import { counted, whole } from "../numbers.js";
import { cellContent } from "../results/cells.js";
import { Ruler, domainsOf } from "../results/ruler.js";
import { labeller } from "../results/terms.js";
import { symbolOf } from "../results/units.js";
import { batchOf, figures } from "../server.js";

const MOST_DRAWN = 60;

export const countsOf = ({ parts, measurements }) =>
  `${counted(measurements, "measurement")} of ${counted(parts, "part")}`;

/** Each begins with the file's name, which the dialog has said already. */
export const warningsOf = ({ notes }, { name }) =>
  notes.map((note) => {
    const text = note.startsWith(name) ? note.slice(name.length).replace(/^[,:] /, "") : note;
    return html("p", { class: "warning" }, text);
  });

export async function previewView(preview, file, signal) {
  const { measured, onlyRows, command } = preview;
  const each = Math.max(Math.floor(MOST_DRAWN / measured.length), 1);
  const literals = batchOf(
    measured.flatMap(({ examples }) => examples.slice(0, each)),
    MOST_DRAWN,
  );
  const drawn = await figures("sketches", literals, {}, signal);
  const sketches = new Map(literals.map((literal, i) => [literal, drawn[i]]));
  const label = labeller();

  function group({ name, count, examples }) {
    const shown = examples.filter((example) => sketches.has(example));
    const ruler = new Ruler();
    for (const example of shown) ruler.add(sketches.get(example));
    const oneUnit = shown.every(({ unit }) => unit === shown[0].unit);
    const [domain] = oneUnit ? domainsOf([ruler]) : [];
    const row = (example) => {
      const unit = example.unit && symbolOf({ kind: "iri", value: example.unit }, label);
      const curve = cellContent(example, { sketch: sketches.get(example), domain, unit });
      return html(
        "li",
        {},
        html("span", { class: "term", title: example.part }, example.part),
        curve,
      );
    };
    const more =
      count > shown.length && html("small", {}, ` the first ${shown.length} of ${whole(count)}`);
    return html("section", {}, html("h3", {}, name, more), html("ul", {}, shown.map(row)));
  }

  const rest = ` in the first ${whole(onlyRows ?? 0)} rows. The import checks the others.`;
  return [
    html("p", { role: "status" }, html("b", {}, countsOf(preview)), onlyRows && rest),
    ...warningsOf(preview, file),
    ...measured.map(group),
    html("details", {}, html("summary", {}, "The same from the shell"), html("pre", {}, command)),
  ];
}
