// Colours for SPARQL. Each is a class, which the style sheet gives a light and a dark value.

import { HighlightStyle, StreamLanguage, syntaxHighlighting } from "@codemirror/language";
import { tags } from "@lezer/highlight";
import { BUILT_INS, KEYWORDS, endOfLong, tokens } from "../sparql.js";
import { JOINS } from "./documentation.js";

const WORDS = new Map([
  ...[...KEYWORDS, "A"].map((word) => [word, "keyword"]),
  ...BUILT_INS.map((word) => [word.toUpperCase(), "keyword"]),
  ...JOINS.map(({ name }) => [name, "probabilistic"]),
  ...["TRUE", "FALSE"].map((word) => [word, "number"]),
]);

const TAGS = {
  comment: tags.comment,
  string: tags.string,
  language: tags.annotation,
  iri: tags.url,
  name: tags.name,
  variable: tags.variableName,
  number: tags.number,
  keyword: tags.keyword,
  probabilistic: tags.macroName,
  mark: tags.punctuation,
};

function token(stream, state) {
  if (state.quotes) {
    const end = endOfLong(stream.string, stream.pos, state.quotes);
    stream.pos = end ?? stream.string.length;
    if (end) state.quotes = null;
    return "string";
  }
  if (stream.eatSpace()) return null;
  const [{ kind, text, to }] = tokens(stream.string, stream.pos);
  stream.pos = to;
  if (kind === "long") {
    state.quotes = text;
    return "string";
  }
  if (kind === "word") return WORDS.get(text.toUpperCase()) ?? null;
  return kind === "name" && /^(prob|pf):/.test(text) ? "probabilistic" : kind;
}

export const highlighting = [
  StreamLanguage.define({
    startState: () => ({ quotes: null }),
    token,
    tokenTable: TAGS,
    languageData: { commentTokens: { line: "#" } },
  }),
  syntaxHighlighting(
    HighlightStyle.define(Object.entries(TAGS).map(([kind, tag]) => ({ tag, class: `t-${kind}` }))),
  ),
];
