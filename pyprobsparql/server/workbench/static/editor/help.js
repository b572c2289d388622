// Help in place: a card for the name under the pointer, and a line for the call around the cursor.

import { EditorView, hoverTooltip } from "@codemirror/view";
import { byId, html } from "../dom.js";
import { openCalls, prefixesOf, tokens } from "../sparql.js";
import { card, entryFor, signature } from "./documentation.js";
import { surroundings } from "./surroundings.js";

const key = (name) => html("kbd", {}, name);

export function showKeys() {
  const modifier = /Mac|iP/.test(navigator.platform) ? "⌘" : "Ctrl";
  byId("hint").replaceChildren(
    html(
      "span",
      { class: "keys" },
      key(`${modifier} Enter`),
      " runs",
      key("Ctrl Space"),
      " completes",
    ),
  );
}

function showCall({ state, docChanged, selectionSet }) {
  if (!docChanged && !selectionSet) return;
  const { prologue, before } = surroundings(state, state.selection.main.head);
  const prefixes = prefixesOf(prologue);
  for (const { callee, argument } of openCalls(before)) {
    const entry = callee && entryFor(callee, prefixes);
    if (entry) return byId("hint").replaceChildren(signature(entry, argument), entry.summary);
  }
  showKeys();
}

function cardAt({ state }, position) {
  const line = state.doc.lineAt(position);
  for (const token of tokens(line.text)) {
    const [pos, end] = [line.from + token.from, line.from + token.to];
    if (position >= end) continue;
    const entry = entryFor(token, prefixesOf(surroundings(state, position).prologue));
    return entry ? { pos, end, above: true, create: () => ({ dom: card(entry) }) } : null;
  }
  return null;
}

export const help = [EditorView.updateListener.of(showCall), hoverTooltip(cardAt)];
