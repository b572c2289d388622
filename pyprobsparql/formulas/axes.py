"""Any draw as a formula of independent scalars, each a rising function of a standard Gaussian.

The methods then work in the space of normal scores, whatever the families.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, singledispatch
from typing import NamedTuple

import numpy as np

from pyprobsparql.deferred import special
from pyprobsparql.families.dirichlet import Dirichlets
from pyprobsparql.families.exact import Exacts
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.formulas import operations
from pyprobsparql.formulas.chances import Chance
from pyprobsparql.formulas.operations import Operation
from pyprobsparql.formulas.tree import (
    Draw,
    Node,
    apply,
    constant,
    custom,
    draws_of,
    joined,
    random_part,
    substitute,
    take,
)
from pyprobsparql.numerics.arrays import Floats, Indices, Mask, quiet, total
from pyprobsparql.numerics.intervals import rising
from pyprobsparql.numerics.scores import KNOTS, Table, gaussian_table, score, tabulate
from pyprobsparql.stacks.stack import Stack

_MOST_CASES = 81
_GUIDE_REACH, _GUIDE_CELLS = 8, 4096
_LEVEL = Operation("nn", lambda z: special.ndtr(z), rising(lambda z: special.ndtr(z)))


class Standard(Draw):
    """A standard Gaussian, in any number of rows."""

    def __init__(self) -> None:
        self.name = ""

    def take(self, rows: Indices) -> Draw:
        return self

    def at_scores(self, z: Floats) -> Floats:
        return z

    def table(self) -> Table:
        return gaussian_table(0, 1)


class Tabulated(Standard):
    """The scalar draw of one row, by its table."""

    def __init__(self, table: Table) -> None:
        super().__init__()
        self._table = table

    def table(self) -> Table:
        return self._table

    def at_scores(self, z: Floats) -> Floats:
        return self._table.at_scores(z)

    def nearly_at_scores(self, z: Floats) -> Floats:
        """Several times as fast, and off by 1e-5 in the score. For scores within ±8."""
        starts, slopes = self._guide
        place = (z + _GUIDE_REACH) * (_GUIDE_CELLS / (2 * _GUIDE_REACH))
        cells = place.astype(np.intp)
        x: Floats = starts.take(cells) + slopes.take(cells) * (place - cells)
        bent: Mask = np.isnan(x)
        if bent.any():
            x[bent] = self.at_scores(z[bent])
        return x

    @cached_property
    @quiet
    def _guide(self) -> tuple[Floats, Floats]:
        """Straight lines on an even grid, and NaN where the table bends too much for one."""
        x = self.at_scores(np.linspace(-_GUIDE_REACH, _GUIDE_REACH, 2 * _GUIDE_CELLS + 1))
        starts, slopes = x[:-1:2], np.diff(x[::2])
        straight = abs(x[1::2] - starts - slopes / 2) <= 0.003 * slopes
        return starts, np.where(straight, slopes, np.nan)


class Cases(NamedTuple):
    """Formulas for each row and each choice of their mixtures' components, in that order."""

    formulas: list[Node]
    weights: Floats
    """[n, choices]."""

    def mixed(self, each: Chance) -> Chance:
        """For each row, from the chance in each case."""
        return Chance(*(total(self.weights * field.reshape(self.weights.shape)) for field in each))


def without_exacts(roots: Sequence[Node]) -> list[Node]:
    """With constants in the place of exact distributions."""
    exact = (draw for draw in draws_of(roots) if isinstance(draw.stack, Exacts))
    changes = {draw.coordinate(): constant(draw.stack.mean()[:, 0]) for draw in exact}
    return substitute(roots, changes) if changes else list(roots)


def marginal(node: Node) -> Stack:
    """The distribution of a coordinate."""
    stack = node.draw.stack
    return stack if stack.dimensions == 1 else stack.marginal((node.axis,))


def smooth_cases(roots: Sequence[Node], size: int) -> Cases | None:
    """The formulas in terms of draws whose densities are smooth, if that takes few cases."""
    stacks = [draw.stack for draw in draws_of(roots)]
    counts = [each.components if isinstance(each, Mixtures) else 1 for each in stacks]
    steps = any(node.name == "floor" and node.is_random for node in random_part(roots))
    if steps or math.prod(counts) > _MOST_CASES or not all(map(_is_smooth, stacks)):
        return None
    count = math.prod(counts)
    roots = take(roots, np.arange(size).repeat(count)) if count > 1 else roots
    cases, weights = np.arange(size * count), np.ones(size * count)
    strides = dict(zip(draws_of(roots), np.cumprod([1, *counts]), strict=False))

    def coordinates(draw: Draw, stack: Stack) -> list[Node]:
        if not isinstance(stack, Mixtures):
            return [draw.coordinate()]
        chosen = cases, cases // strides[draw] % stack.components
        weights[:] *= stack.weights[chosen]
        return _gaussian(stack, lambda values: constant(values[chosen]))

    return Cases(_replaced(roots, coordinates), weights.reshape(size, count))


