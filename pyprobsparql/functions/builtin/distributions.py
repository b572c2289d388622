"""Distributions from distributions."""

from pyprobsparql.functions import parameters as kinds
from pyprobsparql.functions.function import Function, section
from pyprobsparql.functions.parameters import A, B, D, Parameter
from pyprobsparql.operators import binary, reduction, truncation, unary

_IN_FAMILY = "exact within a family; otherwise that of a binned result"

FUNCTIONS = section(
    "Distributions from distributions",
    Function(
        "normal",
        (Parameter("mean", kinds.number), Parameter("sd", kinds.number)),
        unary.normal,
        "The Gaussian with this mean and standard deviation.",
    ),
    Function(
        "scale",
        (D, Parameter("k", kinds.vector)),
        unary.scale,
        "Of kX, for any but a Dirichlet. k is not 0, and may hold a factor for each dimension.",
        _IN_FAMILY,
    ),
    Function(
        "shift",
        (D, Parameter("v", kinds.vector)),
        unary.shift,
        "Of X + v, for any but a Dirichlet. A scalar v moves every dimension.",
        _IN_FAMILY,
    ),
    Function(
        "linearTransform",
        (D, Parameter("A", kinds.matrix), Parameter("b", kinds.vector)),
        unary.linear_transform,
        "Of AX + b, where A is a scalar or an m x d matrix (diagonal, for a histogram). A singular "
        "result is an error.",
        _IN_FAMILY,
    ),
    Function(
        "truncate",
        (D, Parameter("lo", kinds.vector), Parameter("hi", kinds.vector)),
        truncation.truncate,
        "Of X, given that it lies between lo and hi, which may be infinite. Only a histogram may "
        "have several dimensions.",
        _IN_FAMILY,
    ),
    Function(
        "marginal",
        (D, Parameter("S", kinds.indices)),
        unary.marginal,
        "Of the dimension S, or of an array of distinct ones in its order, counted from 0. One "
        "share of a Dirichlet is a Beta; several are a Dirichlet of those shares and the rest.",
    ),
    Function(
        "joint",
        (A, B),
        binary.joint,
        "Of the independent pair (A, B), for two mixtures or two histograms, or "
        "a closed form with any other.",
    ),
    Function(
        "mix",
        (A, B, Parameter("w", kinds.number)),
        binary.mix,
        "a with probability w and otherwise b, for two mixtures or two histograms on any grids, "
        "or a closed form with any other.",
    ),
    Function(
        "fuse",
        (A, B),
        binary.fuse,
        "The normalised product of two densities of one datatype, or "
        "a closed form with any other. Disjoint ones are an error.",
    ),
    Function(
        "convolve",
        (A, B),
        binary.convolve,
        "Of A + B. Two histograms give a histogram, an exact value shifts, and any other pair "
        "gives a mixture. Only mixtures may have several dimensions.",
        "exact for two mixtures; otherwise the CDF within 0.005",
    ),
    Function(
        "multiply",
        (A, B, Parameter("tol", kinds.number, optional=True)),
        binary.multiply,
        "Of AB, as a mixture, unless an exact value scales. Two mixtures of "
        " several dimensions multiply dimension by dimension.",
        "exact mean and covariance; in one dimension the CDF within tol, by default 0.005",
    ),
    Function(
        "reduce",
        (D, Parameter("k", kinds.count)),
        reduction.reduce,
        "A mixture of at most k components that is close to d.",
        "exact mean and covariance",
    ),
    returns_distribution=True,
)
