"""The families with closed forms: values against mpmath, and measures against plain integrals."""

import math

import mpmath
import numpy as np
from mpmath import mpf
from scipy import special

from pyprobsparql import GMM, SplitNormal, StudentT, Triangular
from pyprobsparql.distributions.distribution import stack_of
from scripts.accuracy.closed_forms import member
from scripts.accuracy.operands import magnitude
from scripts.accuracy.trials import check


def _digits(one):
    """A triangle's formulas subtract from 1."""
    return mpmath.workdps(700 if isinstance(one.d, Triangular) else 40)


def _relative(found, expected):
    return abs(float((found - expected) / max(abs(expected), 1e-300)))


def _at_a_score(rng):
    """A member, a score in its bulk or a far tail, and the point there, inside the support."""
    while True:
        one, z = member(rng), rng.uniform(-1, 1) * rng.choice([3, 8, 37])
        x = stack_of(one.d).at_scores(np.array([[z]])).item()
        if one.d.quantile(0) < x < one.d.quantile(1) and 1e-290 < abs(x) < 1e290:
            return one, z, x


@check(promise=1e-9, cases=80)
def densities_and_tails(rng):
    one, _, x = _at_a_score(rng)
    with _digits(one):
        errors = [
            _relative(getattr(one.d, name)(x), getattr(one, name)(mpf(x)))
            for name in ("pdf", "cdf", "sf")
        ]
    return max(errors), (one.d, x)


@check(promise=1e-9, cases=60)
def logs(rng):
    """Also where the density and the CDF underflow."""
    one, _, x = _at_a_score(rng)
    start, median = one.d.quantile([0, 0.5])
    further = start + (x - start) / 1e3 if np.isfinite(start) else median + 3 * (x - median)
    x = further if start < further < x else x
    with _digits(one):
        below = one.cdf(mpf(x))
        logcdf = mpmath.log(below) if below < 0.5 else mpmath.log1p(-one.sf(mpf(x)))
        logpdf = mpmath.log(one.pdf(mpf(x)))
        density = float(one.d.logpdf(x) - logpdf) / max(abs(float(logpdf)), 1)
        return max(_relative(one.d.logcdf(x), logcdf), abs(density)), (one.d, x)


@check(promise=1e-9, cases=60)
def between(rng):
    one, z, lo = _at_a_score(rng)
    far = stack_of(one.d).at_scores(np.array([[z + 0.5]])).item()
    hi = lo + (far - lo) * magnitude(rng, rng.choice([1e-12, 1e-3]), 1)
    if not hi < one.d.quantile(1):
        return between.trial(rng)
    with _digits(one):
        a, b = mpf(lo), mpf(hi)
        expected = one.cdf(b) - one.cdf(a) if z < 0 else one.sf(a) - one.sf(b)
        return _relative(one.d.between(lo, hi), expected), (one.d, lo, hi)


@check(promise=1e-9, cases=60)
def quantiles(rng):
    """How far Newton's method would move each, beside its size or that of the bulk."""
    one, z, x = _at_a_score(rng)
    with _digits(one):
        gap = one.cdf(mpf(x)) - mpmath.ncdf(z) if z < 0 else mpmath.ncdf(-z) - one.sf(mpf(x))
        steps = [gap / one.pdf(mpf(x))]
        p = float(special.ndtr(z))
        if one.d.quantile(0) < (y := one.d.quantile(p)) < one.d.quantile(1):
            gap = one.cdf(mpf(y)) - p if z < 0 else (1 - mpf(p)) - one.sf(mpf(y))
            steps.append(gap / one.pdf(mpf(y)))
        size = max(
            abs(x), 0 if one.d.quantile(0) == 0 else one.d.quantile(0.6) - one.d.quantile(0.4)
        )
        return float(max(map(abs, steps))) / size, (one.d, z)


