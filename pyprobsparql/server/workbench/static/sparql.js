// As much of SPARQL as the page must know: its tokens, its prefixes and the form of a request.

export const PREDECLARED = {
  prob: "http://probsparql.org/function#",
  pf: "http://probsparql.org/property#",
  uq: "http://example.org/ontology/uncertainty#",
  math: "http://www.w3.org/2005/xpath-functions/math#",
};

export const WELL_KNOWN = {
  rdf: "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
  rdfs: "http://www.w3.org/2000/01/rdf-schema#",
  xsd: "http://www.w3.org/2001/XMLSchema#",
  owl: "http://www.w3.org/2002/07/owl#",
  om: "http://www.ontology-of-units-of-measure.org/resource/om-2/",
};

const words = (text) => text.trim().split(/\s+/);

const QUERIES = words("SELECT ASK CONSTRUCT DESCRIBE");
const UPDATES = words("INSERT DELETE LOAD CLEAR CREATE DROP COPY MOVE ADD WITH");

export const KEYWORDS = [
  ...QUERIES,
  ...UPDATES,
  ...words(`ALL AS ASC BASE BIND BY DATA DEFAULT DESC DISTINCT EXISTS FILTER FROM GRAPH GROUP HAVING
    IN INTO LATERAL LIMIT MINUS NAMED NOT OFFSET OPTIONAL ORDER PREFIX REDUCED SEPARATOR SERVICE
    SILENT TO UNDEF UNION USING VALUES VERSION WHERE`),
];

export const BUILT_INS = words(`ABS AVG BNODE BOUND CEIL COALESCE CONCAT CONTAINS COUNT DATATYPE DAY
  ENCODE_FOR_URI FLOOR GROUP_CONCAT HOURS IF IRI isBLANK isIRI isLITERAL isNUMERIC isTRIPLE isURI
  LANG LANGMATCHES LCASE MAX MD5 MIN MINUTES MONTH NOW OBJECT PREDICATE RAND REGEX REPLACE ROUND
  sameTerm SAMPLE SECONDS SHA1 SHA256 SHA384 SHA512 STR STRAFTER STRBEFORE STRDT STRENDS STRLANG
  STRLEN STRSTARTS STRUUID SUBJECT SUBSTR SUM TIMEZONE TRIPLE TZ UCASE URI UUID YEAR`);

const LETTER = String.raw`\p{L}\p{N}\p{M}_`;
const LOCAL = String.raw`[${LETTER}:%-]|\\.`;
const KINDS = {
  comment: "#.*",
  long: `'''|"""`,
  string: String.raw`'[^'\\\n]*(?:\\.[^'\\\n]*)*'?|"[^"\\\n]*(?:\\.[^"\\\n]*)*"?`,
  iri: String.raw`<[^<>"\{\}\|^\x60\0- ]*>`,
  variable: `[?$][${LETTER}]+`,
  language: "@[a-zA-Z][a-zA-Z0-9-]*",
  number: String.raw`(?:\d*\.)?\d+(?:[eE][+-]?\d+)?`,
  name: String.raw`(?:[${LETTER}][${LETTER}.-]*)?:(?:(?:${LOCAL})(?:\.*(?:${LOCAL}))*)?`,
  word: `[${LETTER}]+`,
  mark: String.raw`\S`,
};
const NAMES = Object.keys(KINDS);
const TOKEN = new RegExp(
  Object.values(KINDS)
    .map((source) => `(${source})`)
    .join("|"),
  "gu",
);

/** The tokens of `text` from `at` on. A long string's opening quotes are of the kind "long". */
export function* tokens(text, at = 0) {
  for (;;) {
    TOKEN.lastIndex = at;
    const match = TOKEN.exec(text);
    if (!match) return;
    const kind = NAMES[match.indexOf(match[0], 1) - 1];
    at = match.index + match[0].length;
    yield { kind, text: match[0], from: match.index, to: at };
    if (kind === "long") at = endOfLong(text, at, match[0]) ?? text.length;
  }
}

/** The place after the quotes that close a long string, if `text` has them. */
export function endOfLong(text, at, quotes) {
  for (; at < text.length; at += text[at] === "\\" ? 2 : 1) {
    if (text.startsWith(quotes, at)) return at + quotes.length;
  }
}

/** "select", "ask", "construct", "describe" or "update". The server judges whatever is none. */
export function formOf(text) {
  for (const token of tokens(text)) {
    const word = token.kind === "word" && token.text.toUpperCase();
    if (QUERIES.includes(word)) return word.toLowerCase();
    if (UPDATES.includes(word)) return "update";
  }
  return "select";
}

/** The namespace of each prefix that the text may use. */
export function prefixesOf(text) {
  const prefixes = new Map(Object.entries(PREDECLARED));
  let [keyword, name] = [];
  for (const token of tokens(text)) {
    if (token.kind === "comment") continue;
    if (token.kind === "iri" && name?.kind === "name" && /^prefix$/i.test(keyword?.text)) {
      prefixes.set(name.text.slice(0, -1), token.text.slice(1, -1));
    }
    [keyword, name] = [name, token];
  }
  return prefixes;
}

/** The calls that are open at the end of the text, innermost first, with the argument reached. */
export function openCalls(text) {
  const calls = [];
  let previous;
  for (const token of tokens(text)) {
    if (token.text === "(") calls.unshift({ callee: previous, argument: 0 });
    else if (token.text === ")") calls.shift();
    else if (token.text === "," && calls.length) calls[0].argument++;
    previous = token;
  }
  return calls;
}
