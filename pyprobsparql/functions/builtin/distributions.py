"""Distributions from distributions."""

from pyprobsparql.functions import parameters as kinds
from pyprobsparql.functions.function import Function, section
from pyprobsparql.functions.parameters import A, B, D, Parameter
from pyprobsparql.operators import binary, reduction, unary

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
        "Of kX, for a mixture or histogram. k is not 0, and may hold a factor for each dimension.",
    ),
    Function(
        "shift",
        (D, Parameter("v", kinds.vector)),
        unary.shift,
        "Of X + v, for a mixture or histogram. A scalar v moves every dimension.",
    ),
    Function(
        "linearTransform",
        (D, Parameter("A", kinds.matrix), Parameter("b", kinds.vector)),
        unary.linear_transform,
        "Of AX + b, where A is a scalar or an m x d matrix (diagonal, for a histogram). A singular "
        "result is an error.",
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
        "Of the independent pair (A, B), for two mixtures or two histograms.",
    ),
    Function(
        "mix",
        (A, B, Parameter("w", kinds.number)),
        binary.mix,
        "a with probability w and otherwise b, for two mixtures or two histograms on any grids.",
    ),
    Function(
        "fuse",
        (A, B),
        binary.fuse,
        "The normalised product of two densities of one datatype. Disjoint ones are an error.",
    ),
    Function(
        "convolve",
        (A, B),
        binary.convolve,
        "Of A + B. Two histograms give a histogram, and any other pair a mixture. Only mixtures "
        "may have several dimensions.",
        "exact for two mixtures; otherwise the CDF within 0.005",
    ),
    Function(
        "multiply",
        (A, B, Parameter("tol", kinds.number, optional=True)),
        binary.multiply,
        "Of AB, as a mixture. Two mixtures of several dimensions multiply dimension by dimension.",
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
