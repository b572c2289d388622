"""Distributions to compare: single ones from plain numbers, and random stacks of every kind."""

import numpy as np
from scipy import stats

from pyprobsparql.families.beta import Betas
from pyprobsparql.families.dirichlet import Dirichlets
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.stacks.stack import Canonical, Stack


def line(weights, means, deviations):
    weights, means, deviations = np.array([weights, means, deviations], float)[:, None]
    return Mixtures.of(weights, means[..., None], deviations[..., None] ** 2)


def normal(mean, deviation):
    return line([1], [mean], [deviation])


def mixture(weights, means, spread):
    return Mixtures.of(*(np.array([x], float) for x in (weights, means, spread)))


def histogram(weights, *edges):
    return Histograms.of([np.array([axis], float) for axis in edges], np.array([weights], float))


def beta(a, b):
    return Betas.of(np.array([a], float), np.array([b], float))


def dirichlet(*alphas):
    return Dirichlets.of(np.array([alphas], float))


class Weibulls(Stack):
    """A family that the divergence layer knows nothing of. A row is shape | scale."""

    family = "Weibull"
    datatype = "http://example.org/weibull"
    read = lexical_forms = mean = variance = mode = mode_count = None

    def _frozen(self):
        return stats.weibull_min(self.data[:, :1], scale=self.data[:, 1:])

    def canonical(self):
        return [Canonical(np.arange(len(self)), (self.datatype,), self.data[:, :0], self.data)]

    def logpdf(self, x):
        return self._frozen().logpdf(x[..., 0])

    def between(self, lo, hi):
        frozen = self._frozen()
        return frozen.sf(lo[..., 0]) - frozen.sf(hi[..., 0])

    def quantile(self, p):
        return self._frozen().ppf(p)


def weibull(shape, scale):
    return Weibulls((), np.array([[shape, scale]], float))


def mixtures(rng, n, k, d, full=False):
    """Around the unit cube, where the other families live, with widths that vary twentyfold."""
    means = rng.uniform(0, 1 / d, (n, 1, d)) + rng.normal(0, 0.05, (n, k, d))
    spread = np.exp(rng.uniform(-7, -1, (n, 1, 1)) + rng.uniform(-1, 0, (n, k, d)))
    if full:
        shear = rng.normal(0, 0.5, (n, k, d, d)) + np.eye(d)
        spread = (shear * spread[..., None, :]) @ shear.swapaxes(-1, -2)
    return Mixtures.of(rng.dirichlet(np.ones(k), n), means, spread)


def histograms(rng, n, *bins):
    edges = [
        rng.uniform(-0.2, 0.3, (n, 1)) + rng.uniform(0.02, 1 / b, (n, b + 1)).cumsum(axis=1)
        for b in bins
    ]
    weights = rng.dirichlet(np.ones(np.prod(bins)), n)
    weights[weights < 0.2 * weights.max(axis=1, keepdims=True)] = 0
    return Histograms.of(edges, weights / weights.sum(axis=1, keepdims=True))


KINDS = {
    "normal": lambda rng, n: mixtures(rng, n, 1, 1),
    "mixture": lambda rng, n: mixtures(rng, n, 3, 1),
    "histogram": lambda rng, n: histograms(rng, n, 5),
    "coarse histogram": lambda rng, n: histograms(rng, n, 2),
    "beta": lambda rng, n: Betas.of(*np.exp(rng.uniform(-1, 4, (2, n)))),
    "weibull": lambda rng, n: Weibulls((), np.exp(rng.uniform([-0.5, -2], [2, 0], (n, 2)))),
    "dirichlet 2": lambda rng, n: Dirichlets.of(np.exp(rng.uniform(-1, 3, (n, 2)))),
    "mixture 2": lambda rng, n: mixtures(rng, n, 2, 2),
    "correlated 2": lambda rng, n: mixtures(rng, n, 1, 2, full=True),
    "histogram 2": lambda rng, n: histograms(rng, n, 3, 2),
    "dirichlet 3": lambda rng, n: Dirichlets.of(np.exp(rng.uniform(-1, 3, (n, 3)))),
    "mixture 3": lambda rng, n: mixtures(rng, n, 2, 3),
    "correlated 3": lambda rng, n: mixtures(rng, n, 1, 3, full=True),
    "histogram 3": lambda rng, n: histograms(rng, n, 2, 2, 2),
}
SCALARS = ["normal", "mixture", "histogram", "coarse histogram", "beta", "weibull"]
COMPARABLE = [
    (a, b)
    for kinds in (
        SCALARS,
        ["dirichlet 2", "histogram"],
        ["mixture 2", "correlated 2", "histogram 2"],
        ["dirichlet 3", "histogram 2"],
        ["mixture 3", "correlated 3", "histogram 3"],
    )
    for a in kinds
    for b in kinds
]
COMPARABLE = list(dict.fromkeys(COMPARABLE))


def random_pairs(kinds, seed, n):
    rng = np.random.default_rng(seed)
    return tuple(KINDS[kind](rng, n) for kind in kinds)
