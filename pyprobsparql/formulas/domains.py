"""Where a formula is undefined, as a condition. It follows SPARQL's rules for errors."""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from pyprobsparql.formulas.calculus import linear_form
from pyprobsparql.formulas.operations import Operation
from pyprobsparql.formulas.tree import Node, apply, custom, joined, random_part, walk

_FLATTENS = ("if", "least", "greatest", "abs")  # with these, a random number can stay at one value
_IS_NAN = Operation("nc", np.isnan, lambda a: (False, True))


class Domain(NamedTuple):
    """`outside` is None for formulas that are always defined. `causes` has its parts."""

    outside: Node | None
    causes: list[tuple[str, Node]]


def domain(roots: Sequence[Node]) -> Domain:
    """Where any of the formulas is undefined, and why."""
    outside: dict[Node, Node | None] = {}
    causes = []
    for node in walk(roots):
        if own := _possible(_own(node)):
            causes.append((_CAUSES[node.name], own))
        outside[node] = _any([own, _inherited(node, outside)])
    return Domain(_any(outside[root] for root in roots), causes)


_CAUSES = {
    "constant": "a number is NaN",
    "/": "/ is given a divisor of 0",
    "sqrt": "sqrt is given a negative number",
    "log": "log is given a number that is not above 0",
    "log10": "log10 is given a number that is not above 0",
    "asin": "asin is given a number outside [-1, 1]",
    "acos": "acos is given a number outside [-1, 1]",
    "pow": "pow is given a negative base with a fractional exponent, or 0 with a negative one",
}


def _own(node: Node) -> Node | None:
    if not node.operands:
        return None if node.is_random or node.is_condition else custom("nan", _IS_NAN, node)
    a, b = node.operands[0], node.operands[-1]
    match node.name:
        case "/":
            return _zero(b)
        case "sqrt":
            return apply("<", a, 0)
        case "log" | "log10":
            return apply("<=", a, 0)
        case "asin" | "acos":
            return apply(">", apply("abs", a), 1)
        case "pow":
            fractional = _possible(apply("<", apply("floor", b), b))
            inverse = _possible(apply("<", b, 0))
            return _any([_all(fractional, apply("<", a, 0)), inverse and _all(inverse, _zero(a))])
    return None


def _zero(f: Node) -> Node | None:
    """Where a number is exactly 0, leaving out what has no probability."""

    def is_factor(node: Node) -> bool:
        return not node.is_random or node.name not in ("*", "square", "negate", "sqrt", "abs")

    def can_stay(node: Node) -> bool:
        if not node.is_random or any(each.name in _FLATTENS for each in random_part([node])):
            return True
        return bool(
            reduce(np.logical_and, (k == 0 for k in linear_form(node).factors.values())).any()
        )

    factors = filter(can_stay, filter(is_factor, walk([f], is_factor)))
    return _any(_possible(apply("&&", apply("<=", x, 0), apply(">=", x, 0))) for x in factors)


def _inherited(node: Node, outside: dict[Node, Node | None]) -> Node | None:
    failing = [outside[each] for each in node.operands]
    if not any(failing):
        return None
    if node.name == "if":
        test = node.operands[0]
        return _any([failing[0], _all(failing[1], test), _all(failing[2], apply("!", test))])
    if node.name in ("&&", "||"):  # an error counts unless the other operand settles the answer
        open_ = [each if node.name == "&&" else apply("!", each) for each in node.operands]
        return _any(_all(failing[i], _any([failing[1 - i], open_[1 - i]])) for i in (0, 1))
    return _any(failing)


def _possible(condition: Node | None) -> Node | None:
    """None for a condition that holds in no row."""
    never = condition is None or not (condition.is_random or condition.value.any())
    return None if never else condition


def _any(conditions: Iterable[Node | None]) -> Node | None:
    present = list(dict.fromkeys(filter(None, conditions)))
    return joined("||", present) if present else None


def _all(a: Node | None, b: Node | None) -> Node | None:
    return apply("&&", a, b) if _possible(a) and _possible(b) and a and b else None
