"""Distributions from two independent distributions. Each operator goes by the pair's families."""

import numpy as np

from pyprobsparql.families.exact import Exacts
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.families.parametric import Parametrics
from pyprobsparql.families.shares import Shares
from pyprobsparql.numerics.arrays import Floats, Indices, require
from pyprobsparql.operators import of_histograms, of_mixtures, of_scalars
from pyprobsparql.operators.approximation import product_as_mixture, sum_as_mixture
from pyprobsparql.operators.of_scalars import with_variance
from pyprobsparql.operators.pairs import Pairs, undefined
from pyprobsparql.operators.product import product
from pyprobsparql.operators.values import check_same_dimensions
from pyprobsparql.stacks.column import Stacks, row_by_row
from pyprobsparql.stacks.stack import Stack

CDF_ERROR = 0.005

JOINT = Pairs[Stacks]("joint")
MIX = Pairs[Stacks]("mix")
FUSE = Pairs[Stacks]("fuse", symmetric=True)
CONVOLVE = Pairs[Stacks]("convolve", symmetric=True)
MULTIPLY = Pairs[Stacks]("multiply", symmetric=True)
TABLES = (JOINT, MIX, FUSE, CONVOLVE, MULTIPLY)

JOINT.register(Mixtures, Mixtures)(of_mixtures.joint)
MIX.register(Mixtures, Mixtures)(of_mixtures.mix)
FUSE.register(Mixtures, Mixtures)(of_mixtures.fuse)
CONVOLVE.register(Mixtures, Mixtures)(of_mixtures.convolve)
MULTIPLY.register(Mixtures, Mixtures)(product)
JOINT.register(Histograms, Histograms)(of_histograms.joint)
MIX.register(Histograms, Histograms)(of_histograms.mix)
FUSE.register(Histograms, Histograms)(of_histograms.fuse)
CONVOLVE.register(Histograms, Histograms)(of_histograms.convolve)
JOINT.register(Parametrics, Stack)(of_scalars.joint)
JOINT.register(Stack, Parametrics)(of_scalars.joint)
MIX.register(Parametrics, Stack)(of_scalars.mix)
MIX.register(Stack, Parametrics)(of_scalars.mix)
FUSE.register(Parametrics, Stack)(of_scalars.fuse)
CONVOLVE.register(Exacts, Stack)(of_scalars.plus)
MULTIPLY.register(Exacts, Stack)(of_scalars.times)


def joint(a: Stack, b: Stack) -> Stacks:
    """Of the pair (A, B)."""
    return JOINT(a, b)


def mix(a: Stack, b: Stack, w: Floats) -> Stacks:
    """`a` with probability w [n], and otherwise `b`."""
    check_same_dimensions(a, b)
    require((w >= 0) & (w <= 1), "w is not between 0 and 1")
    return MIX(a, b, w)


def fuse(a: Stack, b: Stack) -> Stacks:
    """The normalised product of the densities."""
    check_same_dimensions(a, b)
    return FUSE(a, b)


def convolve(a: Stack, b: Stack) -> Stacks:
    """Of A + B."""
    check_same_dimensions(a, b)
    return CONVOLVE(a, b)


def multiply(a: Stack, b: Stack, tol: Floats | None = None) -> Stacks:
    """Of AB, dimension by dimension, and for scalars with the CDF within tol [n]."""
    check_same_dimensions(a, b)
    error = np.full(len(a), CDF_ERROR) if tol is None else tol
    require(error > 0, "tol must be greater than 0")
    return MULTIPLY(a, b, error)


@FUSE.register(Shares, Shares)
def _fuse_shares(a: Shares, b: Shares) -> Stacks:
    return a.times(b).integrable()


@CONVOLVE.register(Stack, Stack)
def _convolve_any(a: Stack, b: Stack) -> Stacks:
    if a.dimensions > 1:
        raise undefined("convolve in several dimensions", a, b)
    return row_by_row(len(a), lambda row: sum_as_mixture(*_operands(a, b, row), CDF_ERROR))


@MULTIPLY.register(Stack, Stack)
def _multiply_any(a: Stack, b: Stack, error: Floats) -> Stacks:
    if a.dimensions > 1:
        raise undefined("multiply in several dimensions", a, b)
    return row_by_row(len(a), lambda row: product_as_mixture(*_operands(a, b, row), error[row[0]]))


def _operands(a: Stack, b: Stack, row: Indices) -> tuple[Stack, Stack]:
    return with_variance(a.take(row)), with_variance(b.take(row))
