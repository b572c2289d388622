"""A formula as a tree, whose leaves hold the values of a batch of rows.

Equal subtrees are one object, so a formula that uses a part twice is no larger for it. No walk
recurses, since a formula may be thousands of operations deep.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import reduce
from threading import Lock
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from pyprobsparql.errors import DistributionError
from pyprobsparql.formulas.operations import OPERATIONS, Operation
from pyprobsparql.numerics.arrays import Floats, Indices, quiet
from pyprobsparql.stacks.stack import Stack

MOST_INPUTS = 1_000
MOST_OPERATIONS = 10_000

_COMMUTE = ("+", "*", "least", "greatest")


class Draw:
    """One draw from each row's distribution, independent of every other `Draw`."""

    def __init__(self, stack: Stack, name: str = "") -> None:
        self.stack = stack
        self.name = name

    def take(self, rows: Indices) -> Draw:
        return type(self)(self.stack.take(rows), self.name)

    def at_scores(self, z: Floats) -> Floats:
        """A scalar draw's values at the normal scores [..., n]."""
        scores = np.ascontiguousarray(z.reshape(-1, len(self.stack)).T)
        return np.ascontiguousarray(self.stack.at_scores(scores).T).reshape(z.shape)

    def coordinate(self, axis: int = 0) -> Node:
        """One of its numbers."""
        return _interned(("draw", self, axis), lambda: Node("draw", draw=self, axis=axis))


class Node:
    """A number or a condition. Make one with `Draw.coordinate`, `constant` or `apply`.

    One that depends on no draw has a `value`: a scalar for all rows, or an array [n].
    """

    __slots__ = ("__weakref__", "axis", "draw", "name", "operands", "operation", "value")

    def __init__(
        self,
        name: str,
        operands: tuple[Node, ...] = (),
        operation: Operation | None = None,
        *,
        value: Any = None,
        draw: Any = None,
        axis: int = 0,
    ) -> None:
        self.name, self.operands, self.operation = name, operands, operation
        self.value, self.axis = value, axis
        self.draw: Draw = draw

    @property
    def is_random(self) -> bool:
        return self.value is None

    @property
    def is_condition(self) -> bool:
        if self.operation:
            return self.operation.types.endswith("c")
        return not self.is_random and self.value.dtype == bool

    def with_operands(self, operands: Sequence[Node]) -> Node:
        """The same operation on others."""
        if self.name in OPERATIONS:
            return apply(self.name, *operands)
        return custom(self.name, self.operation, *operands) if self.operation else self


_nodes: WeakValueDictionary[Hashable, Node] = WeakValueDictionary()
_lock = Lock()


def _interned(key: Hashable, make: Callable[[], Node]) -> Node:
    with _lock:
        return _nodes.get(key) or _nodes.setdefault(key, make())


def constant(value: Any) -> Node:
    """A number or a truth: one for all rows, or an array with one for each."""
    array = np.asarray(value)
    array = array if array.dtype == bool else array.astype(np.float64, copy=False)
    if array.ndim:
        return Node("constant", value=array)
    return _interned(array.tobytes(), lambda: Node("constant", value=array[()]))


def apply(name: str, *operands: Node | float) -> Node:
    """An operation of `OPERATIONS`, or `>` or `>=`. `least` and `greatest` take two or more."""
    nodes = [each if isinstance(each, Node) else constant(each) for each in operands]
    if name in (">", ">="):
        return _typed(name, name.replace(">", "<"), nodes[::-1])
    if name in ("least", "greatest") and len(nodes) > 2:
        return joined(name, nodes)
    if name == "*" and nodes[0] is nodes[1]:
        return _typed(name, "square", nodes[:1])
    if name == "if" and nodes[1].is_condition and nodes[2].is_condition:
        otherwise = apply("&&", apply("!", nodes[0]), nodes[2])
        return apply("||", apply("&&", *nodes[:2]), otherwise)
    return _typed(name, name, nodes)


