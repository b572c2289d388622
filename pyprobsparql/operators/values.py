"""Values from a distribution, with their arguments validated."""

from typing import Any

import numpy as np

from pyprobsparql.errors import DistributionError
from pyprobsparql.families.exact import Exacts
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.numerics import cubature
from pyprobsparql.numerics.arrays import Floats, require
from pyprobsparql.operators.notices import noted
from pyprobsparql.stacks import limits
from pyprobsparql.stacks.column import Column
from pyprobsparql.stacks.equality import digests
from pyprobsparql.stacks.stack import Stack

Probabilities = Floats | Column[Any]
"""[n, m], in a column if some rows have a notice."""


def check_scalar(stack: Stack, operator: str) -> None:
    """Refuse more than one dimension."""
    if stack.dimensions != 1:
        raise DistributionError(
            f"{operator} needs one dimension, not {stack.dimensions}; take a marginal first"
        )


def check_same_dimensions(a: Stack, b: Stack) -> None:
    """Refuse operands of different dimensions."""
    if a.dimensions != b.dimensions:
        raise DistributionError(f"the operands have {a.dimensions} and {b.dimensions} dimensions")


def _at(stack: Stack, *points: Floats) -> Stack:
    """The stack, once these are points of its space."""
    for x in points:
        if x.shape[2] != stack.dimensions:
            raise DistributionError(
                f"the point has size {x.shape[2]}, not {stack.dimensions} as the distribution has"
            )
        require(x == x, "the point is NaN")
    return stack


def _bounded_by(stack: Stack, *points: Floats) -> Stack:
    """The stack whose probabilities these bounds ask for."""
    if all(x.shape[2] == 1 for x in points):
        stack = stack.for_numbers()
    _at(stack, *points).require_probabilities()
    return stack


def pdf(stack: Stack, x: Floats) -> Floats:
    """The density at points [n, m, d]."""
    return _at(stack, x).pdf(x)


def logpdf(stack: Stack, x: Floats) -> Floats:
    return _at(stack, x).logpdf(x)


def cdf(stack: Stack, x: Floats) -> Probabilities:
    return _of_boxes(_bounded_by(stack, x).cdf(x), stack, -np.inf, x)


def logcdf(stack: Stack, x: Floats) -> Probabilities:
    return _of_boxes(_bounded_by(stack, x).logcdf(x), stack, -np.inf, x)


def sf(stack: Stack, x: Floats) -> Probabilities:
    return _of_boxes(_bounded_by(stack, x).sf(x), stack, x, np.inf)


def between(stack: Stack, lo: Floats, hi: Floats) -> Probabilities:
    return _of_boxes(_bounded_by(stack, lo, hi).between(lo, hi), stack, lo, hi)


def _of_boxes(found: Floats, stack: Stack, *corners: Floats | float) -> Probabilities:
    """With a notice where so many sides bound a box that the little mass outside it is blurred."""
    if stack.dimensions <= cubature.MOST_SIDES or isinstance(stack, Histograms):
        return found
    lo, hi = np.broadcast_arrays(*corners)
    if lo.shape[2] == 1 or (isinstance(stack, Mixtures) and stack.diagonal):
        return found
    if isinstance(stack, Mixtures):
        bounded = np.isfinite(lo) | np.isfinite(hi)
        linked = (stack.correlations != 0).any(axis=1) & ~np.eye(stack.dimensions, dtype=bool)
        bounded &= bounded @ linked
    else:
        bounded = (lo > 0) | (hi < 1)
    outside = np.zeros(found.shape)
    for axis in range(stack.dimensions):
        side = stack.marginal((axis,))
        outside += side.cdf(lo[..., axis, None]) + side.sf(hi[..., axis, None])
    blurred = (bounded.sum(axis=2) > cubature.MOST_SIDES) & (outside > 1e-12) & (outside < 0.01)
    reason = (
        f"over {cubature.MOST_SIDES} dependent dimensions are bounded, so the small probability "
        "outside the box is right to 1e-4, and not to 1% of its size"
    )
    return noted(found, blurred.any(axis=1), reason)


def quantile(stack: Stack, p: Floats) -> Floats:
    """The quantiles at levels [n, m]."""
    check_scalar(stack, "quantile")
    require((p >= 0) & (p <= 1), "p is not between 0 and 1")
    stack.require_probabilities()
    return stack.quantile(p)


def std(stack: Stack) -> Floats:
    """[n, d]."""
    variance = stack.variance()
    spread = (variance > 0) | isinstance(stack, Exacts)
    require(spread & (variance < np.inf), "the variance is out of a double's range")
    return np.sqrt(variance)


def check_draws(stack: Stack, count: int) -> None:
    """Refuse a sample of this size."""
    if count < 1:
        raise DistributionError(f"n is {count}, not a whole number from 1 up")
    limits.check(count * stack.dimensions, limits.SAMPLED_NUMBERS, "sampled numbers")


def sample(stack: Stack, count: int, seed: int | None, query_seed: int = 0) -> Floats:
    """[count, d] draws from a stack of one. With no seed, its value and the query's give one."""
    check_draws(stack, count)
    entropy = [int(digests(stack)[0]), query_seed] if seed is None else [abs(seed), int(seed < 0)]
    return stack.sample(np.random.default_rng(entropy), count)
