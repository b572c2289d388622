"""Results outside a family, and intervals, against SciPy's distributions and mpmath.

A binned result's error is the greatest share that it uses of any part of its promise.
"""

import warnings
from itertools import pairwise

import mpmath
import numpy as np
from scipy import integrate, optimize, special, stats

import pyprobsparql as ps
from pyprobsparql import Distribution
from scripts.accuracy import operands
from scripts.accuracy.operands import magnitude
from scripts.accuracy.trials import check

_SCORES = np.linspace(-6, 6, 6001)


class _Parts:
    """A weighted mix of SciPy's distributions."""

    def __init__(self, weights, parts):
        self.weights, self.parts = weights, parts

    def _sum(self, name, x):
        return sum(w * getattr(d, name)(x) for w, d in zip(self.weights, self.parts, strict=True))

    def cdf(self, x):
        return self._sum("cdf", x)

    def sf(self, x):
        return self._sum("sf", x)

    def pdf(self, x):
        return self._sum("pdf", x)


def _closed_form(rng):
    """One of ours near 0 and about 1 wide, and SciPy's twin."""
    at, unit, shape = rng.normal(), magnitude(rng, 0.2, 5), magnitude(rng, 0.6, 30)
    a, b, share = *magnitude(rng, 0.5, 100, 2), rng.uniform()
    sigma, dof = magnitude(rng, 0.02, 1.5), magnitude(rng, 1, 50)
    pairs = [
        (ps.GMM.normal(at, unit), stats.norm(at, unit)),
        (ps.Beta(a, b), stats.beta(a, b)),
        (ps.Triangular(at, at + share * unit, at + unit), stats.triang(share, at, unit)),
        (ps.Arcsine(at, at + unit), stats.arcsine(at, unit)),
        (ps.StudentT(at, unit, dof), stats.t(dof, at, unit)),
        (ps.LogNormal(np.log(unit), sigma, at), stats.lognorm(sigma, at, unit)),
        (ps.Gamma(shape, unit, at), stats.gamma(shape, at, unit)),
        (ps.Weibull(shape, unit, at), stats.weibull_min(shape, at, unit)),
        (ps.Gumbel(at, unit), stats.gumbel_r(at, unit)),
    ]
    return pairs[rng.integers(len(pairs))]


def _any(rng):
    if (kind := rng.random()) < 0.6:
        return _closed_form(rng)
    if kind < 0.85:
        d = operands.mixture(rng, operands.Place())
        parts = map(stats.norm, d.means.ravel(), np.sqrt(d.covariances.ravel()))
        return d, _Parts(d.weights, list(parts))
    d = operands.histogram(rng, operands.Place())
    return d, _Parts(d.weights, list(map(stats.uniform, d.edges[0], np.diff(d.edges[0]))))


def _inverse(cdf, sf, z):
    """The values with these scores, by bisection on the bits of a double."""
    lo, hi = (np.full(z.shape, end) for end in (-0x7FE << 52, 0x7FE << 52))

    def value(bits):
        return np.sign(bits) * abs(bits).view(np.float64)

    for _ in range(64):
        middle, tail = (lo >> 1) + (hi >> 1) + (lo & hi & 1), special.ndtr(-abs(z))
        x = value(middle)
        short = np.r_[cdf(x[z < 0]) < tail[z < 0], sf(x[z >= 0]) > tail[z >= 0]]
        lo, hi = np.where(short, middle, lo), np.where(short, hi, middle)
    return value(hi)


