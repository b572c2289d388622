"""Distributions from one distribution, or from plain numbers."""

import numpy as np

from pyprobsparql.distributions import limits
from pyprobsparql.distributions.arrays import EPSILON, Floats, quiet, require
from pyprobsparql.distributions.histogram import Histograms
from pyprobsparql.distributions.mixture import Mixtures
from pyprobsparql.distributions.stack import Stack
from pyprobsparql.errors import DistributionError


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


def scale(stack: Stack, k: Floats) -> Stack:
    """Of kX, for k [n, 1] or one factor for each dimension."""
    k = _per_axis(k, stack.dimensions, "k")
    require(k != 0, "k is 0, which leaves no distribution")
    return _stretch(stack, k, np.zeros(k.shape))


def shift(stack: Stack, v: Floats) -> Stack:
    """Of X + v, for v [n, d], or [n, 1] to move every dimension alike."""
    v = _per_axis(v, stack.dimensions, "v")
    return _stretch(stack, np.ones(v.shape), v)


@quiet
def linear_transform(stack: Stack, matrix: Floats, offset: Floats) -> Stack:
    """Of AX + b, for A [n, m, d], a single row [n, d], or a scalar [n, 1]."""
    d = stack.dimensions
    if matrix.shape[1:] == (1,):
        require(matrix != 0, "A is 0, so the result is singular")
        return _stretch(stack, _per_axis(matrix, d, "A"), _per_axis(offset, d, "b"))
    matrix = matrix[:, None] if matrix.ndim == 2 else matrix
    m = matrix.shape[1]
    if matrix.shape[2] != d:
        raise DistributionError(f"A has {matrix.shape[2]} columns, not {d}")
    require(np.isfinite(matrix), "A is not finite")
    if m > d:
        raise DistributionError("A has more rows than columns, so the result is singular")
    offset = _per_axis(offset, m, "b")
    if isinstance(stack, Mixtures):
        return _project(stack, matrix, offset)
    if m < d:
        raise DistributionError(f"a {stack.family} takes only a scalar or diagonal A")
    require((matrix == 0) | np.eye(d, dtype=bool), f"a {stack.family} takes only a diagonal A")
    factors = matrix.diagonal(0, 1, 2)
    require(factors != 0, "A has a 0 on its diagonal, so the result is singular")
    return _stretch(stack, factors, offset)


def _per_axis(values: Floats, d: int, name: str) -> Floats:
    if values.shape[1] not in (1, d):
        raise DistributionError(f"{name} has size {values.shape[1]}, not {d}")
    require(np.isfinite(values), f"{name} is not finite")
    return np.broadcast_to(values, (len(values), d))


@quiet
def _stretch(stack: Stack, k: Floats, v: Floats) -> Stack:
    """Of k * X + v, axis by axis."""
    if isinstance(stack, Mixtures):
        k, v = k[:, None], v[:, None]
        rows, columns = (k, k) if stack.diagonal else (k[..., None], k[:, :, None])
        return Mixtures.of(stack.weights, stack.means * k + v, stack.spread * rows * columns)
    if not isinstance(stack, Histograms):
        raise DistributionError(f"only mixtures and histograms transform, not a {stack.family}")
    grid, weights = [], stack.weights
    for axis, edges in enumerate(stack.edges):
        moved, flipped = edges * k[:, axis, None] + v[:, axis, None], k[:, axis, None] < 0
        grid.append(np.where(flipped, moved[:, ::-1], moved))
        weights = np.where(stack.along(axis, flipped), np.flip(weights, axis + 1), weights)
    return Histograms.of(grid, weights)


def _project(stack: Mixtures, matrix: Floats, offset: Floats) -> Mixtures:
    m, d = matrix.shape[1:]
    limits.check_mixture(stack.components, m, diagonal=m == 1)
    matrix = np.ascontiguousarray(matrix)[:, None]
    deviations = np.sqrt(stack.variances)[:, :, None]
    factor = matrix * deviations if stack.diagonal else matrix @ stack.cholesky
    lengths = np.linalg.norm(factor, axis=3, keepdims=True)
    require(np.isfinite(lengths), "covariances overflow")
    require(lengths > 0, "the result is singular")
    least = np.linalg.svd(factor / lengths, compute_uv=False)[..., -1]
    require(least**2 > 4 * d * EPSILON, "the result is singular")
    means = (matrix @ np.ascontiguousarray(stack.means)[..., None])[..., 0] + offset[:, None]
    scaled = (
        matrix * stack.variances[:, :, None] if stack.diagonal else matrix @ stack.spread.copy()
    )
    return Mixtures.of(stack.weights, means, scaled @ matrix.swapaxes(2, 3))