def of_row(roots: Sequence[Node], row: int) -> list[Node]:
    """The formulas of one row, in terms of `Standard` and `Tabulated` draws."""
    return _replaced(take(roots, row), lambda _, stack: _coordinates(stack))


def _is_smooth(stack: Stack) -> bool:
    steps = isinstance(stack, Histograms) and stack.shape != (1,)
    return isinstance(stack, Mixtures) or (stack.dimensions == 1 and not steps)


def _replaced(roots: Sequence[Node], make: Callable[[Draw, Stack], list[Node]]) -> list[Node]:
    """`make` gives the coordinates of a draw's marginal, on those axes that the formulas use."""
    used: dict[Draw, list[Node]] = {}
    for node in random_part(roots):
        if node.draw:
            used.setdefault(node.draw, []).append(node)
    changes: dict[Node, Node] = {}
    for draw, nodes in used.items():
        stack = draw.stack
        if stack.dimensions > 1:
            stack = stack.marginal(tuple(node.axis for node in nodes))
        changes.update(zip(nodes, make(draw, stack), strict=False))
    return substitute(roots, changes)


def _gaussian(stack: Mixtures, choose: Callable[[Floats], Node]) -> list[Node]:
    """Mean + L z, where `choose` picks a component's number from values [n, K]."""
    z = [Standard().coordinate() for _ in range(stack.dimensions)]
    coordinates = []
    for i in range(stack.dimensions):
        if stack.diagonal:
            terms = [apply("*", choose(np.sqrt(stack.variances[..., i])), z[i])]
        else:
            terms = [apply("*", choose(stack.cholesky[..., i, j]), z[j]) for j in range(i + 1)]
        coordinates.append(apply("+", choose(stack.means[..., i]), joined("+", terms)))
    return coordinates


@singledispatch
def _coordinates(stack: Stack) -> list[Node]:
    """Of a stack of one."""
    return [_scalar(stack)]


@_coordinates.register
def _(stack: Mixtures) -> list[Node]:
    if stack.components == 1:
        return _gaussian(stack, lambda values: constant(values.item()))
    if stack.dimensions == 1:
        return [_scalar(stack)]
    choose = _chooser(stack.weights[0])
    return _gaussian(stack, lambda values: choose(values[0]))


@_coordinates.register
def _(stack: Histograms) -> list[Node]:
    if stack.dimensions == 1:
        return [_scalar(stack)]
    filled = np.flatnonzero(stack.masses[0])
    choose, coordinates = _chooser(stack.masses[0, filled]), []
    for edges, bins in zip(stack.edges, np.unravel_index(filled, stack.shape), strict=True):
        level = custom("level", _LEVEL, Standard().coordinate())
        inside = apply("*", choose(np.diff(edges[0])[bins]), level)
        coordinates.append(apply("+", choose(edges[0, bins]), inside))
    return coordinates


@_coordinates.register
def _(stack: Dirichlets) -> list[Node]:
    """Each share is an independent part of what the earlier ones leave."""
    left, shares = constant(1.0), []
    for first in range(stack.dimensions - 1):
        part = _scalar(Dirichlets.of(stack.alphas[:, first:]).marginal((0,)))
        shares.append(apply("*", left, part))
        left = apply("*", left, apply("-", 1, part))
    return [*shares, left]


def _chooser(weights: Floats) -> Callable[[Floats], Node]:
    """Makes nodes that each pick from a list by the same random index, which has these weights."""
    cuts = (
        score(weights.cumsum()[:-1], weights[::-1].cumsum()[-2::-1])
        if len(weights) > 1
        else np.empty(0)
    )
    counting = Operation("nn", cuts.searchsorted, rising(cuts.searchsorted))
    index = custom("index", counting, Standard().coordinate())
    return lambda values: custom("look up", operations.look_up(np.array(values)), index)


@quiet
def _scalar(stack: Stack) -> Node:
    def scores_at(x: Floats) -> Floats:
        return score(stack.cdf(x[None, :, None])[0], stack.sf(x[None, :, None])[0])

    stack.require_probabilities()
    knots = np.append(stack.at_scores(KNOTS[None]), stack.knots())
    return Tabulated(tabulate(scores_at, knots)).coordinate()