def _binned_error(compute, cdf, sf):
    """Of the CDF by 1e-3, the tails by 10%, and the mean and deviation by 1e-3 deviations."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        result = compute()
    with np.errstate(all="ignore"):
        x = _inverse(cdf, sf, _SCORES)
        below, above = cdf(x), sf(x)
    errors = [abs(result.cdf(x) - below).max() / 1e-3]
    for found, tail in ((result.cdf(x), below), (result.sf(x), above)):
        errors.append(abs(found[tail > 1e-6] / tail[tail > 1e-6] - 1).max() / 0.1)
    if isinstance(result, ps.Histogram):
        # A gap would be smeared over a step of the scores, so the result's edges join them.
        x = np.union1d(x, result.edges[0].clip(x[0], x[-1]))
        with np.errstate(all="ignore"):
            masses = np.where(cdf(x[1:]) < 0.5, np.diff(cdf(x)), -np.diff(sf(x)))
        centres = (x[1:] + x[:-1]) / 2
        mean = np.average(centres, weights=masses)
        std = np.average((centres - mean) ** 2 + np.diff(x) ** 2 / 12, weights=masses) ** 0.5
        errors += [abs(result.mean() - mean) / std / 1e-3, abs(result.std() / std - 1) / 1e-3]
    return max(errors)


@check(promise=1, cases=12)
def stretch(rng):
    d, twin = _closed_form(rng)
    k, v = -magnitude(rng, 1e-20, 1e20), rng.normal(0, 10)
    error = _binned_error(
        lambda: d.linear_transform(k, k * v),
        lambda x: twin.sf(x / k - v),
        lambda x: twin.cdf(x / k - v),
    )
    return error, (d, k, v)


@check(promise=1, cases=12)
def truncate(rng):
    d, twin = _any(rng)
    scores = np.sort(rng.uniform(-5, 5, 2)) + np.array([0, 0.05])
    lo, hi = np.where(rng.random(2) < 0.25, [-np.inf, np.inf], d.quantile(special.ndtr(scores)))

    def mass(a, b):
        a, b = np.clip(a, lo, hi), np.clip(b, lo, hi)
        return np.where(twin.cdf(a) < 0.5, twin.cdf(b) - twin.cdf(a), twin.sf(a) - twin.sf(b))

    whole = mass(lo, hi)
    shares = (lambda x: mass(lo, x) / whole), (lambda x: mass(x, hi) / whole)
    return _binned_error(lambda: d.truncate(lo, hi), *shares), (d, lo, hi)


@check(promise=1, cases=6)
def truncate_far(rng):
    """A Gaussian, up to 10,000 deviations out, and on slivers."""
    lo = magnitude(rng, 3, 1e4)
    hi = lo + (np.inf if rng.random() < 0.3 else magnitude(rng, 1e-4, 30) / lo)

    def beyond(x):
        x = np.clip(x, lo, min(hi, lo + 100))
        ratio = special.erfcx(x / 2**0.5) / special.erfcx(lo / 2**0.5)
        return ratio * np.exp(-(x - lo) * (x + lo) / 2)

    def sf(x):
        return (beyond(x) - beyond(hi)) / (1 - beyond(hi))

    standard = ps.GMM.normal(0, 1)
    return _binned_error(lambda: standard.truncate(lo, hi), lambda x: 1 - sf(x), sf), (lo, hi)


@check(promise=1, cases=6)
def extremes(rng):
    draw = _any if rng.random() < 0.5 else _closed_form
    members, twins = zip(*(draw(rng) for _ in range(rng.integers(2, 5))), strict=True)
    copies, greatest = int(magnitude(rng, 1, 300)), rng.random() < 0.5

    def logs(x):
        beyond = (twin.sf(x) if greatest else twin.cdf(x) for twin in twins)
        return copies * sum(np.log1p(-np.minimum(p, 1)) for p in beyond)

    tails = [lambda x: np.exp(logs(x)), lambda x: -np.expm1(logs(x))]
    combine = Distribution.max_all if greatest else Distribution.min_all
    error = _binned_error(lambda: combine(members * copies), *(tails if greatest else tails[::-1]))
    return error, (members, copies, greatest)


def _beside_any(rng):
    """A family with a closed form that the paper lacks, and any other."""
    while isinstance((first := _closed_form(rng))[0], ps.GMM | ps.Beta):
        pass
    return zip(first, _any(rng), strict=True)


@check(promise=1, cases=6)
def mix(rng):
    (a, b), twins = _beside_any(rng)
    w = operands.weights(rng, 2)
    mixed = _Parts(w, twins)
    return _binned_error(lambda: a.mix(b, w[0]), mixed.cdf, mixed.sf), (a, b, w)


@check(promise=1e-3, cases=4)
def fuse(rng):
    """The CDF, against QUADPACK."""
    (a, _), (twin, _) = _beside_any(rng)
    at, width = (
        a.quantile(rng.uniform(0.01, 0.99)),
        np.ptp(a.interval(0.5)) * magnitude(rng, 0.1, 3),
    )
    dof = magnitude(rng, 1, 50)
    fused, other = a.fuse(ps.StudentT(at, width, dof)), stats.t(dof, at, width)
    x = fused.quantile([0.003, 0.1, 0.3, 0.5, 0.7, 0.9, 0.997])
    levels = np.r_[0, twin.cdf(x), 1]
    masses = [
        integrate.fixed_quad(lambda u: other.pdf(twin.ppf(u)), lo, hi, n=200)[0]
        for lo, hi in pairwise(levels)
    ]
    return abs(fused.cdf(x) - np.cumsum(masses)[:-1] / sum(masses)).max(), (a, at, width, dof)


@check(promise=1e-8, cases=20)
def shortest(rng):
    """How much it lacks of p, or is longer than the best of a search by brute force."""
    d, twin = _any(rng)
    p = rng.choice([0.95, 0.99, rng.uniform(0.01, 1), 1 - magnitude(rng, 1e-6, 0.1)])
    lo, hi = d.interval(p, "shortest")

    def width(u):
        return d.quantile(np.minimum(u + p, 1)) - d.quantile(u)

    u = (1 - p) * special.expit(np.linspace(-30, 30, 4001))
    best = width(u).argmin()
    bounds = u[max(best - 1, 0)], u[min(best + 1, 4000)]
    least = optimize.minimize_scalar(width, bounds=bounds, options={"xatol": 1e-14}).fun
    blur = 4 * np.spacing(max(abs(lo), abs(hi)))
    held = twin.cdf(hi + blur) - twin.cdf(lo - blur)
    return max(p - held, (hi - lo - blur) / min(least, width(u[best])) - 1, 0), (d, p)


@check(promise=1e-12, cases=20)
def mean_of(rng):
    at = operands.place(rng)
    x = at.centre + at.unit * rng.normal(size=rng.integers(2, 50))
    found = Distribution.mean_of(x).parameters
    with mpmath.workdps(60):
        mean = mpmath.fsum(x) / len(x)
        scale = mpmath.sqrt(
            mpmath.fsum((v - mean) ** 2 for v in x.tolist()) / len(x) / (len(x) - 1)
        )
        errors = (found["location"] - mean) / (abs(mean) + scale), found["scale"] / scale - 1
    return max(*map(abs, errors), abs(found["dof"] - len(x) + 1)), x
