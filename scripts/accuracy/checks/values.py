"""Values from a distribution, against mpmath."""

import math

import mpmath
import numpy as np
from mpmath import mpf
from scipy import optimize

from pyprobsparql import GMM, Histogram
from scripts.accuracy import operands
from scripts.accuracy.exact import exact, scalar
from scripts.accuracy.trials import check


def _relative(found, expected):
    """A double has few digits below 1e-300."""
    return float((found - expected) / max(abs(expected), 1e-300))


def _point(rng, d):
    """In the bulk, near an edge, or far out in a tail."""
    if isinstance(d, GMM):
        k = rng.integers(len(d.weights))
        z = rng.uniform(-1, 1) * rng.choice([3, 37])
        return float(d.means[k, 0] + z * math.sqrt(d.covariances[k, 0, 0]))
    edges = d.edges[0] if isinstance(d, Histogram) else [0, d.mean(), 1]
    start, end = rng.choice(edges, 2, replace=False)
    return float(start + (end - start) * operands.magnitude(rng, rng.choice([1e-12, 0.01]), 1))


def _at_a_point(rng, name, expected):
    [d] = operands.scalars(rng, 1)
    x = _point(rng, d)
    with exact:
        return _relative(getattr(d, name)(x), expected(scalar(d), mpf(x))), (d, x)


@check(promise=1e-9)
def pdf(rng):
    return _at_a_point(rng, "pdf", lambda oracle, x: oracle.pdf(x))


@check(promise=1e-9)
def cdf(rng):
    return _at_a_point(rng, "cdf", lambda oracle, x: oracle.cdf(x))


@check(promise=1e-9)
def sf(rng):
    return _at_a_point(rng, "sf", lambda oracle, x: oracle.sf(x))


@check(promise=1e-9)
def logs(rng):
    """Where the density and the CDF underflow."""
    d = operands.mixture(rng, operands.place(rng))
    x = d.quantile(1e-9) - d.std() * operands.magnitude(rng, 1, 1e8)
    with exact:
        pairs = (d.logpdf(x), scalar(d).pdf(mpf(x))), (d.logcdf(x), scalar(d).cdf(mpf(x)))
        return max(abs(_relative(found, mpmath.log(value))) for found, value in pairs), (d, x)


@check(promise=1e-9)
def between(rng):
    [d] = operands.scalars(rng, 1)
    lo, far = sorted([_point(rng, d), _point(rng, d)])
    hi = lo + (far - lo) * operands.magnitude(rng, rng.choice([1e-12, 0.1]), 1)
    with mpmath.workdps(330):
        expected = scalar(d).cdf(mpf(hi)) - scalar(d).cdf(mpf(lo))
        return _relative(d.between(lo, hi), expected), (d, lo, hi)


@check(promise=1e-9)
def quantile(rng):
    """The least step, in deviations or at most in ones, across which the CDF passes the level."""
    [d] = operands.scalars(rng, 1)
    tail = operands.magnitude(rng, rng.choice([1e-15, 0.01]), 1)
    p = rng.choice([tail, 1 - tail, tail**20])
    x = d.quantile(p)
    with exact:
        oracle = scalar(d)
        for error in np.logspace(-16, 0, 17):
            step = mpf(error * min(d.std(), 1) + 4 * np.spacing(abs(x)))
            slack = 1e-15 * min(p, 1 - p)  # The weights themselves are rounded.
            if oracle.cdf(x - step) - slack <= p <= oracle.cdf(x + step) + slack:
                return error, (d, p)
    return math.inf, (d, p)


@check(promise=1e-9)
def moments(rng):
    [d] = operands.scalars(rng, 1)
    with exact:
        mean = scalar(d).moment(0, 1)
        variance = scalar(d).moment(mean, 2)
        pairs = (d.mean(), mean), (d.variance(), variance), (d.std(), mpmath.sqrt(variance))
        return max(abs(_relative(*pair)) for pair in pairs), d


def _correlated(rng):
    """A Gaussian of several dimensions, each in a place of its own."""
    d = rng.integers(2, 6)
    centres, units = np.array([operands.place(rng) for _ in range(d)]).T
    loadings = operands.loadings(rng, d) * (1 - 1e-5)
    correlation = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    return GMM([1], [centres], [correlation * np.outer(units, units)])


@check(promise=1e-9)
def correlated_pdf(rng):
    d = _correlated(rng)
    [x], units = d.sample(1, rng.integers(2**32)), d.std()
    with exact:
        # mpmath takes a matrix of mixed scales for singular.
        shrink = mpmath.diag([1 / mpf(unit) for unit in units])
        matrix = shrink * mpmath.matrix(d.covariances[0]) * shrink
        gap = shrink * (mpmath.matrix(x) - mpmath.matrix(d.means[0]))
        height = mpmath.fprod(shrink[i, i] for i in range(len(x)))
        height /= mpmath.sqrt(mpmath.det(2 * mpmath.pi * matrix))
        expected = height * mpmath.exp(-(gap.T * mpmath.lu_solve(matrix, gap))[0] / 2)
        return _relative(d.pdf(x), expected), (d, x)


@check(promise=1e-9)
def covariance(rng):
    one = _correlated(rng)
    means = one.means + one.std() * rng.normal(size=(3, one.dimensions))
    d = GMM(operands.weights(rng, 3), means, one.covariances.repeat(3, axis=0))
    with exact:
        shares = [w / mpmath.fsum(d.weights) for w in d.weights.tolist()]
        offsets = np.vectorize(mpf)(means)
        offsets -= shares @ offsets
        expected = one.covariances[0] + (offsets.T * shares) @ offsets
        return abs(np.vectorize(_relative)(d.covariance(), expected)).max(), d


def _peaks(d):
    """Where the log density's slope falls through zero, on a grid that follows each component."""
    w, means, sd = d.weights, d.means[:, 0], np.sqrt(d.covariances[:, 0, 0])
    means = means.astype(np.longdouble)

    def slope(x):
        z = (np.asarray(x)[..., None] - means) / sd
        logs = np.log(w / sd) - z * z / 2
        return -(np.exp(logs - logs.max(axis=-1, keepdims=True)) * z / sd).sum(axis=-1)

    grid = np.unique(means + sd * np.linspace(-10, 10, 2000)[:, None])
    rising = slope(grid) > 0
    tops = np.flatnonzero(rising[:-1] & ~rising[1:])
    return [
        float(
            lo + (hi - lo) * optimize.brentq(lambda t, a, b: slope(a + (b - a) * t), 0, 1, (lo, hi))
        )
        for lo, hi in zip(grid[tops], grid[tops + 1], strict=True)
    ]


@check(promise=1e-6)
def mode(rng):
    """In deviations of the narrowest component, beyond the result's last digits."""
    d = operands.mixture(rng, operands.place(rng))
    with exact:
        expected = max(_peaks(d), key=scalar(d).pdf)
    gap = max(abs(d.map() - expected) - 4 * np.spacing(abs(expected)), 0)
    return gap / math.sqrt(d.covariances.min()), d


@check(promise=0)
def mode_count(rng):
    d = operands.mixture(rng, operands.place(rng))
    return d.mode_count() - len(_peaks(d)), d
