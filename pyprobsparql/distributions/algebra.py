"""Distributions from two independent distributions. Each operator goes by the pair's families."""

import numpy as np

from pyprobsparql.distributions import histogram_algebra, mixture_algebra, operators
from pyprobsparql.distributions.approximation import product_as_mixture, sum_as_mixture
from pyprobsparql.distributions.arrays import Floats, require
from pyprobsparql.distributions.beta import Betas
from pyprobsparql.distributions.column import Stacks, row_by_row
from pyprobsparql.distributions.dirichlet import Dirichlets
from pyprobsparql.distributions.histogram import Histograms
from pyprobsparql.distributions.mixture import Mixtures
from pyprobsparql.distributions.product import product
from pyprobsparql.distributions.simplex import fused
from pyprobsparql.distributions.stack import Stack
from pyprobsparql.distributions.values import check_same_dimensions

CDF_ERROR = 0.005

_BUILT_IN: dict[tuple[str, type[Stack]], operators.Operator] = {
    ("joint", Mixtures): mixture_algebra.joint,
    ("mix", Mixtures): mixture_algebra.mix,
    ("fuse", Mixtures): mixture_algebra.fuse,
    ("convolve", Mixtures): mixture_algebra.convolve,
    ("multiply", Mixtures): product,
    ("joint", Histograms): histogram_algebra.joint,
    ("mix", Histograms): histogram_algebra.mix,
    ("fuse", Histograms): histogram_algebra.fuse,
    ("convolve", Histograms): histogram_algebra.convolve,
    ("fuse", Betas): fused,
    ("fuse", Dirichlets): fused,
}
for (_name, _family), _operator in _BUILT_IN.items():
    operators.register_default(_name, _family, _family, _operator)


def is_built_in(name: str, stack: Stack) -> bool:
    """Whether the operator for two stacks of this family is ours, and not a plug-in's."""
    return operators.find(name, stack, stack) is _BUILT_IN.get((name, type(stack)), False)


def joint(a: Stack, b: Stack) -> Stacks:
    """Of the pair (A, B)."""
    return operators.apply("joint", a, b)


def mix(a: Stack, b: Stack, w: Floats) -> Stacks:
    """`a` with probability w [n], and otherwise `b`."""
    check_same_dimensions(a, b)
    require((w >= 0) & (w <= 1), "w is not between 0 and 1")
    return operators.apply("mix", a, b, w)


def fuse(a: Stack, b: Stack) -> Stacks:
    """The normalised product of the densities."""
    check_same_dimensions(a, b)
    return operators.apply("fuse", a, b)


def convolve(a: Stack, b: Stack) -> Stacks:
    """Of A + B. A pair with no operator of its own is added as mixtures that are close to it."""
    check_same_dimensions(a, b)
    if operators.find("convolve", a, b):
        return operators.apply("convolve", a, b)
    if a.dimensions > 1:
        raise operators.undefined("convolve in several dimensions", a, b)
    return row_by_row(len(a), lambda row: sum_as_mixture(a.take(row), b.take(row), CDF_ERROR))


def multiply(a: Stack, b: Stack, tol: Floats | None = None) -> Stacks:
    """Of AB, dimension by dimension, and for scalars with the CDF within tol [n]."""
    check_same_dimensions(a, b)
    error = np.full(len(a), CDF_ERROR) if tol is None else tol
    require(error > 0, "tol must be greater than 0")
    if operators.find("multiply", a, b):
        return operators.apply("multiply", a, b, error)
    if a.dimensions > 1:
        raise operators.undefined("multiply in several dimensions", a, b)
    return row_by_row(
        len(a), lambda row: product_as_mixture(a.take(row), b.take(row), error[row[0]])
    )
