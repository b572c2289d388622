// RDF terms, as TSV results and N-Quads spell them, and as people read them.

import { significant } from "../numbers.js";
import { setup } from "../server.js";
import { WELL_KNOWN } from "../sparql.js";

const XSD = WELL_KNOWN.xsd;
const ESCAPES = { t: "\t", n: "\n", r: "\r", b: "\b", f: "\f" };
const NUMERAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const NUMERIC = /^(integer|decimal|double|float|long|int|short|byte|unsigned\w+|\w+Integer)$/;
const LOCAL_NAME = /^[\p{L}\p{N}_%-]([\p{L}\p{N}_%.:-]*[\p{L}\p{N}_%-])?$/u;

/** The terms in a text. Each has a `kind`, a `value`, and its `source` as SPARQL. */
export function readTerms(text) {
  let at = 0;

  function take(pattern) {
    const [match] = text.slice(at).match(pattern) ?? [""];
    at += match.length;
    return match;
  }

  function literal() {
    const start = ++at;
    while (at < text.length && text[at] !== '"') at += text[at] === "\\" ? 2 : 1;
    const value = unescaped(text.slice(start, at++));
    const language = take(/^@[\w-]+/).slice(1);
    const datatype = unescaped(take(/^\^\^<[^>]*>/).slice(3, -1));
    return { kind: "literal", value, language, datatype };
  }

  function term() {
    if (take(/^<<\(/)) return { kind: "triple", terms: sequence(), value: "" };
    if (text[at] === '"') return literal();
    if (text[at] === "<") return { kind: "iri", value: unescaped(take(/^<[^>]*>?/).slice(1, -1)) };
    const value = take(/^[^ ]+/);
    if (value.startsWith("_:")) return { kind: "blank", value };
    return { kind: "literal", value, datatype: XSD + bareType(value) };
  }

  function sequence() {
    const terms = [];
    for (take(/^ */); at < text.length && !take(/^(\)>>|\.$)/); take(/^ */)) {
      const start = at;
      terms.push({ ...term(), source: text.slice(start, at) });
    }
    return terms;
  }

  return sequence();
}

export const isDistribution = (term) => setup.datatypes.includes(term?.datatype);

export const isNumber = (term) =>
  Boolean(term?.datatype?.startsWith(XSD)) &&
  NUMERIC.test(term.datatype.slice(XSD.length)) &&
  NUMERAL.test(term.value);

/** Gives a function from a term to a short text for it. The first map to have a prefix defines it. */
export function labeller(...prefixes) {
  const namespaces = new Map();
  for (const [prefix, namespace] of [...prefixes, Object.entries(WELL_KNOWN)].flatMap((each) => [
    ...each,
  ])) {
    if (!namespaces.has(prefix)) namespaces.set(prefix, namespace);
  }
  const blanks = new Map();

  function shortened(iri) {
    for (const [prefix, namespace] of namespaces) {
      const local = iri.slice(namespace.length);
      if (iri.startsWith(namespace) && LOCAL_NAME.test(local)) return `${prefix}:${local}`;
    }
    return iri;
  }

  return function label(term) {
    const { kind, value } = term;
    if (kind === "iri") return shortened(value);
    if (kind === "triple") {
      const parts = term.terms.map((part) => (part.kind === "literal" ? part.source : label(part)));
      return `<<( ${parts.join(" ")} )>>`;
    }
    if (kind === "blank") {
      if (!blanks.has(value)) blanks.set(value, `_:b${blanks.size}`);
      return blanks.get(value);
    }
    const double = term.datatype === `${XSD}double` && isNumber(term);
    return double ? significant(Number(value), 10) : value;
  };
}

function bareType(value) {
  if (value === "true" || value === "false") return "boolean";
  if (/e/i.test(value)) return "double";
  return value.includes(".") ? "decimal" : "integer";
}

function unescaped(text) {
  return text.replace(/\\(u[\da-fA-F]{4}|U[\da-fA-F]{8}|.)/g, (_, code) =>
    code.length > 1 ? String.fromCodePoint(parseInt(code.slice(1), 16)) : (ESCAPES[code] ?? code),
  );
}
