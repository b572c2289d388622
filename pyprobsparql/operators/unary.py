"""Distributions from one distribution, or from plain numbers."""

import numpy as np

from pyprobsparql.errors import DistributionError
from pyprobsparql.families.exact import Exacts
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.families.scalar import Scalars
from pyprobsparql.numerics.arrays import Floats, Indices, quiet, require
from pyprobsparql.operators import implied
from pyprobsparql.stacks.column import Column, Stacks, by_shape, collect
from pyprobsparql.stacks.stack import Stack


@quiet
def normal(mean: Floats, sd: Floats) -> Mixtures:
    """Gaussians from means and standard deviations [n]."""
    require(np.isfinite(mean), "mean is not finite")
    require(sd > 0, "sd must be greater than 0")
    require((sd * sd > 0) & (sd * sd < np.inf), "the square of sd is out of a double's range")
    return Mixtures((1, 1, 0), np.column_stack([np.ones(len(mean)), mean, sd * sd]))


def marginal(stack: Stack, axes: tuple[int, ...]) -> Stack:
    """The distribution of these axes, in this order."""
    if not axes or len(set(axes)) < len(axes):
        raise DistributionError("S is not one or more distinct indices")
    if not all(0 <= axis < stack.dimensions for axis in axes):
        raise DistributionError(f"S has an index that is not from 0 to {stack.dimensions - 1}")
    return stack.marginal(axes)


def scale(stack: Stack, k: Floats) -> Stacks:
    """Of kX, for k [n, 1] or one factor for each dimension."""
    k = _per_axis(k, stack.dimensions, "k")
    require(k != 0, "k is 0, which leaves no distribution")
    return stretch(stack, k, np.zeros(k.shape))


def shift(stack: Stack, v: Floats) -> Stacks:
    """Of X + v, for v [n, d], or [n, 1] to move every dimension alike."""
    v = _per_axis(v, stack.dimensions, "v")
    return stretch(stack, np.ones(v.shape), v)


@quiet
def linear_transform(stack: Stack, matrix: Floats, offset: Floats) -> Stacks:
    """Of AX + b, for A [n, m, d], a single row [n, d], or a scalar [n, 1]."""
    d = stack.dimensions
    if matrix.shape[1:] == (1, 1) and isinstance(stack, Scalars):
        matrix = matrix[:, 0]
    if matrix.shape[1:] == (1,):
        require(matrix != 0, "A is 0, so the result is singular")
        return stretch(stack, _per_axis(matrix, d, "A"), _per_axis(offset, d, "b"))
    matrix = matrix[:, None] if matrix.ndim == 2 else matrix
    m = matrix.shape[1]
    if matrix.shape[2] != d:
        raise DistributionError(f"A has {matrix.shape[2]} columns, not {d}")
    require(np.isfinite(matrix), "A is not finite")
    if m > d:
        raise DistributionError("A has more rows than columns, so the result is singular")
    return stack.project(matrix, _per_axis(offset, m, "b"))


@quiet
def stretch(stack: Stack, k: Floats, v: Floats) -> Stacks:
    """Of kX + v, for k and v [n, d]. A scalar that leaves its family becomes a histogram."""
    if not isinstance(stack, Scalars):
        return stack.stretch(k, v)
    result: Column[Stack] = Column(len(stack))
    still = ((k == 1) & (v == 0))[:, 0]
    collect(result, np.flatnonzero(still), stack.take)
    collect(result, np.flatnonzero(~still), lambda i: stack.take(i).stretch(k[i], v[i]))
    if result.failures and not isinstance(stack, Exacts):
        left = np.sort(np.concatenate([failure.rows for failure in result.failures]))
        result.failures = []
        collect(result, left, lambda i: implied.of_laws(_Stretched(stack.take(i), k[i], v[i])))
    result.parts = by_shape(result.parts)
    return result


def as_histogram(stack: Stack) -> Stacks:
    """The histograms that stand for scalars."""
    ones = np.ones((len(stack), 1))
    return implied.of_laws(_Stretched(stack, ones, 0 * ones))


class _Stretched(implied.Laws):
    @quiet
    def __init__(self, stack: Stack, k: Floats, v: Floats) -> None:
        stack.require_probabilities()
        self.stack, self.k, self.v, self.finest = stack, k, v, implied.finest(stack)
        support = stack.support()
        self.ends = np.sort(k * support + v)
        x = stack.at_scores(np.tile(np.linspace(-6.5, 6.5, 27), (len(stack), 1)))
        x[:, [0, -1]] = np.where(np.isfinite(support), support, x[:, [0, -1]])
        self.sketch = np.sort(k * x + v)

    def tails(self, rows: Indices, x: Floats) -> tuple[Floats, Floats]:
        stack, k, ends = self.stack.take(rows), self.k[rows], self.ends[rows]
        # The way back may round an end of the support to just inside it, where a pole has mass.
        x = np.where(x <= ends[:, :1], -np.inf, np.where(x >= ends[:, 1:], np.inf, x))
        points = ((x - self.v[rows]) / k)[..., None]
        below, above = stack.cdf(points), stack.sf(points)
        return np.where(k > 0, below, above), np.where(k > 0, above, below)

    def knots(self, row: Indices) -> Floats:
        return np.ravel(self.k[row] * self.stack.take(row).knots() + self.v[row])


def _per_axis(values: Floats, d: int, name: str) -> Floats:
    if values.shape[1] not in (1, d):
        raise DistributionError(f"{name} has size {values.shape[1]}, not {d}")
    require(np.isfinite(values), f"{name} is not finite")
    return np.broadcast_to(values, (len(values), d))
