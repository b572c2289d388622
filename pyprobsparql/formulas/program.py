"""Formulas laid out as steps, to be run on many points or boxes."""

from collections.abc import Callable, Sequence
from typing import Any

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.formulas.tree import Node, random_part
from pyprobsparql.numerics.arrays import Floats, quiet
from pyprobsparql.numerics.intervals import Interval


class Program:
    """Its `inputs` are the coordinates of draws. Arrays have the rows on their last axis.

    An input is asked for when it is first needed, and a value is dropped after its last use.
    """

    def __init__(self, roots: Sequence[Node], inputs: Sequence[Node] | None = None) -> None:
        self._nodes = random_part(roots)
        self._roots = list(roots)
        self.inputs = [node for node in self._nodes if node.draw] if inputs is None else inputs
        self._places = {node: place for place, node in enumerate(self.inputs)}
        users = {each: node for node in self._nodes if node.is_random for each in node.operands}
        self._spent: dict[Node, list[Node]] = {}
        for operand in users.keys() - set(roots):
            self._spent.setdefault(users[operand], []).append(operand)

    def __len__(self) -> int:
        return len(self._nodes)

    def values(self, given: Callable[[int], Floats]) -> list[Any]:
        """The value of each root, given that of each input by its place."""
        return self._run(given, bounds=False)

    def bounds(self, given: Callable[[int], Interval]) -> list[Interval]:
        """Bounds on each root, given those of each input."""
        return self._run(given, bounds=True)

    def at_scores(self, z: Floats | Sequence[Floats]) -> list[Any]:
        """`values`, where the inputs are scalar draws at these normal scores."""
        return self.values(lambda i: self.inputs[i].draw.at_scores(z[i]))

    @quiet
    def _run(self, given: Callable[[int], Any], bounds: bool) -> list[Any]:
        found: dict[Node, Any] = {}
        for step, node in enumerate(self._nodes):
            if step % 256 == 0:
                checkpoint()
            if not node.is_random:
                found[node] = (node.value, node.value) if bounds else node.value
            elif node.operation is None:
                found[node] = given(self._places[node])
            else:
                compute = node.operation.bounds if bounds else node.operation.values
                found[node] = compute(*[found[each] for each in node.operands])
                for spent in self._spent.get(node, ()):
                    del found[spent]
        return [found[root] for root in self._roots]
