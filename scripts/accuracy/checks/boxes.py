"""Boxes around correlated Gaussians and Dirichlets, against integrals over one hidden variable."""

import numpy as np
from scipy import special, stats

from pyprobsparql import GMM, Dirichlet
from scripts.accuracy import operands
from scripts.accuracy.factors import LEVELS, gaussian_outside, integral
from scripts.accuracy.trials import check


def _gaussian(rng, least, most):
    """The mass outside a box whose faces lie that many deviations out: ours, and the true one."""
    d = rng.choice([2, 3, 3, 4, 6, 10])
    loadings, units = operands.loadings(rng, d), operands.magnitude(rng, 1e-20, 1e20, d)
    # Faces that nearly coincide leave only a thin layer between them.
    reach = rng.uniform(least, most, (2, 1 if rng.random() < 0.5 else d)) * np.ones(d)
    reach[rng.random((2, d)) < 0.2] = np.inf
    lo, hi = -reach[0], reach[1]
    correlation = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    gaussian = GMM([1], [np.zeros(d)], [correlation * np.outer(units, units)])
    found = 1 - gaussian.between(lo * units, hi * units)
    return found, gaussian_outside(loadings, lo, hi), (loadings, lo, hi)


def _dirichlet(rng, least, most):
    """The same for three shares, with faces that each cut off between least and most."""
    d = Dirichlet(operands.magnitude(rng, [0.5, 0.03, 0.03], 300))
    (a, b, c), shares = d.alphas, stats.beta(d.alphas, d.alphas.sum() - d.alphas)
    cuts = operands.magnitude(rng, least, most, (2, 3)) * (rng.random((2, 3)) < 0.7)
    lo, hi = shares.ppf(cuts[0]), shares.isf(cuts[1])

    cuts = np.array([shares.cdf(lo), shares.sf(hi)])

    def escapes(u):
        left = np.maximum(special.betaincinv(b + c, a, u), 1e-300)
        start, end = (np.minimum(x[:, None] / left, 1) for x in (lo, hi))
        low = np.maximum(special.betainc(b, c, start[1]), special.betaincc(c, b, end[2]))
        high = np.maximum(special.betaincc(b, c, end[1]), special.betainc(c, b, start[2]))
        return np.minimum(low + high, 1)

    # The variable is the level of what the first share leaves.
    kinks = special.betainc(b + c, a, np.add.outer([lo[1], hi[1]], [lo[2], hi[2]]).clip(0, 1))
    knots = np.append(LEVELS, kinks)
    inner = integral(escapes, knots.clip(cuts[1, 0], 1 - cuts[0, 0]))
    order = rng.permutation(3)
    found = 1 - Dirichlet(d.alphas[order]).between(lo[order], hi[order])
    return found, cuts[:, 0].sum() + inner, (d, lo, hi)


def _relative(found, expected, shown):
    """One less a double has no digits below 1e-16."""
    return (found - expected) / max(expected, 1e-12), shown


@check(promise=1e-4)
def gaussian(rng):
    found, expected, shown = _gaussian(rng, -0.3, 4.5)
    return found - expected, shown


@check(promise=0.01)
def outside_gaussian(rng):
    return _relative(*_gaussian(rng, 2, 7))


@check(promise=1e-4, cases=10)
def dirichlet(rng):
    found, expected, shown = _dirichlet(rng, 1e-5, 0.5)
    return found - expected, shown


@check(promise=0.01, cases=10)
def outside_dirichlet(rng):
    least = operands.magnitude(rng, 1e-10, 1e-3)
    return _relative(*_dirichlet(rng, least, 10 * least))


@check(promise=1e-4, cases=4)
def many_shares(rng):
    """A flat Dirichlet's CDF, by inclusion and exclusion."""
    k = rng.integers(4, 7)
    hi = rng.uniform(rng.uniform(0.2, 0.9), 1, k)
    passed = np.indices([2] * k).reshape(k, -1).T
    expected = (-1) ** passed.sum(axis=1) @ np.maximum(1 - passed @ hi, 0) ** (k - 1)
    return Dirichlet([1] * k).cdf(hi) - expected, hi
