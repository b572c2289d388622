"""The points from which a distribution is drawn."""

from functools import singledispatch
from typing import NamedTuple

import numpy as np

from pyprobsparql.errors import DistributionError
from pyprobsparql.families.dirichlet import Dirichlets
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.families.triangular import Triangulars
from pyprobsparql.numerics.arrays import Floats, quiet
from pyprobsparql.operators import unary
from pyprobsparql.stacks import limits
from pyprobsparql.stacks.stack import Stack

_TAIL = 1e-4
_FEW_BINS = 32
_ATOM = 1e-9  # the width of a sliver, as a share of the whole
_AROUND = np.array([-4, -3, -2.4, -1.8, -1.2, -0.7, -0.3, 0, 0.3, 0.7, 1.2, 1.8, 2.4, 3, 4])


class Curve(NamedTuple):
    """Finite values at ascending x, to join by straight lines. A jump has two points at one x."""

    x: Floats
    density: Floats
    cdf: Floats


class Grid(NamedTuple):
    """`density[i, j]` is for the cell from x[i] to x[i + 1] and from y[j] to y[j + 1]."""

    x: Floats
    y: Floats
    density: Floats


@quiet
def curve(stack: Stack, axis: int = 0, points: int = 200) -> Curve:
    """One axis's marginal, in about `points` points, and more where it has narrow spikes."""
    stack = unary.marginal(stack, (axis,))
    if isinstance(stack, Histograms):
        return _steps(stack, points)
    x = _cuts(stack, points)
    if not np.isfinite(x).all():
        raise DistributionError(f"this {stack.family} is too wide to draw")
    if len(x) == 1:  # all of the mass at one double, which is drawn as a spike
        return Curve(x.repeat(2), np.zeros(2), np.array([0.0, 1.0]))
    density = stack.pdf(x[None, :, None])[0]
    finite = np.isfinite(density)
    return Curve(x[finite], density[finite], stack.cdf(x[None, finite, None])[0])


@quiet
def density_grid(stack: Stack, axes: tuple[int, int] = (0, 1), cells: int = 80) -> Grid:
    """Two axes' joint density, in about `cells` cells a side, which are narrower at a spike."""
    limits.check(cells * cells, limits.BINS, "cells")
    stack = unary.marginal(stack, axes)
    if isinstance(stack, Dirichlets):
        if stack.dimensions == 2:
            raise DistributionError("two shares that sum to one have no joint density")
        x = y = np.linspace(0, 1, cells + 1)
    else:
        x, y = (_cuts(stack.marginal((axis,)), cells) for axis in (0, 1))
    if isinstance(stack, Histograms):
        masses = stack.weights[0]
        for axis, cuts in enumerate((x, y)):
            masses = np.add.reduceat(masses, stack.edges[axis][0].searchsorted(cuts[:-1]), axis)
        return Grid(x, y, masses / np.outer(np.diff(x), np.diff(y)))
    centres = np.meshgrid(0.5 * x[1:] + 0.5 * x[:-1], 0.5 * y[1:] + 0.5 * y[:-1], indexing="ij")
    rest = [1 - centres[0] - centres[1]] if isinstance(stack, Dirichlets) else []
    if rest:  # a centre on the simplex's edge, where the density may be unbounded, lies outside
        rest[0][rest[0] < 0.5 / cells] = -1
    places = np.stack([*centres, *rest], axis=2)
    density = stack.pdf(places.reshape(1, -1, stack.dimensions)).reshape(places.shape[:2])
    return Grid(x, y, np.minimum(density, np.finfo(np.float64).max))


def _steps(stack: Histograms, count: int) -> Curve:
    edges = _cuts(stack, count)
    if len(edges) > _FEW_BINS:  # a formula's result has bins far out in its tails
        lo, hi = _window(stack)
        if hi - lo > _ATOM * max(abs(hi), 1e-280):  # unless one atom is the whole bulk
            edges = edges[max(edges.searchsorted(lo) - 1, 0) : edges.searchsorted(hi, "right") + 1]
    below = stack.cdf(edges[None, :, None])[0]
    masses, widths = np.diff(below), np.diff(edges)
    heights = masses / widths
    # A sliver that stands for an atom would flatten the rest, so it is drawn just above them.
    atoms = (widths < _ATOM * edges[-1] - _ATOM * edges[0]) & (masses > _TAIL)
    if atoms.any():
        tallest = heights[~atoms].max(initial=0)
        heights[atoms] = np.minimum(heights[atoms], 1.5 * tallest or masses[atoms])
    return Curve(edges.repeat(2), np.pad(heights.repeat(2), 1), below.repeat(2))


def _window(stack: Stack) -> tuple[float, float]:
    """The range that is worth drawing."""
    levels = np.array([[0, _TAIL, 0.01, 0.99, 1 - _TAIL, 1]])
    start, lo, first, last, hi, end = stack.quantile(levels)[0]
    reach = 3 * (last - first)  # a heavy tail must not squeeze the bulk out of sight
    lo, hi = max(lo, first - reach), min(hi, last + reach)
    return start if lo - start < 0.1 * reach else lo, end if end - hi < 0.1 * reach else hi


@singledispatch
def _cuts(stack: Stack, count: int) -> Floats:
    """Ascending places that cover a scalar distribution, closer where its density changes fast."""
    lo, hi = _window(stack)
    bulk = stack.quantile(np.linspace(0.01, 0.99, count // 4 + 2)[None])[0]
    # Where the density has a pole, stopping a step short of it keeps the rest in scale.
    even = np.linspace(lo, hi, count)
    return np.union1d(even, bulk[(even[1] < bulk) & (bulk < even[-2])])


@_cuts.register
def _(stack: Histograms, count: int) -> Floats:
    edges = stack.edges[0][0]
    if len(edges) <= 2 * count:
        return np.asarray(edges)
    even = np.linspace(edges[0], edges[-1], count)
    heavy = stack.quantile(np.linspace(0, 1, count // 2)[None])[0]
    near = edges.searchsorted(np.concatenate([even, heavy, np.nextafter(heavy, np.inf)]))
    return np.asarray(edges[np.unique(np.append(near, near - 1).clip(0, len(edges) - 1))])


@_cuts.register
def _(stack: Triangulars, count: int) -> Floats:
    return np.union1d(np.linspace(stack.lo.item(), stack.hi.item(), count), stack.mode())


@_cuts.register
def _(stack: Mixtures, count: int) -> Floats:
    lo, hi = stack.quantile(np.array([[_TAIL, 1 - _TAIL]]))[0]
    weights, means, deviations = (
        stack.weights[0],
        stack.means[0, :, 0],
        stack.variances[0, :, 0] ** 0.5,
    )
    narrow = np.flatnonzero((weights > _TAIL) & (deviations < 3 * (hi - lo) / count))
    tallest = narrow[(deviations / weights)[narrow].argsort()][: max(2, 2 * count // len(_AROUND))]
    spikes = means[tallest, None] + deviations[tallest, None] * _AROUND
    return np.union1d(np.linspace(lo, hi, count), spikes)
