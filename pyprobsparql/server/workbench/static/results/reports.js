// What a request says about its own run: its warnings, its notices and its counters.

import { html, remark } from "../dom.js";
import { whole } from "../numbers.js";

const MEANINGS = {
  batches: "batches of rows that the functions were given",
  cache_hits: "uses of a literal that was parsed already",
  cache_misses: "literals parsed",
  pairs: "pairs that a join had to decide",
  candidates: "pairs that the index could not rule out",
  matches: "pairs that matched",
};

export function warningsView(warnings) {
  if (!warnings.length) return remark("No warnings: every function was defined for its arguments.");
  return listed(warnings, "warning", "Each of these dropped a row or left a variable unbound.");
}

export function noticesView(notices) {
  if (!notices.length) return remark("No notices: nothing suggests that the answer misleads.");
  return listed(notices, "notice", "The answer may mislead for these reasons. No row was dropped.");
}

function listed(kinds, noun, meaning) {
  const item = ({ function: name, reason, count, example }) =>
    html(
      "li",
      { class: noun },
      html(
        "p",
        {},
        name && html("code", {}, `${name}:`),
        " ",
        reason,
        " ",
        html("small", {}, count === 1 ? "once" : `${whole(count)} times`),
      ),
      example && html("pre", {}, example),
    );
  return html(
    "div",
    { class: "report" },
    html("p", { class: "note" }, meaning),
    html("ul", {}, kinds.map(item)),
  );
}

export function statsView(stats) {
  const row = ([name, count]) =>
    html(
      "tr",
      {},
      html("th", { scope: "row" }, html("code", {}, name)),
      html("td", { class: "number" }, whole(count)),
      html("td", { class: "note" }, MEANINGS[name] ?? "pairs settled at this stage"),
    );
  return html("div", { class: "report" }, html("table", {}, Object.entries(stats).map(row)));
}
