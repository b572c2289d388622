"""The table of binary operators, keyed by name and by a pair of families."""

from collections.abc import Callable
from typing import Any, TypeVar

from pyprobsparql.distributions.column import Stacks
from pyprobsparql.distributions.entry_points import load_plugins
from pyprobsparql.distributions.stack import Stack
from pyprobsparql.errors import DistributionError

Operator = Callable[..., Any]
"""Takes two stacks of one length, then any further arguments [n], and works row by row."""

F = TypeVar("F", bound=Operator)

_SYMMETRIC = {"jsd", "hellinger", "wasserstein", "fuse", "convolve", "multiply"}
_table: dict[tuple[str, type[Stack], type[Stack]], Operator] = {}


def register(name: str, first: type[Stack], second: type[Stack]) -> Callable[[F], F]:
    """Enter an operator for a pair of families. A symmetric one serves both orders."""

    def enter(operator: F) -> F:
        _table[name, first, second] = operator
        return operator

    return enter


def register_default(
    name: str, first: type[Stack], second: type[Stack], operator: Operator
) -> None:
    """Enter a built-in operator. It loads late, so a plug-in may already have taken its place."""
    _table.setdefault((name, first, second), operator)


def find(name: str, a: Stack, b: Stack) -> Operator | None:
    """The operator registered for these two stacks, to be called with them in this order."""
    load_plugins()
    if operator := _table.get((name, type(a), type(b))):
        return operator
    if name in _SYMMETRIC and (mirrored := _table.get((name, type(b), type(a)))):
        return lambda a, b, *rest: mirrored(b, a, *rest)
    return None


def undefined(name: str, a: Stack, b: Stack) -> DistributionError:
    """The error for a pair that an operator does not take."""
    return DistributionError(f"{name} is not defined for a {a.family} and a {b.family}")


def apply(name: str, a: Stack, b: Stack, *rest: Any) -> Stacks:
    """Run the operator registered for this pair, which gives distributions."""
    operator = find(name, a, b)
    if operator is None:
        raise undefined(name, a, b)
    result: Stacks = operator(a, b, *rest)
    return result
