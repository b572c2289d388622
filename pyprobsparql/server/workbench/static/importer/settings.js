// The options of a whole table. Each shows its flag, since the importer's messages name that.

import { field, html, picker } from "../dom.js";
import { isMap } from "./reading.js";

const choices = (...pairs) => pairs.map(([title, value]) => ({ title, value }));

/** A change to one of the `layout` makes other columns, and so a new suggestion. */
const SETTINGS = [
  { option: "sheet", title: "Sheet", layout: true },
  { option: "header_row", title: "Row of the titles", layout: true, number: true },
  {
    option: "delimiter",
    title: "Between cells",
    layout: true,
    among: choices(["auto"], ["comma", ","], ["semicolon", ";"], ["tab", "\t"], ["bar", "|"]),
  },
  { option: "encoding", title: "Encoding", layout: true },
  {
    option: "decimal",
    title: "Decimal mark",
    layout: true,
    among: choices(["auto"], ["point: 1.5", "."], ["comma: 1,5", ","]),
  },
  {
    option: "percent",
    title: "2% means",
    among: choices(["ask"], ["0.02", "fraction"], ["2", "number"], ["2% of the value", "relative"]),
  },
  {
    option: "zero",
    title: "An uncertainty of 0",
    among: choices(["is an error"], ["is exact", "exact"]),
  },
  {
    option: "skip_faulty",
    title: "Faulty rows",
    among: choices(["are errors"], ["are skipped", true]),
  },
  { option: "date_format", title: "Dates", placeholder: "DD/MM/YY" },
  { option: "class_", title: "Class of the parts", placeholder: "none" },
  { option: "base", title: "IRIs begin with", placeholder: "http://example.org/data/" },
];

const flagOf = (option) => `--${option.replace(/_$/, "").replaceAll("_", "-")}`;

export const layoutOf = (settings) =>
  Object.fromEntries(
    SETTINGS.filter(({ option, layout }) => layout && settings[option] !== undefined).map(
      ({ option }) => [option, settings[option]],
    ),
  );

/** `changed({option, layout}, value)` hears of each correction. */
export function settingsView(settings, sheets, changed) {
  function control({ option, layout, number, among, placeholder = "auto" }) {
    const keep = (value) => changed({ option, layout }, value);
    if (option === "sheet") among = choices(["auto"], ...sheets.map((name) => [name, name]));
    if (among) {
      const current = among.find(({ value }) => value === settings[option]);
      return picker(among, current, ({ value }) => keep(value)).element;
    }
    const read = (text) => (text === "" ? undefined : number ? Number(text) : text);
    return html("input", {
      type: number ? "number" : "text",
      min: number && 0,
      value: isMap(settings[option])
        ? [...new Set(Object.values(settings[option]))].join(", ")
        : settings[option],
      placeholder,
      spellcheck: "false",
      [layout ? "onchange" : "oninput"]: ({ target }) => keep(read(target.value.trim())),
    });
  }
  return SETTINGS.filter(({ option }) => option !== "sheet" || sheets.length > 1).map((setting) => {
    const flag = flagOf(setting.option);
    const element = field([setting.title, " ", html("code", {}, flag)], control(setting));
    element.dataset.flag = flag;
    return element;
  });
}

/** Bring the settings that a message names into view. */
export function pointOut(details, message) {
  const named = message.match(/--[a-z-]+/g) ?? [];
  for (const label of details.querySelectorAll("[data-flag]")) {
    if (label.classList.toggle("named", named.includes(label.dataset.flag))) details.open = true;
  }
}
