// Completes functions, keywords, variables, prefixes, and the dataset's properties and classes.

import { autocompletion, snippetCompletion } from "@codemirror/autocomplete";
import { syntaxTree } from "@codemirror/language";
import { BUILT_INS, KEYWORDS, WELL_KNOWN, prefixesOf, tokens } from "../sparql.js";
import { FUNCTIONS, JOINS, card } from "./documentation.js";
import { surroundings } from "./surroundings.js";

const WORD = /^[\p{L}\p{N}_-]*$/u;

const documented = (entry) =>
  snippetCompletion(entry.template, {
    label: entry.name,
    detail: entry.signature.slice(entry.signature.indexOf("(")),
    info: () => card(entry),
    boost: entry.section === "From the prototype" ? -1 : 0,
  });

const WORDS = [
  ...KEYWORDS.map((label) => ({ label })),
  ...JOINS.map(documented),
  ...BUILT_INS.map((label) => snippetCompletion(`${label}(\${})`, { label, boost: -1 })),
];

const DECLARATIONS = Object.entries(WELL_KNOWN).map(([prefix, iri]) => ({
  label: `${prefix}:`,
  detail: iri,
  apply: `${prefix}: <${iri}>`,
}));

/** `vocabulary()` resolves to the IRIs that the dataset uses. */
export function completion(vocabulary) {
  async function localNames(namespace) {
    const functions = FUNCTIONS.filter((entry) => entry.namespace === namespace);
    if (functions.length) return functions.map(documented);
    return (await vocabulary())
      .filter((iri) => iri.startsWith(namespace))
      .map((iri) => ({ label: iri.slice(namespace.length) }))
      .filter(({ label }) => label && WORD.test(label));
  }

  async function complete({ state, pos, explicit }) {
    if (["comment", "string", "iri"].includes(syntaxTree(state).resolveInner(pos, -1).name)) {
      return null;
    }
    const { prologue, before, after } = surroundings(state, pos);
    const [, declaring, lead, word] = before
      .slice(-200)
      .match(/(\bprefix\s+)?([?$]|[\p{L}\p{N}_-]*:|<[^\s<>]*?)?([\p{L}\p{N}_-]*)$/iu);
    const offer = (options) => ({ from: pos - word.length, options, validFor: WORD });
    const prefixes = prefixesOf(prologue);

    if (declaring) return lead ? null : offer(DECLARATIONS);
    if (lead === "?" || lead === "$") {
      const others = tokens(`${before.slice(0, -word.length - 1)} ${after}`);
      const variables = [...others].filter(({ kind }) => kind === "variable");
      const names = new Set(variables.map(({ text }) => text.slice(1)));
      return offer([...names].map((label) => ({ label })));
    }
    if (lead) {
      const namespace = lead.endsWith(":") && prefixes.get(lead.slice(0, -1));
      return namespace ? offer(await localNames(namespace)) : null;
    }
    if (!explicit && !/^\p{L}./u.test(word)) return null; // `a` is a whole keyword
    const named = [...prefixes].map(([name, detail]) => ({ label: `${name}:`, detail, boost: 1 }));
    return offer([...named, ...WORDS]);
  }

  return autocompletion({
    override: [complete],
    icons: false,
    activateOnCompletion: ({ label, apply }) => label.endsWith(":") && !apply,
  });
}
