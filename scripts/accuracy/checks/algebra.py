"""Distributions from two others, and `reduce`. The oracles integrate the operands' own CDFs."""

import numpy as np

from pyprobsparql import GMM, Beta, Histogram
from scripts.accuracy import operands
from scripts.accuracy.trials import check

PPM = 1e-6
_TAIL = np.geomspace(1e-11, 0.02, 500)
_LEVELS = np.unique([*_TAIL, *np.linspace(0, 1, 1501), *(1 - _TAIL)])
_PROBES = np.linspace(0.002, 0.998, 41)


def _grid(d):
    """Points between which the CDF is all but linear."""
    points = d.quantile(_LEVELS)
    if isinstance(d, GMM):
        deviations = np.sqrt(d.covariances[:, 0])
        points = np.append(points, d.means + deviations * np.linspace(-7, 7, 281))
    points = np.append(points, d.edges[0] if isinstance(d, Histogram) else [])
    return np.unique(points[np.isfinite(points)])


def _integrated(a, b, inverse, given):
    """The CDF of a result, as the mean of P(result <= z | A = x) on the grids of both operands."""
    own, other = _grid(a), _grid(b)

    def cdf(z):
        with np.errstate(all="ignore"):
            x = np.union1d(own, np.nan_to_num(inverse(z, other)).clip(own[0], own[-1]))
            return np.diff(a.cdf(x)) @ given(z, x[:-1] / 2 + x[1:] / 2)

    return np.vectorize(cdf)


def sum_cdf(a, b):
    return _integrated(a, b, np.subtract, lambda z, x: b.cdf(z - x))


def product_cdf(a, b):
    def given(z, x):
        ratio = np.nan_to_num(z / x)
        return np.where(x < 0, b.sf(ratio), b.cdf(ratio))

    return _integrated(a, b, lambda z, y: np.append(z / y, 0), given)


def cdf_gap(result, cdf):
    z = result.quantile(_PROBES)
    return abs(result.cdf(z) - cdf(z)).max()


def tail_gap(result, cdf):
    """In deviations, rounded up: how far the quantiles at 1 ppm lie from the true ones."""
    ends, levels = result.quantile([PPM, 1 - PPM]), np.array([PPM, 1 - PPM])
    for gap in (0.01, 0.03, 0.06, 0.1, 0.2, 1, 10):
        reach = gap * result.std()
        if (cdf(ends - reach) <= levels).all() and (cdf(ends + reach) >= levels).all():
            return gap
    return np.inf


def moment_gap(result, mean, variance):
    """Relative, beyond what the rounding of a large mean allows."""
    unit = np.sqrt(variance) + 1e-6 * abs(mean)
    shift = (result.mean() - mean) / unit
    return np.max(abs(np.array([shift, (result.variance() - variance) / unit / np.sqrt(variance)])))


def _sliced_pair(rng):
    while True:
        a, b = operands.scalars(rng, 2)
        # The manual's limit: such a Beta holds too much mass on one double.
        lumped = any(isinstance(d, Beta) and min(d.alpha, d.beta) < 0.25 for d in (a, b))
        if not lumped and not (isinstance(a, GMM) and isinstance(b, GMM)):
            return a, b


def _bounded_pair(rng):
    bounded = [Beta(*operands.magnitude(rng, 0.3, 300, 2)) for _ in range(2)]
    if rng.random() < 0.6:
        bounded[0] = operands.histogram(rng, operands.Place())
    return bounded


def _mixtures(rng):
    at = operands.place(rng)
    return operands.mixture(rng, at), operands.mixture(rng, at)


@check(promise=0.005, cases=6)
def convolve(rng):
    a, b = _sliced_pair(rng)
    return cdf_gap(a.convolve(b), sum_cdf(a, b)), (a, b)


@check(promise=0.1, cases=6)
def convolve_tails(rng):
    a, b = _sliced_pair(rng)
    return tail_gap(a.convolve(b), sum_cdf(a, b)), (a, b)


@check(promise=0.005, cases=6)
def convolve_open_bins(rng):
    def opened():
        inner = operands.histogram(rng, operands.Place())
        lo, hi = operands.magnitude(rng, 1e6, 1e60, 2)
        ends = operands.magnitude(rng, 1e-9, 0.2, 2) * (rng.random(2) < 0.7)
        masses = [ends[0], *inner.weights * (1 - ends.sum()), ends[1]]
        return Histogram([-lo, *inner.edges[0], hi], masses)

    a, b = opened(), opened() if rng.random() < 0.7 else operands.scalars(rng, 1)[0]
    return cdf_gap(a.convolve(b), sum_cdf(a, b)), (a, b)


