"""Derivatives of formulas, and the parts of them that are linear."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pyprobsparql.formulas.operations import Operation
from pyprobsparql.formulas.tree import Node, apply, constant, custom, walk
from pyprobsparql.numerics import intervals
from pyprobsparql.numerics.arrays import quiet

# A branch that is not taken has no effect, even if its own slope is undefined.
_TIMES = Operation("nnn", lambda a, b: np.where(a == 0, 0.0, a * b), intervals.multiply)


class Linear(NamedTuple):
    """The sum of `offset` and of each term times its factor. Those are scalars or arrays [n]."""

    factors: dict[Node, Any]
    offset: Any


def is_linear(node: Node) -> bool:
    """Whether it only adds its random operands, or multiplies one by a constant."""
    if not node.is_random:
        return False
    if node.name == "*":
        return not all(each.is_random for each in node.operands)
    return node.name in ("+", "-", "negate") or (
        node.name == "/" and not node.operands[1].is_random
    )


@quiet
def linear_form(f: Node) -> Linear:
    """f by its outermost terms that are not linear, in the order in which they are written."""
    nodes = walk([f], lambda node: not is_linear(node))
    factors: dict[Node, Any] = {f: np.float64(1)}
    offset = np.float64(0)
    for node in reversed(nodes):
        factor = factors.get(node)
        if factor is not None and not node.is_random:
            offset = offset + factor * node.value
        elif factor is not None and is_linear(node):
            for operand, share in _shares(node, factor):
                factors[operand] = factors.get(operand, 0.0) + share
    return Linear({n: factors[n] for n in nodes if n.is_random and not is_linear(n)}, offset)


def _shares(node: Node, factor: Any) -> list[tuple[Node, Any]]:
    a, b = node.operands[0], node.operands[-1]
    if node.name == "*":
        return [(a, factor * b.value)] if a.is_random else [(b, factor * a.value)]
    if node.name == "/":
        return [(a, factor / b.value)]
    last = (b, factor if node.name == "+" else -factor)
    return [last] if node.name == "negate" else [(a, factor), last]


def gradient(f: Node, by: Sequence[Node], tie: str = "<") -> list[Node]:
    """The derivatives of f by some of its nodes, in one pass from the root down.

    At a kink, the comparison `tie` picks the side.
    """
    nodes, depends = walk([f]), set(by)
    for node in nodes:
        if not node.is_condition and not depends.isdisjoint(node.operands):
            depends.add(node)
    slopes = {f: constant(1.0)}
    for node in reversed(nodes):
        if node in slopes and not depends.isdisjoint(node.operands):
            for operand, partial in zip(node.operands, _partials(node, tie), strict=True):
                if operand in depends:
                    slope = _times(slopes[node], partial)
                    slopes[operand] = (
                        apply("+", slopes[operand], slope) if operand in slopes else slope
                    )
    return [slopes.get(node, constant(0.0)) for node in by]


def _times(slope: Node, partial: Node | float) -> Node:
    partial = partial if isinstance(partial, Node) else constant(partial)
    if constant(1.0) in (slope, partial):
        return slope if partial is constant(1.0) else partial
    return custom("times", _TIMES, slope, partial)


def _partials(node: Node, tie: str) -> list[Node | float]:
    """The derivative by each operand."""
    a, b = node.operands[0], node.operands[-1]
    match node.name:
        case "+":
            return [1, 1]
        case "-":
            return [1, -1]
        case "negate":
            return [-1]
        case "*":
            return [b, a]
        case "/":
            return [apply("/", 1, b), apply("/", apply("negate", a), apply("square", b))]
        case "square":
            return [apply("*", 2, a)]
        case "pow":
            by_base = _times(b, apply("pow", a, apply("-", b, 1)))
            return [by_base, _times(node, apply("log", a))]
        case "sqrt":
            return [apply("/", 0.5, node)]
        case "exp":
            return [node]
        case "log" | "log10":
            return [apply("/", 1 if node.name == "log" else 1 / np.log(10), a)]
        case "sin":
            return [apply("cos", a)]
        case "cos":
            return [apply("negate", apply("sin", a))]
        case "tan":
            return [apply("+", 1, apply("square", node))]
        case "asin" | "acos":
            root = apply("sqrt", apply("-", 1, apply("square", a)))
            return [apply("/", 1 if node.name == "asin" else -1, root)]
        case "atan":
            return [apply("/", 1, apply("+", 1, apply("square", a)))]
        case "atan2":
            radius = apply("+", apply("square", a), apply("square", b))
            return [apply("/", b, radius), apply("/", apply("negate", a), radius)]
        case "abs":
            return [apply("if", apply(tie, a, 0), -1, 1)]
        case "least" | "greatest":
            first = apply(tie, a, b) if node.name == "least" else apply(tie, b, a)
            return [apply("if", first, 1, 0), apply("if", first, 0, 1)]
        case "if":
            return [0, apply("if", a, 1, 0), apply("if", a, 0, 1)]
    raise AssertionError(f"{node.name} has no derivative")
