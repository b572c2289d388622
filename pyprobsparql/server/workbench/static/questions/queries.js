// The SPARQL for each question. A user's text gets in only as an IRI that the store has given, as a
// number, or as the letters and digits of a variable's name.

import { PREDECLARED, WELL_KNOWN } from "../sparql.js";

const PREFIXES = {
  im: "https://w3id.org/circular-factory/ontology/inspection-measurement#",
  om: WELL_KNOWN.om,
  rdfs: WELL_KNOWN.rdfs,
};
const OWN_VARIABLES =
  /^(part|item|label|unit|lower|upper|within|chance|difference|lot|middle|median|spread|result|budget)$|Unit$|_stored$|^[mu]\d$/i;
const DISAGREEMENT = 0.975; // for two Gaussians, a difference of 1.96 standard uncertainties
const SD_PER_MAD = 1.4826; // a Gaussian's, for its median absolute deviation

/** `sum` says that both sides must be in one unit, which the result then has. */
export const FORMULAS = [
  { title: "A − B", sum: true, write: (a, b) => `${a} - ${b}` },
  { title: "A + B", sum: true, write: (a, b) => `${a} + ${b}` },
  { title: "A × B", write: (a, b) => `${a} * ${b}` },
  { title: "A ÷ B", write: (a, b) => `${a} / ${b}` },
  { title: "√(A² + B²)", sum: true, write: (a, b) => `math:sqrt(${a} * ${a} + ${b} * ${b})` },
];

/** Each property that leads to scalar distributions, once for each of its units. */
export const characteristicsQuery = (graph) => `SELECT ?property ?unit ${from(graph)} {
  {
    SELECT ?property ?unit (SAMPLE(?d) AS ?one) (COUNT(*) AS ?count) {
      ?c <${PREFIXES.im}isMeasuredBy> ?m . ?m uq:representedBy/uq:hasDistribution ?d .
      ?item ?property ?c .
      OPTIONAL { ?m <${PREFIXES.om}hasUnit> ?unit FILTER(isIRI(?unit)) }
    } GROUP BY ?property ?unit
  }
  FILTER(prob:dimensions(?one) = 1)
} ORDER BY ?property DESC(?count) LIMIT 1000`;

/** The plain numbers that a sample of the parts with this characteristic have. */
export const numbersQuery = (graph, { property }) => `SELECT DISTINCT ?property ${from(graph)} {
  { SELECT ?item { ?item ${iri(property.value)} [] } LIMIT 1000 }
  ?item ?property ?value FILTER(isNumeric(?value))
} ORDER BY ?property LIMIT 1000`;

/**
 * Writes queries on one `graph`, or on the default graph. A characteristic has a `name`, the term
 * of its `property` and of its `unit` if any, and is `mixed` if other parts have it in other units.
 * One that is `plain` leads to a number, and not to a measurement.
 */
export class Queries {
  #prefixes;
  #graph;

  constructor(datasetPrefixes, graph) {
    const others = [...datasetPrefixes].filter(([name]) => !Object.hasOwn(PREDECLARED, name));
    this.#prefixes = new Map([...others, ...Object.entries(PREFIXES)]);
    this.#graph = graph;
  }

