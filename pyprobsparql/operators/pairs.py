"""Operators on two distributions, which choose their method by the pair of families."""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from itertools import product
from typing import Any, Generic, TypeVar

from pyprobsparql.errors import DistributionError
from pyprobsparql.families.registry import load_plugins
from pyprobsparql.stacks.stack import Stack

R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

Pair = tuple[type, type]


class Pairs(Generic[R]):
    """A table of methods. Each takes two stacks of one length, and then any further arguments.

    A plug-in's method comes first, and then the one whose classes are nearest to the operands'.
    In a symmetric table a method serves both orders.
    """

    def __init__(self, name: str, *, symmetric: bool = False) -> None:
        self.name = name
        self._symmetric = symmetric
        self._built_in: dict[Pair, Callable[..., R]] = {}
        self._plugged_in: dict[Pair, Callable[..., R]] = {}

    def register(self, first: type, second: type) -> Callable[[F], F]:
        """Enter the decorated method for these families, and for those that derive from them."""

        def enter(method: F) -> F:
            self._built_in[first, second] = method
            return method

        return enter

    def plug_in(self, first: type[Stack], second: type[Stack], method: Callable[..., R]) -> None:
        """Put a plug-in's method before ours."""
        self._plugged_in[first, second] = method

    def is_plugged_in(self, a: Stack, b: Stack) -> bool:
        """Whether a plug-in's method serves this pair."""
        load_plugins()
        return any(self._methods(self._plugged_in, a, b))

    def __call__(self, a: Stack, b: Stack, *rest: Any) -> R:
        table = self._plugged_in if self.is_plugged_in(a, b) else self._built_in
        for method in self._methods(table, a, b):
            return method(a, b, *rest)
        raise undefined(self.name, a, b)

    def _methods(
        self, table: dict[Pair, Callable[..., R]], a: Stack, b: Stack
    ) -> Iterator[Callable[..., R]]:
        for first, second in _ancestors(type(a), type(b)):
            if (first, second) in table:
                yield table[first, second]
            if self._symmetric and (second, first) in table:
                yield partial(_mirrored, table[second, first])


def undefined(name: str, a: Stack, b: Stack) -> DistributionError:
    """The error for a pair that an operator does not take."""
    return DistributionError(f"{name} is not defined for a {a.family} and a {b.family}")


@lru_cache(256)
def _ancestors(first: type, second: type) -> list[Pair]:
    """The pairs of classes that two families derive from, the nearest first."""
    lines = [[cls for cls in each.__mro__ if issubclass(cls, Stack)] for each in (first, second)]
    ranked = sorted(product(*map(enumerate, lines)), key=lambda pair: pair[0][0] + pair[1][0])
    return [(x, y) for (_, x), (_, y) in ranked]


def _mirrored(method: Callable[..., R], a: Stack, b: Stack, *rest: Any) -> R:
    return method(b, a, *rest)
