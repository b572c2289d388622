"""`fuseAll`, `sum` and `mixAll` of groups that are too large to keep exactly."""

import numpy as np
from scipy import optimize, signal, special

from pyprobsparql import GMM, Beta, Distribution, Histogram
from scripts.accuracy import operands
from scripts.accuracy.trials import check


def _camps(rng, count, d=1):
    """Readings [count, d] that disagree: each is near one of a few values."""
    values = rng.uniform(-3, 3, (rng.integers(1, 5), d))
    return values[rng.integers(len(values), size=count)] + rng.normal(0, 0.1, (count, d))


def _gap(result, x, below):
    some = np.unique(below.searchsorted(np.linspace(0.001, 0.999, 600)))
    return abs(result.cdf(x[some]) - below[some]).max()


@check(promise=0.005, cases=6)
def fuse_all(rng):
    """Against the product on a fine grid. Readings tolerate outliers, or have two candidates."""
    at, count = operands.place(rng), int(operands.magnitude(rng, 3, 300))
    x, logs, group = np.linspace(-40, 40, 80_001), 0, []
    ambiguous = rng.random() < 0.3
    for value in _camps(rng, count)[:, 0]:
        w = operands.magnitude(rng, 1e-6, 0.5)
        means = np.array([value, -value if ambiguous else value])
        widths = np.array([rng.uniform(0.05, 0.3), 0.1 if ambiguous else rng.uniform(1, 8)])
        group.append(GMM([1 - w, w], at.centre + at.unit * means, (at.unit * widths) ** 2))
        each = (
            np.log([[1 - w], [w]] / widths[:, None]) - ((x - means[:, None]).T / widths).T ** 2 / 2
        )
        logs += np.logaddexp(*each)
    masses = special.softmax(logs)
    below = masses.cumsum() - masses / 2
    return _gap(Distribution.fuse_all(group), at.centre + at.unit * x, below), group


@check(promise=1e-9, cases=6)
def fuse_all_histograms(rng):
    """Each camp alone would make the other's bin underflow."""
    edges, counts = np.append(0, rng.uniform(0.1, 2, 4).cumsum()), rng.integers(100, 300, 3)
    masses = np.array([operands.weights(rng, 4) for _ in counts])
    group = [h for w, n in zip(masses, counts, strict=True) for h in [Histogram(edges, w)] * n]
    expected = special.softmax(counts @ np.log(masses / np.diff(edges)) + np.log(np.diff(edges)))
    return abs(Distribution.fuse_all(group).weights - expected).max(), (edges, masses, counts)


@check(promise=0.1, cases=3)
def fuse_all_peak(rng):
    """How much lower the log density is at the result's peak than at the highest."""
    d, count = rng.integers(2, 5), int(operands.magnitude(rng, 10, 150))
    values, units = _camps(rng, count, d), operands.magnitude(rng, 1e-6, 1e6, d)
    stray = operands.magnitude(rng, 0.01, 0.3, count)
    weights, variances = np.column_stack([1 - stray, stray]), np.array([0.01, 25])
    shear = np.eye(d) + np.tril(rng.normal(0, 2, (d, d)), -1) * (rng.random() < 0.5)
    matrix = units[:, None] * shear
    group = [
        GMM(w, [matrix @ value] * 2, variances[:, None, None] * (matrix @ matrix.T))
        for w, value in zip(weights, values, strict=True)
    ]

    def depth(x):
        squares = ((x - values) ** 2).sum(axis=1, keepdims=True)
        logs = np.log(weights / variances ** (d / 2)) - squares / variances / 2
        return -np.logaddexp(*logs.T).sum()

    least = min(optimize.minimize(depth, x).fun for x in sorted(values, key=depth)[:12])
    return depth(np.linalg.solve(matrix, Distribution.fuse_all(group).map())) - least, group


@check(promise=0.005, cases=2)
def sum_all(rng):
    """Against the convolution of each member's masses on one fine lattice."""

    def spiky():
        k = rng.integers(2, 4)
        widths = operands.magnitude(rng, 0.01, 0.3, k)
        return GMM(operands.weights(rng, k), rng.uniform(-2, 2, k), widths**2)

    def binned():
        return Histogram(rng.uniform(0.02, 1, 4).cumsum() - 2, operands.weights(rng, 3))

    def share():
        return Beta(*operands.magnitude(rng, 1, 30, 2))

    draw, step = rng.choice([spiky, binned, share]), 0.001
    group = [draw() for _ in range(int(operands.magnitude(rng, 3, 16)))]
    masses, edges = np.ones(1), (np.arange(-4000, 4002) - 0.5) * step
    for member in group:
        masses = signal.fftconvolve(masses, np.diff(member.cdf(edges))).clip(0)
    x = (np.arange(len(masses)) + 0.5) * step - 4 * len(group)
    return _gap(Distribution.sum(group), x, masses.cumsum()), group


@check(promise=0.005, cases=2)
def mix_all(rng):
    at = operands.place(rng)
    group = [operands.mixture(rng, at) for _ in range(int(operands.magnitude(rng, 80, 400)))]
    mixed = Distribution.mix_all(group)
    x = mixed.quantile(np.linspace(0.001, 0.999, 500))
    return abs(mixed.cdf(x) - np.mean([member.cdf(x) for member in group], axis=0)).max(), at
