"""The structure of a condition: its independent parts, and its thresholds on one formula."""

from typing import Any, NamedTuple

import numpy as np

from pyprobsparql.formulas.tree import Draw, Node, apply, chain, draws_of, joined, rewrite, walk
from pyprobsparql.numerics.arrays import Indices, Mask

COMPARISONS = ("<", "<=")
LOGIC = ("&&", "||", "!")

_DEPTH = 4
_FEW = 4


class Threshold(NamedTuple):
    """A comparison as f < t, or as its denial."""

    f: Node
    t: Any
    below: bool


def expanded(condition: Node) -> Node:
    """With `abs`, `least` and `greatest` at the top of a comparison turned into logic."""

    def rule(node: Node, operands: list[Node]) -> Node:
        if node.name in COMPARISONS and operands:
            return _compared(node.name, operands[0], operands[1], _DEPTH)
        return node.with_operands(operands) if operands else node

    return rewrite([condition], rule)[0]


def _compared(name: str, a: Node, b: Node, depth: int) -> Node:
    for left, (own, other) in enumerate([(b, a), (a, b)]):
        if depth and own.is_random and own.name in ("abs", "least", "greatest"):
            (x, *_) = own.operands
            choices = [x, apply("negate", x)] if own.name == "abs" else chain(own)
            if len(choices) <= _FEW or not other.is_random:
                pairs = ((each, other) if left else (other, each) for each in choices)
                logic = "||" if (own.name == "least") == left else "&&"
                return joined(logic, (_compared(name, *pair, depth - 1) for pair in pairs))
    return apply(name, a, b)


def independent_parts(conditions: list[Node]) -> list[list[Node]]:
    """The conditions in groups that share no draw, in the order in which they are written."""
    groups: list[list[int]] = [[place] for place in range(len(conditions))]
    owners: dict[Draw, int] = {}
    for place, condition in enumerate(conditions):
        for draw in draws_of([condition]):
            ours, theirs = groups[place], groups[owners.setdefault(draw, place)]
            if ours is not theirs:
                theirs += ours
                for member in ours:
                    groups[member] = theirs
    distinct = {id(group): group for group in groups}.values()
    return [[conditions[place] for place in sorted(group)] for group in distinct]


def comparisons(condition: Node) -> list[Node]:
    """Those of which a condition is made."""
    return [node for node in logic(condition) if node.name in COMPARISONS and node.is_random]


def logic(condition: Node) -> list[Node]:
    """Its nodes down to the comparisons, each after its operands."""
    return walk([condition], lambda node: node.name not in LOGIC or not node.is_random)


def holds(condition: Node, truths: dict[Node, Any], rows: Indices) -> Mask:
    """Its truth [..., rows], given that of each of its `comparisons`."""
    for node in logic(condition):
        if not node.is_random:
            truths[node] = node.value[rows] if node.value.ndim else node.value
        elif node.operation and node not in truths:
            truths[node] = node.operation.values(*(truths[each] for each in node.operands))
    return np.asarray(truths[condition])


def threshold(comparison: Node) -> Threshold:
    """With the constants moved to one side, so that two limits on one formula share their f."""
    a, b = comparison.operands
    if a.is_random and b.is_random:
        return Threshold(apply("-", a, b), 0.0, True)
    f, t, below = (a, b.value, True) if a.is_random else (b, a.value, False)
    while f.name in ("+", "-", "negate"):
        a, b = f.operands[0], f.operands[-1]
        if f.name == "negate":
            f, t, below = a, -t, not below
        elif not b.is_random:
            f, t = a, t - b.value if f.name == "+" else t + b.value
        elif not a.is_random:
            f, t, below = (b, t - a.value, below) if f.name == "+" else (b, a.value - t, not below)
        else:
            break
    return Threshold(f, t, below)
