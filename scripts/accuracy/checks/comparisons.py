"""The measures and the test, against their definitions on the line."""

import math

import numpy as np
from scipy import special

from pyprobsparql import GMM, Beta, Dirichlet, Histogram
from scripts.accuracy import integrals, operands
from scripts.accuracy.factors import dirichlet_cells, gaussian_cells
from scripts.accuracy.trials import check

_DIVERGENCES = ["jsd", "hellinger", "kldivergence"]
_STANDARD = operands.Place()


def _oracle(d, at=_STANDARD):
    """In the place's own units, where QUADPACK's tolerances hold."""
    if isinstance(d, Beta):
        return integrals.beta(d.alpha, d.beta)
    if isinstance(d, Histogram):
        return integrals.histogram((d.edges[0] - at.centre) / at.unit, d.weights)
    means, deviations = d.means[:, 0] - at.centre, np.sqrt(d.covariances[:, 0, 0])
    return integrals.mixture(d.weights, means / at.unit, deviations / at.unit)


def _nudged(rng, d):
    """Nearly the same mixture, whose small divergence a rough rule would miss."""
    size, k = operands.magnitude(rng, 1e-4, 1), len(d.weights)
    variances, weights = d.covariances[:, 0, 0], d.weights * np.exp(size * rng.normal(size=k))
    means = d.means[:, 0] + size * np.sqrt(variances) * rng.normal(size=k)
    return GMM(weights / weights.sum(), means, variances * np.exp(size * rng.normal(size=k)))


def _mixtures(rng, at):
    a = operands.mixture(rng, at)
    return a, _nudged(rng, a) if rng.random() < 0.4 else operands.mixture(rng, at)


def _error(found, expected, large=1.0):
    """KL and W1 have no bound, so past `large` the allowed error grows with the value."""
    return 0 if found == expected else (found - expected) / max(1, abs(expected) / large)


def _worst(a, b, p, q, names=_DIVERGENCES, large=1.0):
    errors = {n: _error(getattr(a, n)(b), getattr(integrals, n)(p, q), large) for n in names}
    name = max(errors, key=lambda n: math.inf if math.isnan(errors[n]) else abs(errors[n]))
    return errors[name], (name, a, b)


@check(promise=1e-6, cases=10)
def mixtures(rng):
    at = operands.place(rng)
    a, b = _mixtures(rng, at)
    return _worst(a, b, _oracle(a, at), _oracle(b, at))


@check(promise=1e-6, cases=10)
def betas(rng):
    a, b = operands.beta(rng), operands.beta(rng)
    p, q = (integrals.log_odds(d.alpha, d.beta) for d in (a, b))
    return _worst(a, b, p, q, [*_DIVERGENCES, "greater_than"])


@check(promise=1e-6, cases=10)
def dirichlets(rng):
    """Two that differ only in how their first two shares split a sum diverge as those Betas do."""
    whole, *rest = operands.magnitude(rng, 0.5, 1e3, rng.integers(2, 8))
    splits = [whole * np.array([share, 1 - share]) for share in rng.uniform(0.1, 0.9, 2)]
    a, b = (Dirichlet([*split, *rest]) for split in splits)
    return _worst(a, b, *(integrals.log_odds(*split) for split in splits))


@check(promise=1e-6, cases=5)
def beta_and_mixture(rng):
    a = Beta(*operands.magnitude(rng, [0.5, 1], 1e3))  # QUADPACK cannot approach a pole at 1.
    b = operands.mixture(rng, operands.Place(a.mean(), a.std()))
    return _worst(a, b, _oracle(a), _oracle(b))


@check(promise=1e-9)
def histograms(rng):
    at = operands.place(rng)
    a, b = operands.histogram(rng, at), operands.histogram(rng, at)
    edges = np.union1d(a.edges[0], b.edges[0])
    p, q = (
        np.pad(d.weights / np.diff(d.edges[0]), 1)[d.edges[0].searchsorted(edges[:-1], "right")]
        * np.diff(edges)
        for d in (a, b)
    )
    kl = abs(_error(a.kldivergence(b), special.rel_entr(p, q).sum()))
    return max(_of_cells(a, b, p, q), kl), (a, b)


def _of_cells(a, b, p, q):
    """The worse error of jsd and hellinger, for operands with these masses."""
    jsd, squared = integrals.jsd_terms(p, q).sum(), integrals.hellinger_terms(p, q).sum()
    return np.abs([a.jsd(b) - jsd, a.hellinger(b) - math.sqrt(squared)]).max()


def _binned(histogram, other, masses):
    p, q = np.append(histogram.weights, 0), np.append(masses, 1 - masses.sum()).clip(0)
    return _of_cells(histogram, other, p, q), (histogram, other)


@check(promise=1e-6)
def histogram_and_mixture(rng):
    at = operands.place(rng)
    a, b = operands.histogram(rng, at), operands.mixture(rng, at)
    return _binned(a, b, np.diff([_oracle(b).cdf(x) for x in a.edges[0]]))