@check(promise=1e-9, cases=40)
def moments(rng):
    d = member(rng).d
    frozen = d.to_scipy()
    if isinstance(d, StudentT) and d.parameters["dof"] <= 2:
        return moments.trial(rng)
    if isinstance(d, SplitNormal):  # SciPy has none, so its moments would be ours
        x, weights = np.polynomial.legendre.leggauss(200)
        mode, below, above = d.parameters.values()
        x = mode + np.outer([-below, above], 6 * (x + 1))
        masses = d.pdf(x) * np.outer([below, above], 6 * weights)
        mean, entropy = (masses * x).sum(), -(masses * d.logpdf(x)).sum()
        variance = (masses * (x - mean) ** 2).sum()
    else:
        mean, variance, entropy = frozen.mean(), frozen.var(), frozen.entropy()
    errors = (d.mean() - mean) / d.std(), d.variance() / variance - 1, d.entropy() - entropy
    return max(map(abs, errors)), d


def _pair(rng):
    a = member(rng, 1.0).d
    spread = a.quantile(0.8) - a.quantile(0.2)
    b = member(rng, 1.0).d if rng.random() < 0.8 else GMM([0.3, 0.7], [0, 1], [0.1, 1])
    b = b.scale(spread / (b.quantile(0.8) - b.quantile(0.2)) * magnitude(rng, 0.3, 3))
    return a, b.shift(a.quantile(rng.uniform(0.1, 0.9)) - b.quantile(0.5))


def _over_both(a, b, function, kinks=()):
    """The integral of function(x) by the tanh-sinh rule, between the quantiles of both."""
    levels = special.ndtr(np.linspace(-7.5, 7.5, 121))
    places = [d.quantile([0, *levels, 1]) for d in (a, b)]
    corners = [d.parameters.get("mode", 0) for d in (a, b) if not isinstance(d, GMM)]
    cuts = np.unique(np.concatenate([*places, corners, kinks]))
    cuts = cuts[np.isfinite(cuts)]
    t = np.arange(-48, 49) / 16
    share = special.expit(np.pi * np.sinh(t))
    weights = np.diff(cuts)[:, None] * share * (1 - share) * np.pi * np.cosh(t) / 16
    values = function(cuts[:-1, None] + np.diff(cuts)[:, None] * share)
    return (np.where(np.isfinite(values), values, 0) * weights).sum()


@check(promise=1e-6, cases=30)
def divergences(rng):
    a, b = _pair(rng)

    def jensen_shannon(x):
        p, q = a.pdf(x), b.pdf(x)
        return (special.rel_entr(p, (p + q) / 2) + special.rel_entr(q, (p + q) / 2)) / 2

    with np.errstate(all="ignore"):
        affinity = _over_both(a, b, lambda x: np.sqrt(a.pdf(x) * b.pdf(x)))
        errors = (
            a.jsd(b) - _over_both(a, b, jensen_shannon),
            a.hellinger(b) - math.sqrt(1 - affinity),
            a.greater_than(b) - _over_both(a, b, lambda x: a.pdf(x) * b.cdf(x)),
        )
    return max(map(abs, errors)), (a, b)


@check(promise=1e-6, cases=20)
def wasserstein(rng):
    a, b = _pair(rng)
    if any(isinstance(d, StudentT) and d.parameters["dof"] < 2.5 for d in (a, b)):
        return wasserstein.trial(rng)
    crossings = np.unique(np.concatenate([d.quantile(np.linspace(0, 1, 20001)) for d in (a, b)]))
    crossings = crossings[np.isfinite(crossings)]
    signs = np.sign(a.cdf(crossings) - b.cdf(crossings))
    near = np.flatnonzero(signs[1:] * signs[:-1] < 0)
    cuts = [*crossings[near], *crossings[near + 1]]
    expected = _over_both(a, b, lambda x: abs(a.sf(x) - b.sf(x)), cuts)
    return (a.wasserstein(b) - expected) / max(expected, 1), (a, b)
