"""Histograms and mixtures from the numbers that a data sheet gives."""

import numpy as np

from pyprobsparql.errors import DistributionError
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.numerics.arrays import Floats, quiet, require
from pyprobsparql.stacks import limits
from pyprobsparql.stacks.stack import Stack


def uniform(lo: Floats, hi: Floats) -> Histograms:
    """Histograms of one bin, from its edges [n]."""
    require(np.isfinite(lo), "lo is not finite")
    require(np.isfinite(hi), "hi is not finite")
    require(lo < hi, "lo must be less than hi")
    return Histograms.of([np.column_stack([lo, hi])], np.ones((len(lo), 1)))


def multinormal(mean: Floats, covariance: Floats) -> Mixtures:
    """Gaussians from means [n, d] and matrices [n, d, d], or the variances [n, d] alone."""
    d = mean.shape[1]
    if covariance.shape[1:] not in ((d,), (d, d)):
        given = " x ".join(map(str, covariance.shape[1:]))
        raise DistributionError(f"covariance has size {given}, not {d} x {d} as mean asks")
    limits.check_mixture(1, d, diagonal=covariance.ndim == 2)
    require(np.isfinite(mean), "mean is not finite")
    return Mixtures.of(np.ones((len(mean), 1)), mean[:, None], covariance[:, None])


@quiet
def correlate(a: Stack, b: Stack, r: Floats) -> Mixtures:
    """The Gaussian pairs with these marginals and the correlations r [n]."""
    (mean_a, var_a), (mean_b, var_b) = _gaussian(a, "a"), _gaussian(b, "b")
    require(abs(r) < 1, "r must lie strictly between -1 and 1")
    shared = r * np.sqrt(var_a) * np.sqrt(var_b)
    matrices = np.column_stack([var_a, shared, shared, var_b]).reshape(-1, 2, 2)
    return multinormal(np.column_stack([mean_a, mean_b]), matrices)


def _gaussian(stack: Stack, name: str) -> tuple[Floats, Floats]:
    """The means and variances [n] of rows that denote a Gaussian, however they are spelled."""
    moments = np.full((len(stack), 2), np.nan)
    for form in stack.canonical():
        if form.kind == (Mixtures.datatype, 1, 1, 0):
            moments[form.rows] = np.column_stack([form.exact, form.close[:, 1]])
    require(~np.isnan(moments), f"{name} is not a single Gaussian in one dimension")
    return moments[:, 0], moments[:, 1]
