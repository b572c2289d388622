"""Operators, functions and aggregates (SPARQL 1.1, 17 and 18.5.1), and ours on distributions."""

import operator
from collections.abc import Callable, Iterable, Sequence
from functools import partial, reduce
from itertools import product

from scripts.differential import laws
from scripts.differential.ordering import compare
from scripts.differential.syntax import Aggregate, Call, Exists, Expression, Var
from scripts.differential.terms import (
    CLOSE,
    LAWS,
    NUMERIC,
    Row,
    Term,
    Unsettled,
    boolean,
    computed,
    integer,
    same_term,
)

# None is both an error and an unbound variable.
Value = Term | None


def evaluate(
    expression: Expression, row: Row, resolve: Callable[[Exists | Aggregate], Value]
) -> Value:
    """`resolve` answers for the parts that need more than the row."""
    match expression:
        case Term():
            return expression
        case Var(name):
            return row.get(name)
        case Call(name, arguments):
            values = [evaluate(argument, row, resolve) for argument in arguments]
            if name in FORMS:
                return FORMS[name](*values)
            return None if None in values else FUNCTIONS[name](*values)
    return resolve(expression)


def truth(value: Value) -> bool | None:
    """The effective boolean value."""
    if value is None or value.kind not in (*NUMERIC, "boolean", "string"):
        return None
    if not value.exact and abs(value.value) < CLOSE:
        raise Unsettled("the last digits of a computed number")
    return bool(value.value)


def _not(value: Value) -> Value:
    holds = truth(value)
    return None if holds is None else boolean(not holds)


def _any(*values: Value) -> Value:
    truths = [truth(value) for value in values]
    return boolean(True) if True in truths else None if None in truths else boolean(False)


def _in(value: Value, *choices: Value) -> Value:
    return _any(*(value and choice and _equal(value, choice) for choice in choices))


def _if(condition: Value, then: Value, otherwise: Value) -> Value:
    return {True: then, False: otherwise, None: None}[truth(condition)]


def _relate(relation: Callable[[object, object], bool], a: Term, b: Term) -> Value:
    if a.kind in NUMERIC and b.kind in NUMERIC:
        if not (a.exact and b.exact) and abs(a.value - b.value) < CLOSE and compare(a, b) != 0:
            raise Unsettled("the last digits of a computed number")
    elif a.kind == "iri" and a == b:
        # An error by the table of operators, which an engine may replace with a value (17.3.1).
        raise Unsettled("an IRI ordered against itself")
    elif a.kind != b.kind or a.kind not in ("string", "boolean"):
        return None
    return boolean(relation(a.value, b.value))


def _equal(a: Term, b: Term) -> Value:
    kinds = {a.kind, b.kind}
    if "iri" in kinds or kinds == {"distribution"}:
        return boolean((a.kind, a.value) == (b.kind, b.value))
    if kinds == {"distribution", "ill-formed"}:
        return None
    if kinds == {"ill-formed"}:
        # The same term is equal by the standard, and our operators on it are errors.
        raise Unsettled("= between an ill-formed literal and itself")
    equal = _relate(operator.eq, a, b)
    if equal is None:
        # An error by RDFterm-equal, which an engine may replace with false (17.3.1).
        raise Unsettled("= between literals of different types")
    return equal


def _add(a: Value, b: Value) -> Value:
    if a and b and a.kind == b.kind == "string":
        raise Unsettled("+ on strings, which an engine may define")
    if not (a and b and a.kind in NUMERIC and b.kind in NUMERIC):
        return None
    formulas = (f"({x} + {y})" for x, y in product(a.spellings, b.spellings))
    return computed(max(a.kind, b.kind, key=NUMERIC.index), a.value + b.value, *formulas)


def _measure(name: str, formula: Callable[..., float], d: Term, *points: Term) -> Value:
    if d.kind != "distribution" or any(point.kind not in NUMERIC for point in points):
        return None
    law = LAWS[str(d)]
    if isinstance(law, laws.Plane):
        if points:
            return None
        raise Unsettled("the text of a vector")
    value = formula(law, *(point.value for point in points))
    operands = product(*(term.spellings for term in (d, *points)))
    return computed("double", value, *(f"{name}({', '.join(each)})" for each in operands))


def _comparable(a: Term, b: Term) -> bool:
    if not a.kind == b.kind == "distribution":
        return False
    return isinstance(LAWS[str(a)], laws.Plane) == isinstance(LAWS[str(b)], laws.Plane)


def _divergences(a: Term, b: Term) -> list[float]:
    """One for each pair of spellings: a histogram meets another type in its bins as written."""
    if a.value == b.value:
        return [0.0]
    return [laws.jsd(LAWS[x], LAWS[y]) for x, y in product(a.spellings, b.spellings)]


def _jsd(a: Term, b: Term) -> Value:
    if not _comparable(a, b):
        return None
    values = _divergences(a, b)
    if max(values) - min(values) > 1e-9:
        raise Unsettled("the spelling of a variable joined by value")
    formulas = (f"jsd({x}, {y})" for x, y in product(a.spellings, b.spellings))
    return computed("double", values[0], *formulas)


def _divergence_test(a: Term, b: Term, eps: Term, _alpha: Term) -> Value:
    if not _comparable(a, b):
        return None
    values = _divergences(a, b)
    if a.value != b.value and min(values) - CLOSE < eps.value < max(values) + CLOSE:
        raise Unsettled("a divergence within its error of eps")
    return boolean(values[0] <= eps.value)


FORMS: dict[str, Callable[..., Value]] = {  # these see errors
    "BOUND": lambda value: boolean(value is not None),
    "COALESCE": lambda *values: next(filter(None, values), None),
    "IF": _if,
    "||": _any,
    "&&": lambda *values: _not(_any(*map(_not, values))),
    "IN": _in,
    "NOT IN": lambda *values: _not(_in(*values)),
}
FUNCTIONS: dict[str, Callable[..., Value]] = {
    "!": _not,
    "=": _equal,
    "!=": lambda a, b: _not(_equal(a, b)),
    "<": partial(_relate, operator.lt),
    "<=": partial(_relate, operator.le),
    ">": partial(_relate, operator.gt),
    ">=": partial(_relate, operator.ge),
    "+": _add,
    "sameTerm": lambda a, b: boolean(same_term(a, b)),
    "isIRI": lambda term: boolean(term.kind == "iri"),
    "prob:mean": partial(_measure, "mean", lambda law: law.mean()),
    "prob:cdf": partial(_measure, "cdf", lambda law, t: law.cdf(t)),
    "prob:sf": partial(_measure, "sf", lambda law, t: 1 - law.cdf(t)),
    "prob:between": partial(_measure, "between", lambda law, lo, hi: law.cdf(hi) - law.cdf(lo)),
    "prob:jsd": _jsd,
    "prob:divergenceTest": _divergence_test,
    "prob:sameDistribution": lambda a, b: _equal(a, b) if _comparable(a, b) else None,
}


def aggregate(name: str, values: Sequence[Value]) -> Value:
    if name == "COUNT":
        return integer(sum(value is not None for value in values))
    if name == "SUM":
        total = reduce(_add, values, integer(0))
        if total is None or total.exact:
            return total
        return computed(total.kind, total.value, "a sum in one order", "a sum in another")
    if None in values:
        raise Unsettled("MIN or MAX over an error")
    return _extreme(values, {"MIN": -1, "MAX": 1}[name]) if values else None


def _extreme(values: Iterable[Term], side: int) -> Term:
    for value in values:
        if all(other is value or compare(value, other) in (0, side) for other in values):
            return value
    raise Unsettled("MIN or MAX of terms that have no order")
