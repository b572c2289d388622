"""One family of distributions a file. Importing it enters its datatype in the registry."""

from pyprobsparql.families import (
    arcsine,
    beta,
    dirichlet,
    exact,
    gamma,
    gumbel,
    histogram,
    lognormal,
    mixture,
    split_normal,
    student,
    triangular,
    weibull,
)

__all__ = [
    "arcsine",
    "beta",
    "dirichlet",
    "exact",
    "gamma",
    "gumbel",
    "histogram",
    "lognormal",
    "mixture",
    "split_normal",
    "student",
    "triangular",
    "weibull",
]
