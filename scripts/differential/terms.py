"""RDF terms, the two ways in which they can be the same, and the stock that cases draw from."""

import json
from collections.abc import Hashable
from dataclasses import dataclass, field

from scripts.differential.laws import Arch, Histogram, Law, Mixture, Plane

EX = "http://example.org/"
UQ = "http://example.org/ontology/uncertainty#"
NUMERIC = ("integer", "decimal", "double")  # in the order of promotion
CLOSE = 2e-6  # twice the error that jsd may have


class Unsettled(Exception):
    """The standard, or our language, allows more than one answer. The argument says why."""


@dataclass(frozen=True)
class Term:
    """A term, or what is known of one.

    A distribution's value is its name in the stock. Once it is joined by value it has several
    spellings, of which the engine may hold any. A computed fraction is not `exact`: its last
    digits are unknown, and the formula that gave it stands for its spelling.
    """

    kind: str
    value: Hashable
    spellings: frozenset[str]
    exact: bool = field(default=True, compare=False)

    def __str__(self) -> str:
        return min(self.spellings)


Row = dict[str, Term]
Quad = tuple[Term, Term, Term, Term | None]


def spelt(kind: str, value: Hashable, spelling: str) -> Term:
    return Term(kind, value, frozenset([spelling]))


def iri(name: str) -> Term:
    return spelt("iri", name, f":{name}")


def integer(value: int) -> Term:
    return spelt("integer", value, str(value))


def decimal(value: float) -> Term:
    return spelt("decimal", value, str(value))


def boolean(value: bool) -> Term:
    return spelt("boolean", value, str(value).lower())


def computed(kind: str, value: float, *formulas: str) -> Term:
    if kind == "integer":
        return integer(int(value))
    return Term(kind, value, frozenset(formulas), exact=False)


def distribution_text(datatype: str, lexical: str) -> str:
    return f"'{lexical}'^^uq:{datatype}"


def alike(a: Term, b: Term) -> bool:
    """Whether two terms have one kind and, as far as is known, one value."""
    if a.kind != b.kind:
        return False
    return a.value == b.value if a.exact and b.exact else abs(a.value - b.value) < CLOSE


def same_term(a: Term, b: Term) -> bool:
    if not alike(a, b):
        return False
    if a.spellings == b.spellings and len(a.spellings) == 1:
        return True
    if not (a.exact and b.exact):
        raise Unsettled("the last digits of a computed number")
    if a.spellings & b.spellings:
        raise Unsettled("the spelling of a variable joined by value")
    return False


def agree(a: Term, b: Term) -> bool:
    """Whether a variable can hold both: by value for distributions, else by term."""
    return alike(a, b) if a.kind == "distribution" else same_term(a, b)


def either(a: Term, b: Term) -> Term:
    """What a variable holds after two terms that agree met in it."""
    return a if a == b else Term(a.kind, a.value, a.spellings | b.spellings)


def in_any_spelling(term: Term) -> Term:
    if term.kind != "distribution":
        return term
    return Term(term.kind, term.value, frozenset(map(str, DISTRIBUTIONS[term.value])))


def _gmm(weights: list[float], means: list[float], variances: list[float]) -> tuple[str, dict, Law]:
    fields = {"K": len(weights), "d": 1, "weights": weights, "means": means}
    components = zip(weights, means, (v**0.5 for v in variances), strict=True)
    return "gmmLiteral", {**fields, "covariances": variances}, Mixture(tuple(components))


def _bins(datatype: str, edges: list[float], masses: list[float]) -> tuple[str, dict, Law]:
    return datatype, {"bins": edges, "weights": masses}, Histogram(tuple(edges), tuple(masses))


_PLANE = {"K": 1, "d": 2, "weights": [1], "means": [[0, 0]], "covariances": [[1, 1]]}
_STOCK = {
    "standard": [_gmm([1], [0], [1]), _gmm([1.0], [0.0], [1.0]), _gmm([0.5, 0.5], [0, 0], [1, 1])],
    "near": [_gmm([1], [0.5], [1]), _gmm([1, 0], [0.5, 7], [1, 1])],
    "far": [_gmm([1], [3], [0.25])],
    "twin": [_gmm([0.25, 0.75], [-1, 2], [1, 0.25]), _gmm([0.75, 0.25], [2, -1], [0.25, 1])],
    "flat": [
        _bins("histogramLiteral", [0, 2.5], [1]),
        _bins("histLiteral", [0, 2.5], [1]),
        _bins("histogramLiteral", [0, 1.25, 2.5], [0.5, 0.5]),
    ],
    "steps": [_bins("histogramLiteral", [-1, 1, 4], [0.75, 0.25])],
    "arch": [
        ("betaLiteral", {"alpha": 2, "beta": 2}, Arch()),
        ("betaLiteral", {"beta": 2, "alpha": 2}, Arch()),
    ],
    "plane": [("gmmLiteral", _PLANE, Plane())],
}


def _text(datatype: str, fields: dict) -> str:
    return distribution_text(datatype, json.dumps(fields, separators=(",", ":")))


LAWS = {_text(datatype, fields): law for each in _STOCK.values() for datatype, fields, law in each}
DISTRIBUTIONS = {
    name: [spelt("distribution", name, _text(datatype, fields)) for datatype, fields, _ in each]
    for name, each in _STOCK.items()
}
ILL_FORMED = spelt("ill-formed", None, _text("gmmLiteral", {"K": 1}))
TEXT = spelt("string", "x", '"x"')
# Equal in value to 1 and 2, and yet other terms. A store on disk would respell 01 or 2e0.
LOOKALIKES = [decimal(1.0), spelt("double", 2.0, "2.0e0")]
