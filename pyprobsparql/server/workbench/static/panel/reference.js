// The list of all functions, with a search.

import { html, remark } from "../dom.js";
import { FUNCTIONS, JOINS, card } from "../editor/documentation.js";
import { openPanel } from "./panel.js";

export function showReference() {
  const list = html("div", {});
  const search = html("input", {
    type: "search",
    placeholder: "Search",
    "aria-label": "Search the functions",
    oninput: show,
  });

  function show() {
    const wanted = search.value.trim().toLowerCase();
    const matches = ({ signature, summary }) =>
      `${signature} ${summary}`.toLowerCase().includes(wanted);
    const found = Map.groupBy([...JOINS, ...FUNCTIONS].filter(matches), ({ section }) => section);
    const sections = [...found].map(([section, entries]) =>
      html("section", {}, html("h3", {}, section), entries.map(card)),
    );
    list.replaceChildren(...(sections.length ? sections : [remark("No function matches.")]));
  }

  show();
  openPanel({ title: "Functions", content: html("div", { class: "reference" }, search, list) });
  search.focus();
}
