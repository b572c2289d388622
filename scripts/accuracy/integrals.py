"""The measures by their definitions, with SciPy's densities and QUADPACK."""

import math
from itertools import pairwise

import numpy as np
from scipy import integrate, special, stats

from pyprobsparql.distributions.beta import Betas
from pyprobsparql.distributions.histogram import Histograms
from pyprobsparql.distributions.mixture import Mixtures


class Scalar:
    """The first row of a stack: its log density, its CDF, and where they change."""

    def __init__(self, stack):
        if isinstance(stack, Mixtures):
            w, mean, sd = stack.weights[0], stack.means[0, :, 0], stack.variances[0, :, 0] ** 0.5
            peaks = np.log(w / sd / math.sqrt(2 * math.pi))
            self.logpdf = lambda x: np.logaddexp.reduce(peaks - ((x - mean) / sd) ** 2 / 2)
            self.cdf = lambda x: w @ special.ndtr((x - mean) / sd)
            self.knots = (mean + sd * np.array([[-12], [-6], [-2], [0], [2], [6], [12]])).ravel()
        elif isinstance(stack, Histograms):
            self.knots, masses = stack.edges[0][0], stack.masses[0]
            self.logpdf = stats.rv_histogram((masses, self.knots), density=False).logpdf
            self.cdf = lambda x: np.interp(x, self.knots, np.append(0, masses.cumsum()))
        else:
            p, q = stack.data[0]
            frozen = stats.beta(p, q) if isinstance(stack, Betas) else stats.weibull_min(p, scale=q)
            self.logpdf, self.cdf = frozen.logpdf, frozen.cdf
            last = 1 if isinstance(stack, Betas) else 1 - 1e-15
            self.knots = frozen.ppf([0, *np.logspace(-10, -1, 10), 0.5, 1 - 1e-6, last])


def _integral(function, *scalars):
    knots = np.unique(np.concatenate([scalar.knots for scalar in scalars]))
    options = {"epsabs": 1e-10, "epsrel": 1e-12, "limit": 200, "full_output": True}
    return sum(integrate.quad(function, lo, hi, **options)[0] for lo, hi in pairwise(knots))


def _of_densities(term):
    def measure(a, b):
        a, b = Scalar(a), Scalar(b)
        return _integral(lambda x: term(math.exp(a.logpdf(x)), math.exp(b.logpdf(x))), a, b)

    return measure


def jsd_terms(p, q):
    middle = np.maximum((p + q) / 2, 1e-300)
    return (special.rel_entr(p, middle) + special.rel_entr(q, middle)) / 2


def hellinger_terms(p, q):
    return (np.sqrt(p) - np.sqrt(q)) ** 2 / 2


jsd = _of_densities(jsd_terms)


def hellinger(a, b):
    return math.sqrt(_of_densities(hellinger_terms)(a, b))


def _expectation(function, a, *others):
    def term(x):
        density = math.exp(a.logpdf(x))
        return density and density * function(x)

    return _integral(term, a, *others)


def kldivergence(a, b):
    a, b = Scalar(a), Scalar(b)
    return _expectation(lambda x: a.logpdf(x) - b.logpdf(x), a, b)


def entropy(a):
    a = Scalar(a)
    return -_expectation(a.logpdf, a)


def greater_than(a, b):
    a, b = Scalar(a), Scalar(b)
    return _expectation(b.cdf, a, b)


def wasserstein(a, b):
    a, b = Scalar(a), Scalar(b)
    return _integral(lambda x: abs(a.cdf(x) - b.cdf(x)), a, b)


def gaussian_hellinger(a, b):
    """For single Gaussians in any dimension."""
    gap, p, q = a.means[0, 0] - b.means[0, 0], a.covariances[0, 0], b.covariances[0, 0]
    log_p, log_q, log_mean = (np.linalg.slogdet(c)[1] for c in (p, q, (p + q) / 2))
    distance = gap @ np.linalg.solve(p + q, gap) / 4 + log_mean / 2 - (log_p + log_q) / 4
    return math.sqrt(-math.expm1(-distance))


def gaussian_kl(a, b):
    gap, p, q = a.means[0, 0] - b.means[0, 0], a.covariances[0, 0], b.covariances[0, 0]
    logs = np.linalg.slogdet(q)[1] - np.linalg.slogdet(p)[1]
    return (np.trace(np.linalg.solve(q, p + np.outer(gap, gap))) - len(gap) + logs) / 2
