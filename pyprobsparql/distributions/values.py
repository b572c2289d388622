"""Values from a distribution, with their arguments validated."""

import numpy as np

from pyprobsparql.distributions import limits
from pyprobsparql.distributions.arrays import Floats, require
from pyprobsparql.distributions.dirichlet import Dirichlets
from pyprobsparql.distributions.equality import digests
from pyprobsparql.distributions.stack import Stack
from pyprobsparql.errors import DistributionError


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


def _check_points(stack: Stack, *points: Floats) -> None:
    for x in points:
        if x.shape[2] != stack.dimensions:
            raise DistributionError(
                f"the point has size {x.shape[2]}, not {stack.dimensions} as the distribution has"
            )
        require(x == x, "the point is NaN")


def density(stack: Stack, name: str, x: Floats) -> Floats:
    """`pdf` or `logpdf` at points [n, m, d]."""
    _check_points(stack, x)
    result: Floats = getattr(stack, name)(x)
    return result


def probability(stack: Stack, name: str, *points: Floats) -> Floats:
    """`cdf`, `logcdf`, `sf` or `between`. For a Dirichlet, scalars refer to its first share."""
    if isinstance(stack, Dirichlets) and all(x.shape[2] == 1 for x in points):
        stack = stack.marginal((0,))
    _check_points(stack, *points)
    stack.require_probabilities()
    result: Floats = getattr(stack, name)(*points)
    return result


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
