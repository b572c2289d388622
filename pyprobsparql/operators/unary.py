"""Distributions from one distribution, or from plain numbers."""

import numpy as np

from pyprobsparql.errors import DistributionError
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.numerics.arrays import Floats, quiet, require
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


def scale(stack: Stack, k: Floats) -> Stack:
    """Of kX, for k [n, 1] or one factor for each dimension."""
    k = _per_axis(k, stack.dimensions, "k")
    require(k != 0, "k is 0, which leaves no distribution")
    return stack.stretch(k, np.zeros(k.shape))


def shift(stack: Stack, v: Floats) -> Stack:
    """Of X + v, for v [n, d], or [n, 1] to move every dimension alike."""
    v = _per_axis(v, stack.dimensions, "v")
    return stack.stretch(np.ones(v.shape), v)


@quiet
def linear_transform(stack: Stack, matrix: Floats, offset: Floats) -> Stack:
    """Of AX + b, for A [n, m, d], a single row [n, d], or a scalar [n, 1]."""
    d = stack.dimensions
    if matrix.shape[1:] == (1,):
        require(matrix != 0, "A is 0, so the result is singular")
        return stack.stretch(_per_axis(matrix, d, "A"), _per_axis(offset, d, "b"))
    matrix = matrix[:, None] if matrix.ndim == 2 else matrix
    m = matrix.shape[1]
    if matrix.shape[2] != d:
        raise DistributionError(f"A has {matrix.shape[2]} columns, not {d}")
    require(np.isfinite(matrix), "A is not finite")
    if m > d:
        raise DistributionError("A has more rows than columns, so the result is singular")
    return stack.project(matrix, _per_axis(offset, m, "b"))


def _per_axis(values: Floats, d: int, name: str) -> Floats:
    if values.shape[1] not in (1, d):
        raise DistributionError(f"{name} has size {values.shape[1]}, not {d}")
    require(np.isfinite(values), f"{name} is not finite")
    return np.broadcast_to(values, (len(values), d))
