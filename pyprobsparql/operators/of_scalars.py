"""Operators on two distributions of which one is an exact value, or has a closed form."""

import numpy as np

from pyprobsparql.errors import DistributionError
from pyprobsparql.families.exact import Exacts
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.families.parametric import Parametrics
from pyprobsparql.numerics.arrays import Floats, Indices, groups
from pyprobsparql.operators import of_histograms, of_mixtures, pooling
from pyprobsparql.operators.approximation import as_mixture
from pyprobsparql.operators.implied import CDF_ERROR
from pyprobsparql.operators.notices import noted
from pyprobsparql.operators.pairs import undefined
from pyprobsparql.operators.unary import as_histogram, stretch
from pyprobsparql.stacks.column import Stacks, in_groups, only, row_by_row
from pyprobsparql.stacks.stack import Stack


def plus(constant: Exacts, other: Stack) -> Stacks:
    """The other, shifted."""
    return stretch(other, np.ones(constant.data.shape), constant.data)


def times(constant: Exacts, other: Stack, tol: Floats) -> Stacks:
    """The other, scaled; or exactly 0."""
    k = constant.data

    def of_alike(rows: Indices) -> Stacks:
        if k[rows[0]] == 0:
            return Exacts.of(np.zeros(len(rows)))
        some = other.take(rows)
        result, binned = stretch(some, k[rows], np.zeros((len(rows), 1))), np.zeros(len(rows), bool)
        for found, stack in [] if isinstance(result, Stack) else result.parts:
            binned[found] = isinstance(stack, Histograms)
        reason = f"the product is a histogram whose CDF is within {CDF_ERROR}, which is over tol"
        return noted(result, binned & (tol[rows] < CDF_ERROR), reason)

    return in_groups(groups(np.sign(abs(k))), of_alike)


def mix(a: Stack, b: Stack, w: Floats) -> Stacks:
    """A histogram, unless all the weight is on one of them."""
    return pooling.mix(pooling.Pool.of_pairs(a, b, w))


def fuse(a: Stack, b: Stack) -> Stacks:
    """A histogram, unless one of them is exact."""
    return pooling.fuse(pooling.Pool.of_pairs(a, b, np.full(len(a), 0.5)))


def joint(a: Stack, b: Stack) -> Stacks:
    """Beside a mixture, a scalar is made a mixture. Otherwise it is made a histogram."""
    if isinstance(a, Exacts) or isinstance(b, Exacts):
        raise DistributionError("an exact value has no spread, so the pair would be singular")
    if any(each.dimensions > 1 and not isinstance(each, Mixtures | Histograms) for each in (a, b)):
        raise undefined("joint", a, b)

    def of_row(row: Indices) -> Stack:
        x, y = a.take(row), b.take(row)
        if isinstance(x, Mixtures) or isinstance(y, Mixtures):
            x, y = with_variance(x), with_variance(y)
            return of_mixtures.joint(as_mixture(x, 2 * CDF_ERROR), as_mixture(y, 2 * CDF_ERROR))
        return of_histograms.joint(_binned(x), _binned(y))

    return row_by_row(len(a), of_row)


def with_variance(stack: Stack) -> Stack:
    """A stack of one; or, if its tails are too heavy for a variance, its histogram."""
    try:
        stack.variance()
    except DistributionError:
        if isinstance(stack, Parametrics):
            return _binned(stack)
        raise
    return stack


def _binned(stack: Stack) -> Histograms:
    result = stack if isinstance(stack, Histograms) else only(as_histogram(stack))
    assert isinstance(result, Histograms)
    return result