@check(promise=2e-3, cases=5)
def histogram_and_correlated(rng):
    d = rng.integers(2, 4)
    loadings = operands.loadings(rng, d)
    cuts = [*(_cuts(rng) for _ in range(d - 1)), rng.normal(0, 2, 2)]
    edges = [np.union1d(axis, [-7, 7]) for axis in cuts]
    gaussian = GMM([1], [np.zeros(d)], [np.outer(loadings, loadings) + np.diag(1 - loadings**2)])
    return _on_grid(rng, edges, gaussian, gaussian_cells(loadings, edges))


@check(promise=2e-3, cases=10)
def histogram_and_dirichlet(rng):
    d = operands.dirichlet(rng, 3)
    shares = zip(d.mean()[:2], d.std()[:2], strict=True)
    edges = [np.union1d((mean + sd * _cuts(rng)).clip(0, 1), [0, 1]) for mean, sd in shares]
    return _on_grid(rng, edges, d, dirichlet_cells(d.alphas, edges))


def _cuts(rng):
    """In deviations. Some grids are fine only in a tail, and leave the bulk to one bin."""
    if rng.random() < 0.3:
        return rng.uniform(2, 4, rng.integers(5, 12))
    return rng.normal(0, 2, rng.integers(8))


def _on_grid(rng, edges, other, masses):
    """Against a histogram of nearly the same masses, or of any."""
    near = masses.clip(0) * np.exp(operands.magnitude(rng, 1e-3, 3) * rng.normal(size=masses.shape))
    weights = near if rng.random() < 0.5 else operands.weights(rng, masses.size)
    return _binned(Histogram(edges, weights / weights.sum()), other, masses)


def _any_two(rng):
    if rng.random() < 0.3:
        at = operands.Place(0.5, 0.2)
        return (
            rng.choice([operands.mixture, operands.histogram])(rng, at),
            operands.beta(rng),
            _STANDARD,
        )
    at = operands.place(rng)
    return *(kind(rng, at) for kind in rng.choice([operands.mixture, operands.histogram], 2)), at


@check(promise=1e-6, cases=10)
def greater_than(rng):
    a, b, at = _any_two(rng)
    expected = integrals.greater_than(_oracle(a, at), _oracle(b, at))
    return np.abs([a.greater_than(b) - expected, b.greater_than(a) - (1 - expected)]).max(), (a, b)


@check(promise=1e-6, cases=10)
def wasserstein(rng):
    a, b, at = _any_two(rng)
    expected = integrals.wasserstein(_oracle(a, at), _oracle(b, at))
    return _error(a.wasserstein(b) / at.unit, expected), (a, b)


@check(promise=1e-6, cases=10)
def entropy(rng):
    at = operands.place(rng)
    d = rng.choice([operands.mixture, operands.histogram])(rng, at)
    return d.entropy() - math.log(at.unit) - integrals.entropy(_oracle(d, at)), d


def _embedded(rng, d):
    """Two scalar mixtures, and both as A(X, Z) for standard normal Z. No divergence notices."""
    pair = _mixtures(rng, _STANDARD)
    loadings = operands.loadings(rng, d) * (1 - 1e-4)
    matrix = np.diag(np.sqrt(1 - loadings**2))
    matrix[:, 0] = loadings
    matrix = (matrix * operands.magnitude(rng, 1e-10, 1e10, (d, 1)))[rng.permutation(d)]

    def embed(scalar):
        variances = np.ones((len(scalar.weights), 1, d))
        variances[..., :1] = scalar.covariances
        return GMM(scalar.weights, scalar.means * matrix[:, 0], (matrix * variances) @ matrix.T)

    return *map(embed, pair), *map(_oracle, pair), np.linalg.slogdet(matrix)[1]


def _in_space(rng, d):
    a, b, p, q, log_volume = _embedded(rng, d)
    gained = log_volume + (d - 1) * math.log(2 * math.pi * math.e) / 2
    entropy = a.entropy() - gained - integrals.entropy(p), ("entropy", a)
    return max(entropy, _worst(a, b, p, q, large=200), key=lambda outcome: abs(outcome[0]))


@check(promise=1e-4, cases=5)
def plane(rng):
    return _in_space(rng, 2)


@check(promise=2e-3, cases=3)
def space(rng):
    return _in_space(rng, rng.choice([3, 4, 8]))


@check(promise=1, cases=10)
def divergence_test(rng):
    """How far from the divergence an eps may be and get the wrong answer, in errors of jsd."""
    d = rng.choice([1, 2, 3, 6])
    a, b, p, q, _ = _embedded(rng, d)
    jsd, error = integrals.jsd(p, q), {1: 1e-6, 2: 1e-4}.get(d, 2e-3)
    levels = [jsd + side * error * gap for side in (-1, 1) for gap in (1.01, 2, 10, 100)]
    wrong = [eps for eps in levels if eps >= 0 and a.divergence_test(b, eps) != (jsd <= eps)]
    return max((abs(eps - jsd) / error for eps in wrong), default=0), (a, b)