def _typed(written: str, name: str, operands: list[Node]) -> Node:
    operation = OPERATIONS[name]
    for operand, wanted in zip(operands, operation.types[:-1], strict=True):
        if operand.is_condition != (wanted == "c"):
            kinds = ("a number", "a condition")
            given = kinds[operand.is_condition]
            raise DistributionError(f"{written} is given {given}, not {kinds[wanted == 'c']}")
    return custom(name, operation, *operands)


@quiet
def custom(name: str, operation: Operation, *operands: Node) -> Node:
    """Any operation, on operands of the right types."""

    def make() -> Node:
        if any(each.is_random for each in operands):
            return Node(name, operands, operation)
        value = np.asarray(operation.values(*(each.value for each in operands)))[()]
        return Node(name, operands, operation, value=value)

    return _interned((operation, frozenset(operands) if name in _COMMUTE else operands), make)


def walk(roots: Iterable[Node], stops: Callable[[Node], bool] = lambda _: False) -> list[Node]:
    """Each node once, after its operands. It does not go below one at which it `stops`."""
    done: dict[Node, None] = {}
    waiting = [(root, False) for root in reversed(list(roots))]
    while waiting:
        node, entered = waiting.pop()
        if entered or not node.operands or stops(node):
            done.setdefault(node)
        elif node not in done:
            waiting += [(node, True), *((each, False) for each in reversed(node.operands))]
    return list(done)


def random_part(roots: Iterable[Node]) -> list[Node]:
    """`walk`, with constants as leaves."""
    return walk(roots, lambda node: not node.is_random)


def draws_of(roots: Iterable[Node]) -> list[Draw]:
    """In the order in which they are written."""
    return list(dict.fromkeys(node.draw for node in random_part(roots) if node.draw))


def chain(node: Node) -> list[Node]:
    """The operands of a run of one associative operation, such as a, b and c of (a || b) || c."""

    def ends(each: Node) -> bool:
        return each.name != node.name or not each.is_random

    return list(filter(ends, walk([node], ends)))


def joined(name: str, operands: Iterable[Node]) -> Node:
    """The reverse of `chain`."""
    return reduce(lambda a, b: apply(name, a, b), operands)


def rewrite(roots: Sequence[Node], rule: Callable[[Node, list[Node]], Node]) -> list[Node]:
    """Rebuild from the leaves up. `rule` takes a node and its new operands; a constant has none."""
    new: dict[Node, Node] = {}
    for node in random_part(roots):
        new[node] = rule(node, [new[each] for each in node.operands] if node.is_random else [])
    return [new[root] for root in roots]


def substitute(roots: Sequence[Node], changes: Mapping[Node, Node]) -> list[Node]:
    """The formulas with other nodes in the place of these."""

    def rule(node: Node, operands: list[Node]) -> Node:
        return changes.get(node) or (node.with_operands(operands) if operands else node)

    return rewrite(roots, rule)


def take(roots: Sequence[Node], rows: Indices | int) -> list[Node]:
    """The formulas for some of their rows. For one given as an integer, constants are scalars."""
    some = np.atleast_1d(rows)
    draws = {draw: draw.take(some) for draw in draws_of(roots)}

    def rule(node: Node, operands: list[Node]) -> Node:
        if not node.is_random:
            return constant(node.value[rows] if node.value.ndim else node.value)
        return draws[node.draw].coordinate(node.axis) if node.draw else node.with_operands(operands)

    return rewrite(roots, rule)


def check_size(roots: Sequence[Node]) -> None:
    """Refuse formulas that pass the limits."""
    sizes = len(draws_of(roots)), sum(bool(node.operands) for node in walk(roots))
    limits = {"inputs": MOST_INPUTS, "operations": MOST_OPERATIONS}
    for size, (what, limit) in zip(sizes, limits.items(), strict=True):
        if size > limit:
            raise DistributionError(f"the formula has {size:,} {what}, over the limit of {limit:,}")