  withinLimits(characteristic, limits) {
    const [x] = variables(characteristic);
    return this.#query("How likely is each part to lie within the limits?", {
      select: `?part ${x} ?within ${bounds(limits)}${characteristic.unit ? " ?unit" : ""}`,
      where: [
        ...this.#measured(characteristic, x, 1),
        ...this.#unit("?unit", characteristic),
        ...within(x, limits),
      ],
      order: "?within ?part",
    });
  }

  /** Two characteristics of each part, or two measurements of the same one. */
  disagreeing(first, second) {
    const [a, b] = variables(first, second);
    const same = first.property.value === second.property.value;
    const shown = [a, b, "?difference"];
    return this.#query("Which parts have two measurements that disagree?", {
      select: `?part ${shown.join(" ")} ?chance${units(shown, first)}`,
      where: [
        ...this.#measured(first, a, 1),
        ...this.#measured(second, b, 2, first.unit),
        ...(same ? ["FILTER(STR(?m1) < STR(?m2))"] : []),
        ...shown.flatMap((name) => this.#unit(`${name}Unit`, first)),
        `BIND(prob:propagate(${a} - ${b}) AS ?difference)`,
        ...apart(a, b),
      ],
      order: "DESC(?chance) ?part",
    });
  }

  /** Unlike a mean and a standard deviation, medians are not drawn towards the parts in question. */
  outlying(characteristic) {
    const [x] = variables(characteristic);
    const measured = this.#measured(characteristic, x, 1);
    const subquery = (select, lines) => [
      `{ SELECT ${select} {`,
      ...lines.map((line) => `  ${line}`),
      "} }",
    ];
    const middle = subquery(`(MEDIAN(prob:mean(${x})) AS ?middle)`, measured);
    const spread = `${SD_PER_MAD} * MEDIAN(ABS(prob:mean(${x}) - ?middle))`;
    return this.#query("Which parts disagree with the median part, given the lot's spread?", {
      select: `?part ${x} ?lot ?chance${units([x, "?lot"], characteristic)}`,
      where: [
        ...subquery(`(SAMPLE(?middle) AS ?median) (${spread} AS ?spread)`, [
          ...middle,
          ...measured,
        ]),
        "BIND(IF(?spread > 0, prob:normal(?median, ?spread), prob:exact(?median)) AS ?lot)",
        ...measured,
        ...[x, "?lot"].flatMap((name) => this.#unit(`${name}Unit`, characteristic)),
        ...apart(x, "?lot"),
      ],
      order: "DESC(?chance) ?part",
    });
  }

  formula({ sum, write }, first, second, limits, withBudget) {
    const same = first.property.value === second.property.value; // one draw: A - A is 0
    const [a, b = a] = same ? variables(first) : variables(first, second);
    const limited = Boolean(bounds(limits));
    const result = sum ? this.#unit("?resultUnit", first) : [];
    return this.#query("What does a formula of two measurements come to, for each part?", {
      select: [
        "?part ?result",
        limited && `?within ${bounds(limits)}`,
        withBudget && "?budget",
        result.length > 0 && "?resultUnit",
      ]
        .filter(Boolean)
        .join(" "),
      where: [
        ...this.#measured(first, a, 1),
        ...(same ? [] : this.#measured(second, b, 2, sum ? first.unit : second.unit)),
        ...result,
        `BIND(prob:propagate(${write(a, b)}) AS ?result)`,
        ...(withBudget ? ["BIND(prob:budget(?result) AS ?budget)"] : []),
        ...(limited ? within("?result", limits) : []),
      ],
      order: limited ? "?within ?part" : "?part",
    });
  }

  #query(question, { select, where, order }) {
    const naming = [
      "OPTIONAL { ?item rdfs:label ?label }",
      "BIND(COALESCE(?label, ?item) AS ?part)",
    ];
    const body = [...where, ...naming].map((line) => `  ${line}`).join("\n");
    const used = [...this.#prefixes].filter(([prefix]) => body.match(`[ /(]${escaped(prefix)}:`));
    return [
      `# ${question}`,
      ...used.map(([prefix, namespace]) => `PREFIX ${prefix}: ${iri(namespace)}`),
      `SELECT ${select}`,
      from(this.#graph),
      `WHERE {\n${body}\n}\nORDER BY ${order}\n`,
    ]
      .filter(Boolean)
      .join("\n");
  }

  /** The patterns that bind `variable` to each item's distribution, in the unit `wanted`. */
  #measured({ property, unit, mixed, plain }, variable, n, wanted = unit) {
    if (plain) return [`?item ${this.#name(property)} ${variable} .`];
    const converts = unit && wanted && (mixed || wanted.value !== unit.value);
    const stored = converts ? `${variable}_stored` : variable; // a budget shows this name
    const lines = [
      `?item ${this.#name(property)}/im:isMeasuredBy ?m${n} .`,
      `?m${n} uq:representedBy/uq:hasDistribution ${stored} .`,
    ];
    if (converts) lines.push(`OPTIONAL { ?m${n} om:hasUnit ?u${n} }`);
    else if (mixed) lines.push(`FILTER NOT EXISTS { ?m${n} om:hasUnit [] }`);
    if (converts) {
      lines.push(`BIND(prob:convert(${stored}, ?u${n}, ${this.#name(wanted)}) AS ${variable})`);
    }
    return lines;
  }

  #unit(variable, { unit }) {
    return unit ? [`BIND(${this.#name(unit)} AS ${variable})`] : [];
  }

  #name({ value }) {
    for (const [prefix, namespace] of this.#prefixes) {
      const local = value.slice(namespace.length);
      const simple = /^([a-z]\w*)?$/i.test(prefix) && /^\w+$/.test(local);
      if (simple && value.startsWith(namespace)) return `${prefix}:${local}`;
    }
    return iri(value);
  }
}

/** SPARQL reads an escape before all else, so no escape can keep these inside an IRI. */
function iri(text) {
  if (/[\0- <>"{}|^`\\]/.test(text)) throw new Error(`${text} is not a valid IRI`);
  return `<${text}>`;
}

const escaped = (prefix) => prefix.replace(/\W/g, "\\$&");

const from = (graph) => (graph ? `FROM ${iri(graph)}` : "");

function variables(...characteristics) {
  const names = characteristics.map(({ name }) => {
    const words = name
      .normalize("NFKD")
      .replace(/\p{M}/gu, "")
      .match(/[a-z\d]+/gi) ?? ["x"];
    const joined = words.join("_");
    return OWN_VARIABLES.test(joined) ? `${joined}_value` : joined;
  });
  return names.map((name, i) =>
    new Set(names).size < names.length ? `?${name}_${i + 1}` : `?${name}`,
  );
}

const units = (shown, { unit }) => (unit ? shown.map((name) => ` ${name}Unit`).join("") : "");

const given = (limits) => Object.entries(limits).filter(([, limit]) => Number.isFinite(limit));

const bounds = (limits) =>
  given(limits)
    .map(([side]) => `?${side}`)
    .join(" ");

/** Unlike prob:between, this counts an exact value on the lower limit as within. */
function within(x, limits) {
  const tests = given(limits).map(([side]) => `${x} ${side === "lower" ? ">=" : "<="} ?${side}`);
  return [
    ...given(limits).map(([side, limit]) => `BIND(${limit} AS ?${side})`),
    `BIND(prob:probability(${tests.join(" && ")}) AS ?within)`,
  ];
}

const apart = (a, b) => [
  `BIND(prob:greatest(prob:greaterThan(${a}, ${b}), prob:greaterThan(${b}, ${a})) AS ?chance)`,
  `FILTER(?chance > ${DISAGREEMENT})`,
];
