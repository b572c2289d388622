"""Densities on the simplex, and the incomplete beta function, with their digits kept."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.deferred import special
from pyprobsparql.numerics.arrays import EPSILON, Floats, quiet, total

_STIRLING_FROM = 30
_NODES, _WEIGHTS = (-(0.6**0.5), 0.0, 0.6**0.5), (5 / 18, 8 / 18, 5 / 18)  # Gauss-Legendre


def later(x: Floats) -> Floats:
    """For each share but the last, the sum over those after it."""
    return np.cumsum(x[..., :0:-1], axis=-1)[..., ::-1]


def others(alphas: Floats) -> Floats:
    """For each alpha the sum of the rest, without subtracting."""
    rest = np.zeros(alphas.shape)
    rest[:, 1:] += alphas[:, :-1].cumsum(axis=1)
    rest[:, :-1] += later(alphas)
    return rest


def log_gamma_rest(z: NDArray[Any]) -> NDArray[Any]:
    """ln Gamma(z) - (z ln z - z), for Re z > 0. It stays small however large z is."""
    large = np.abs(z) >= _STIRLING_FROM
    rest = np.empty_like(z)
    small, r = z[~large], 1 / z[large]
    rest[~large] = special.loggamma(small) - small * (np.log(small) - 1)
    series = r * (1 / 12 - r**2 * (1 / 360 - r**2 * (1 / 1260 - r**2 / 1680)))
    rest[large] = 0.5 * np.log(2 * np.pi * r) + series
    return rest


def digamma_rest(x: Floats) -> Floats:
    """psi(x) - ln x."""
    r = 1 / np.maximum(x, _STIRLING_FROM)
    series = -r / 2 - r**2 * (1 / 12 - r**2 * (1 / 120 - r**2 * (1 / 252 - r**2 / 240)))
    return np.where(x >= _STIRLING_FROM, series, special.digamma(x) - np.log(x))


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
    logs = total(terms) + (log_gamma_rest(whole) - total(log_gamma_rest(alphas)))[:, None]
    return np.where(np.isnan(logs), -np.inf, logs)


def _not_whole(a: Floats) -> Floats:
    """For whole parameters SciPy sums binomial terms, and a large one's power loses digits."""
    return np.where(a > 1e4, a * (1 + EPSILON), a)


def beta_cdf(a: Floats, b: Floats, x: Floats) -> Floats:
    """P(X <= x) for X ~ Beta(a, b)."""
    return special.betainc(_not_whole(a), _not_whole(b), x)


def beta_sf(a: Floats, b: Floats, x: Floats) -> Floats:
    """P(X > x)."""
    return special.betaincc(_not_whole(a), _not_whole(b), x)


@quiet
def beta_interval(a: Floats, b: Floats, lo: Floats, hi: Floats) -> Floats:
    """P(lo < X <= hi) for X ~ Beta(a, b), reckoned from the nearer tail."""
    a, b, lo, hi = np.broadcast_arrays(a, b, lo.clip(0, 1), hi.clip(0, 1))
    below = beta_cdf(a, b, lo)
    tail = beta_cdf(a, b, hi)
    mass, upper = tail - below, below > 0.5
    if upper.any():
        tail[upper] = beta_sf(a[upper], b[upper], lo[upper])
        mass[upper] = tail[upper] - beta_sf(a[upper], b[upper], hi[upper])
    # On a sliver the tails cancel, and the density is as good as a polynomial.
    sliver = (mass < 1e-4 * tail) & (hi > lo) & (hi - lo < 1e-2 * np.minimum(lo, 1 - hi))
    if sliver.any():
        half = 0.5 * (hi - lo)[sliver, None]
        step = half * np.add(_NODES, 1)
        shares = np.stack([lo[sliver, None] + step, (1 - lo[sliver, None]) - step], axis=2)
        densities = np.exp(log_density(np.column_stack([a[sliver], b[sliver]]), shares))
        mass[sliver] = total(2 * half * densities * _WEIGHTS)
    return np.maximum(mass, 0)


def beta_quantile(a: Floats, b: Floats, p: Floats, *, upper: bool = False) -> Floats:
    """The quantile of Beta(a, b); with `upper`, the x that has the mass p above it.

    SciPy's is far off for some parameters, such as (1000, 1e9). So the CDF checks it, and where
    they disagree the doubles from 0 to 1 are bisected, in the order of their bits.
    """
    a, b, p = np.broadcast_arrays(a, b, p)
    inverse, tail = (special.betainccinv, beta_sf) if upper else (special.betaincinv, beta_cdf)
    x = inverse(_not_whole(a), _not_whole(b), p)
    near = np.maximum(x * (1 - 1e-10) - 1e-300, 0), np.minimum(x * (1 + 1e-10) + 1e-300, 1)
    wrong = np.isnan(x) & ~np.isnan(p)
    wrong |= tail(a, b, near[upper]) > p * (1 + 1e-14)
    wrong |= tail(a, b, near[not upper]) < p * (1 - 1e-14)
    if wrong.any():
        a, b, p = a[wrong], b[wrong], p[wrong]
        lo, hi = np.zeros(len(p), np.int64), np.ones(len(p)).view(np.int64)
        while (hi - lo > 1).any():
            checkpoint()
            middle = (lo + hi + 1) // 2
            mass = tail(a, b, middle.view(np.float64))
            reached = mass <= p if upper else mass >= p
            lo, hi = np.where(reached, lo, middle), np.where(reached, middle, hi)
        x[wrong] = hi.view(np.float64)
    return x


@quiet
def beta_log_odds(alphas: Floats, z: Floats) -> Floats:
    """ln(x / (1 - x)) for Betas [n, 2] at the Gaussian scores z, from the smaller share."""
    a, b, z = np.broadcast_arrays(alphas[:, :1], alphas[:, 1:], z)
    tail = special.ndtr(-abs(z))
    large = np.where(
        z > 0, tail < beta_sf(a, b, np.array(0.5)), tail > beta_cdf(a, b, np.array(0.5))
    )
    a, b, above = np.where(large, b, a), np.where(large, a, b), (z > 0) != large
    share = np.zeros(z.shape)
    for upper in (False, True):
        at = (above == upper) & ~np.isnan(z)
        share[at] = beta_quantile(a[at], b[at], tail[at], upper=upper)
    return np.where(large, -1, 1) * special.logit(share)


def beta_rest_within(
    alpha: Floats, beta: Floats, lo: Floats, hi: Floats, mass: Floats, u: Floats
) -> Floats:
    """1 - Y for a quantile Y of a Beta on (lo, hi]: what a share leaves to the later ones."""
    upper = lo + hi > 2 * alpha / (alpha + beta)
    p, q = np.where(upper, beta, alpha), np.where(upper, alpha, beta)
    below = beta_cdf(p, q, np.where(upper, 1 - hi, lo))
    drawn = beta_quantile(p, q, np.minimum(below + mass * np.where(upper, 1 - u, u), 1))
    return np.clip(np.where(upper, drawn, 1 - drawn), np.maximum(1 - hi, 1e-300), 1 - lo + 1e-300)
