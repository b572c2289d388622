// The dialog that asks about measured parts, and writes the query for it.

import { byId, failure, field, html, picker, remark } from "../dom.js";
import { Slot } from "../panel/slot.js";
import { readTable } from "../results/table.js";
import { labeller } from "../results/terms.js";
import { symbolOf } from "../results/units.js";
import { datasetPrefixes, query, setup } from "../server.js";
import { FORMULAS, Queries, characteristicsQuery, numbersQuery } from "./queries.js";

/** For each dataset, the latest import and the forms as the user left them. */
const kept = new Map();

/** After a write, the forms are made anew. */
export function forgetQuestions() {
  for (const state of kept.values()) delete state.forms;
}

/** `ask` hears a query. An import tells its `graph`, its `properties`, and a `report` to show. */
export function showQuestions(dataset, ask, imported) {
  const dialog = byId("questions-dialog");
  if (imported || !kept.has(dataset)) kept.set(dataset, { ...imported });
  const state = kept.get(dataset);
  const lifetime = new AbortController();
  const slot = new Slot(lifetime.signal);
  const answer = (text) => {
    dialog.close();
    ask(text);
  };
  slot.load(async (signal) => {
    state.forms ??= await forms(dataset, state, answer, signal);
    return (
      state.forms ?? [remark(`${dataset.name} has no measurements yet. Upload a table first.`)]
    );
  });
  byId("questions-body").replaceChildren(...(imported?.report ?? []), slot.element);
  byId("questions-close").onclick = () => dialog.close();
  dialog.onclose = () => dialog.open || lifetime.abort();
  dialog.showModal();
}

async function forms(dataset, { graph, properties = [] }, ask, signal) {
  const rowsOf = async (text) => {
    const table = await readTable(await query({ dataset, text, strategy: setup.strategy }, signal));
    return Array.from({ length: table.length }, (_, i) => table.row(i));
  };
  const found = await rowsOf(characteristicsQuery(graph));
  if (!found.length) return undefined;
  const prefixes = await datasetPrefixes(dataset, signal);
  const all = characteristics(found, labeller(prefixes));
  const rank = ({ property }) => [...properties, property.value].indexOf(property.value);
  all.sort((a, b) => rank(a) - rank(b));
  const queries = new Queries(prefixes, graph);
  const numbers = (await rowsOf(numbersQuery(graph, all[0]))).map(([property]) => {
    const name = nameOf(property.value);
    return { property, name, title: `${name} (a plain number)`, plain: true };
  });

  const choose = (chosen, ...more) => picker([...more, ...all], chosen);
  const others = all.filter(({ property }) => property.value !== all[0].property.value);
  const alike = others.find(({ unit }) => unit?.value === all[0].unit?.value);
  const form = (title, note, fields, write) => {
    const trouble = html("div", {});
    function onsubmit(event) {
      event.preventDefault();
      try {
        const text = write();
        trouble.replaceChildren();
        ask(text);
      } catch (error) {
        trouble.replaceChildren(failure(error.message));
      }
    }
    return html(
      "form",
      { class: "question", "aria-label": title, onsubmit },
      html("div", {}, html("h3", {}, title), html("p", { class: "note" }, note)),
      html("div", { class: "fields" }, fields, html("button", { class: "primary" }, "Ask")),
      trouble,
    );
  };

  function tolerance() {
    const [x, limits] = [choose(all[0]), limitFields()];
    return form(
      "Which parts are within limits?",
      "The chance for each part, and a plot of those out of tolerance. One limit is enough.",
      [field("Measurement", x.element), limits.elements],
      () => queries.withinLimits(x.chosen(), limits.read({ required: true })),
    );
  }

  function disagreement() {
    const lot = { title: "the lot as a whole" };
    const [a, b] = [choose(all[0]), choose(alike ?? lot, lot)];
    return form(
      "Which parts disagree?",
      "Those where one side is the greater with a chance above 97.5%.",
      [field("Measurement", a.element), field("Compared with", b.element)],
      () =>
        b.chosen() === lot
          ? queries.outlying(a.chosen())
          : queries.disagreeing(a.chosen(), b.chosen()),
    );
  }

  function formula() {
    const [a, b] = [choose(all[0]), picker([...all, ...numbers], alike ?? others[0] ?? numbers[0])];
    const [kind, limits] = [picker(FORMULAS), limitFields()];
    const budget = html("input", { type: "checkbox" });
    return form(
      "What does a formula come to?",
      "Its distribution for each part. Limits are optional.",
      [
        field("Formula", kind.element),
        field("A", a.element),
        field("B", b.element),
        limits.elements,
        html("label", { class: "choice" }, budget, "Show whose uncertainty matters most"),
      ],
      () => queries.formula(kind.chosen(), a.chosen(), b.chosen(), limits.read({}), budget.checked),
    );
  }

  return [tolerance(), disagreement(), others.length + numbers.length > 0 && formula()];
}

function characteristics(rows, label) {
  return rows.map(([property, unit]) => {
    const name = nameOf(property.value);
    const rivals = rows.filter(([other]) => nameOf(other.value) === name);
    const ambiguous = rivals.some(([other]) => other.value !== property.value);
    const title =
      (ambiguous ? label(property) : name) + (unit ? ` (${symbolOf(unit, label)})` : "");
    const mixed = rivals.filter(([other]) => other.value === property.value).length > 1;
    return { property, unit, name, title, mixed };
  });
}

/** What a property was called in its table. */
function nameOf(iri) {
  const local = iri.match(/([^/#:]*)[/#:]*$/)[1];
  try {
    return decodeURIComponent(local);
  } catch {
    return local;
  }
}

function limitFields() {
  const inputs = [0, 1].map(() => html("input", { inputmode: "decimal", autocomplete: "off" }));
  function read({ required }) {
    const [lower, upper] = inputs.map(({ value }) => limitOf(value.trim()));
    if (required && lower === undefined && upper === undefined) {
      throw new Error("Type a lower limit, an upper limit, or both.");
    }
    if (lower > upper) throw new Error(`The lower limit, ${lower}, is above the upper, ${upper}.`);
    return { lower, upper };
  }
  return { elements: [field("Lower limit", inputs[0]), field("Upper limit", inputs[1])], read };
}

/** A browser's own field for numbers drops a decimal comma in some languages, and reads 9,9 as 99. */
function limitOf(text) {
  if (!text) return undefined;
  if (/^[+−-]?[1-9]\d{0,2},\d{3}$/.test(text)) {
    const [decimal, thousands] = [text.replace(",", "."), text.replace(",", "")];
    throw new Error(`The limit ${text} is ambiguous: type ${decimal} or ${thousands}.`);
  }
  const numeral = text.replace(",", ".").replace("−", "-");
  const valid = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(numeral) && Number.isFinite(+numeral);
  if (!valid) throw new Error(`The limit ${text} is not a number.`);
  return Number(numeral);
}
