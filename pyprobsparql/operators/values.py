"""Values from a distribution, with their arguments validated."""

import numpy as np

from pyprobsparql.errors import DistributionError
from pyprobsparql.numerics.arrays import Floats, require
from pyprobsparql.stacks import limits
from pyprobsparql.stacks.equality import digests
from pyprobsparql.stacks.stack import Stack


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


def cdf(stack: Stack, x: Floats) -> Floats:
    return _bounded_by(stack, x).cdf(x)


def logcdf(stack: Stack, x: Floats) -> Floats:
    return _bounded_by(stack, x).logcdf(x)


def sf(stack: Stack, x: Floats) -> Floats:
    return _bounded_by(stack, x).sf(x)


def between(stack: Stack, lo: Floats, hi: Floats) -> Floats:
    return _bounded_by(stack, lo, hi).between(lo, hi)


def quantile(stack: Stack, p: Floats) -> Floats:
    """The quantiles at levels [n, m]."""
    check_scalar(stack, "quantile")
    require((p >= 0) & (p <= 1), "p is not between 0 and 1")
    stack.require_probabilities()
    return stack.quantile(p)


def std(stack: Stack) -> Floats:
    """[n, d]."""
    variance = stack.variance()
    require((variance > 0) & (variance < np.inf), "the variance is out of a double's range")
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