@check(promise=1, cases=6)
def multiply(rng):
    """As a share of tol."""
    (a, b), tol = _sliced_pair(rng) if rng.random() < 0.6 else _mixtures(rng), 0.005
    tol = tol if rng.random() < 0.7 else operands.magnitude(rng, 5e-4, 0.1)
    return cdf_gap(a.multiply(b, tol), product_cdf(a, b)) / tol, (a, b, tol)


@check(promise=0.1, cases=6)
def multiply_tails(rng):
    a, b = _sliced_pair(rng)
    return tail_gap(a.multiply(b), product_cdf(a, b)), (a, b)


@check(promise=0.1, cases=6)
def multiply_tails_of_mixtures(rng):
    while True:
        a, b = _mixtures(rng)
        if len((product := a.multiply(b)).weights) > len(a.weights) * len(b.weights):
            return tail_gap(product, product_cdf(a, b)), (a, b)


@check(promise=PPM, cases=4)
def support(rng):
    a, b = _bounded_pair(rng)
    x, y = a.quantile([0, 1]), b.quantile([0, 1])
    results = (a.convolve(b), x + y), (a.multiply(b), np.outer(x, y))
    return max(d.cdf(ends.min()) + d.sf(ends.max()) for d, ends in results), (a, b)


@check(promise=1e-9, cases=4)
def moments(rng):
    a, b = _sliced_pair(rng)
    (m, s), (n, t) = ((d.mean(), d.variance()) for d in (a, b))
    gap = moment_gap(a.multiply(b), m * n, s * n * n + m * m * t + s * t)
    if isinstance(summed := a.convolve(b), GMM):
        gap = max(gap, moment_gap(summed, m + n, s + t))
    return gap, (a, b)


def _correlated(rng, d, k):
    loadings = np.array([operands.loadings(rng, d) for _ in range(k)])
    correlations = loadings[:, :, None] * loadings[:, None] * (1 - np.eye(d)) + np.eye(d)
    units = operands.magnitude(rng, 1e-6, 1e6, d)
    deviations = units * operands.magnitude(rng, 0.01, 3, (k, d))
    covariances = correlations * deviations[:, :, None] * deviations[:, None]
    spread = covariances if rng.random() < 0.7 else deviations**2
    return GMM(operands.weights(rng, k), units * rng.normal(0, 3, (k, d)), spread)


def _covariance_gap(result, mean, covariance):
    units = np.sqrt(covariance.diagonal())
    gaps = (
        (result.mean() - mean) / units,
        (result.covariance() - covariance) / np.outer(units, units),
    )
    return max(abs(gap).max() for gap in gaps)


@check(promise=1e-9)
def multiply_by_dimension(rng):
    d = rng.integers(2, 9)
    a, b = (_correlated(rng, d, rng.integers(1, 4)) for _ in range(2))
    first, second = (x.covariance() + np.outer(x.mean(), x.mean()) for x in (a, b))
    mean = a.mean() * b.mean()
    return _covariance_gap(a.multiply(b), mean, first * second - np.outer(mean, mean)), (a, b)


@check(promise=1e-9)
def reduce(rng):
    a = _correlated(rng, rng.integers(1, 4), rng.integers(2, 40))
    return _covariance_gap(a.reduce(rng.integers(1, 9)), a.mean(), a.covariance()), a


def _alike(rng):
    draw = operands.mixture if rng.random() < 0.5 else operands.histogram
    at = operands.Place(0, operands.place(rng).unit)
    a = draw(rng, at)
    return a, a.mix(draw(rng, at), 0.1)  # so that two histograms overlap


@check(promise=1e-6)
def fuse(rng):
    """The log density is the sum of the operands', and a constant."""
    a, b = _alike(rng)
    fused = a.fuse(b)
    x = fused.sample(50, seed=0)
    return np.ptp(fused.logpdf(x) - a.logpdf(x) - b.logpdf(x)), (a, b)


@check(promise=1e-9)
def mix(rng):
    (a, b), w = _alike(rng), rng.random()
    return cdf_gap(a.mix(b, w), lambda z: w * a.cdf(z) + (1 - w) * b.cdf(z)), (a, b, w)
