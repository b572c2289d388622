"""Parts as Turtle, in the paper's pattern."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator

from pyprobsparql.interop.tables.gauges import Measurement, Part
from pyprobsparql.interop.tables.names import PREFIXES, segment
from pyprobsparql.interop.tables.recipe import Recipe
from pyprobsparql.results.terms import STRING, XSD, Term, to_term

# The local names that every parser of Turtle takes, without escapes.
_LOCAL = re.compile(r"(?![-.:])(?:[A-Za-z0-9_.:%-]|(?=[^\x00-\xbf])[^\W\d])+(?<!\.)")


def write(parts: Iterable[Part], recipe: Recipe) -> str:
    return "".join(_Writer(recipe).document(parts))


class _Writer:
    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe
        self._prefixes = {**PREFIXES, "ex": recipe.base}

    def document(self, parts: Iterable[Part]) -> Iterator[str]:
        for prefix, namespace in self._prefixes.items():
            yield f"@prefix {prefix}: <{namespace}> .\n"
        for part in parts:
            yield "\n"
            yield from self._part(part)

    def _part(self, part: Part) -> Iterator[str]:
        iri = self._recipe.base + segment(part.id)
        facts = [f"a {self._name(self._recipe.type)}"] if self._recipe.type else []
        facts.append(f"rdfs:label {_quoted(part.id)}")
        facts += (f"{self._name(key)} {self._literal(term)}" for key, term in part.values.items())
        # No id's segment has a colon, so these cannot be another part's IRI.
        nodes = [f"{iri}:{segment(each.quantity.name)}" for each in part.measurements]
        for node, measurement in zip(nodes, part.measurements, strict=True):
            facts.append(f"{self._name(measurement.quantity.property)} {self._name(node)}")
        yield self._statement(iri, facts)
        for node, measurement in zip(nodes, part.measurements, strict=True):
            yield from self._measurement(node, measurement)

    def _measurement(self, characteristic: str, measurement: Measurement) -> Iterator[str]:
        quantity, distribution, value = measurement
        # Named by its content: importing a table again adds nothing, and a later inspection adds a
        # measurement instead of giving the old one a second distribution.
        content = f"{distribution.text} {value} {quantity.unit} {quantity.domain}"
        iri = f"{characteristic}:{hashlib.sha256(content.encode()).hexdigest()[:8]}"
        variable = f"{iri}:variable"
        facts = ["a im:Measurement"]
        if value is not None:
            facts.append(f"om:hasValue {self._literal(to_term(value))}")
        if quantity.unit:
            facts.append(f"om:hasUnit {self._name(quantity.unit)}")
        yield self._statement(
            characteristic, ["a im:MeasurableCharacteristic", f"im:isMeasuredBy {self._name(iri)}"]
        )
        yield self._statement(iri, [*facts, f"uq:representedBy {self._name(variable)}"])
        yield self._statement(
            variable,
            [
                "a uq:RandomVariable",
                f"uq:hasDomain {self._name(quantity.domain)}",
                # The JSON that we write has no single quote and no backslash.
                f"uq:hasDistribution '{distribution.text}'^^{self._name(distribution.label)}",
            ],
        )

    def _statement(self, subject: str, facts: list[str]) -> str:
        return f"{self._name(subject)} " + " ;\n    ".join(facts) + " .\n"

    def _name(self, iri: str) -> str:
        for prefix, namespace in self._prefixes.items():
            if iri.startswith(namespace) and _LOCAL.fullmatch(local := iri[len(namespace) :]):
                return f"{prefix}:{local}"
        return f"<{iri}>"

    def _literal(self, term: Term) -> str:
        if term.label in (XSD + "integer", XSD + "boolean"):
            return term.text
        if term.label == XSD + "double":  # without an exponent it would be a decimal
            return term.text if "e" in term.text else f"{term.text}e0"
        if term.label == STRING:
            return _quoted(term.text)
        return f"{_quoted(term.text)}^^{self._name(term.label)}"


def _quoted(text: str) -> str:
    """Every escape that JSON writes is also Turtle's. Control codes would reach a terminal."""
    quoted = json.dumps(text, ensure_ascii=False)
    return re.sub("[\x7f-\x9f\u2028\u2029]", lambda match: f"\\u{ord(match[0]):04X}", quoted)
