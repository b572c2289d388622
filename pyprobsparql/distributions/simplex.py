"""The formulas that Beta and Dirichlet distributions share."""

import numpy as np

from pyprobsparql.distributions import special
from pyprobsparql.distributions.arrays import Floats, quiet, require, total
from pyprobsparql.distributions.fields import positive
from pyprobsparql.distributions.gaussian import LOG_ROOT_TAU
from pyprobsparql.distributions.stack import Stack

_NODES, _WEIGHTS = (-(0.6**0.5), 0.0, 0.6**0.5), (5 / 18, 8 / 18, 5 / 18)  # Gauss-Legendre


@quiet
def concentrations(alphas: Floats, name: str) -> Floats:
    """Parameters [n, K], which must be positive and have a finite sum."""
    require(np.isfinite(total(positive(alphas, name))), f"{name} overflow")
    return alphas


@quiet
def fused(a: Stack, b: Stack) -> Stack:
    """The normalised product of two Betas or two Dirichlets: the exponents alpha - 1 add up."""
    alphas = (np.maximum(a.data, b.data) - 1) + np.minimum(a.data, b.data)
    require(alphas > 0, "the product of the densities has no finite integral")
    return type(a)(a.shape, concentrations(alphas, "alphas"))


def others(alphas: Floats) -> Floats:
    """For each alpha the sum of the rest, without subtracting."""
    rest = np.zeros(alphas.shape)
    rest[:, 1:] += alphas[:, :-1].cumsum(axis=1)
    rest[:, :-1] += alphas[:, :0:-1].cumsum(axis=1)[:, ::-1]
    return rest


def share_variances(alphas: Floats) -> Floats:
    """[n, K]."""
    whole = total(alphas)[:, None]
    return (alphas / whole) * (others(alphas) / whole) / (whole + 1)


def _stirling(a: Floats) -> Floats:
    """log Gamma(a) - (a log a - a), which stays small however large a is."""
    r = 1 / (a * a)
    series = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r / 1680))) / a
    direct = special.gammaln(a) - a * np.log(a) + a
    return np.where(a < 20, direct, series + LOG_ROOT_TAU - 0.5 * np.log(a))


@quiet
def log_density(alphas: Floats, shares: Floats) -> Floats:
    """The Dirichlet's log density for alphas [n, K] at shares [n, m, K] that sum to one.

    Each share enters by its deviance from the mean, as in Loader (2000), so that large alphas do
    not cancel each other's digits.
    """
    whole = total(alphas)
    a, mean = alphas[:, None], (alphas / whole[:, None])[:, None]
    excess = (shares - mean) / mean
    log_ratio = np.where(abs(excess) < 0.5, np.log1p(excess), np.log(shares) - np.log(mean))
    terms = np.where(a == 1, 0.0, (a - 1) * log_ratio) - a * excess - np.log(mean)
    logs = total(terms) + (_stirling(whole) - total(_stirling(alphas)))[:, None]
    return np.where(np.isnan(logs), -np.inf, logs)


@quiet
def beta_interval(a: Floats, b: Floats, lo: Floats, hi: Floats) -> Floats:
    """P(lo < X <= hi) for X ~ Beta(a, b), reckoned from the nearer tail."""
    a, b, lo, hi = np.broadcast_arrays(a, b, lo.clip(0, 1), hi.clip(0, 1))
    below = special.betainc(a, b, lo)
    tail = special.betainc(a, b, hi)
    mass, upper = tail - below, below > 0.5
    if upper.any():
        tail[upper] = special.betaincc(a[upper], b[upper], lo[upper])
        mass[upper] = tail[upper] - special.betaincc(a[upper], b[upper], hi[upper])
    # On a sliver the tails cancel, and the density is as good as a polynomial.
    sliver = (mass < 1e-4 * tail) & (hi > lo) & (hi - lo < 1e-2 * np.minimum(lo, 1 - hi))
    if sliver.any():
        half = 0.5 * (hi - lo)[sliver, None]
        step = half * np.add(_NODES, 1)
        shares = np.stack([lo[sliver, None] + step, (1 - lo[sliver, None]) - step], axis=2)
        densities = np.exp(log_density(np.column_stack([a[sliver], b[sliver]]), shares))
        mass[sliver] = total(2 * half * densities * _WEIGHTS)
    return np.maximum(mass, 0)
