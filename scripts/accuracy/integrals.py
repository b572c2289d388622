"""The measures by their definitions, with SciPy's functions and QUADPACK."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import integrate, special


class Scalar(NamedTuple):
    """A log density, its CDF, and where they change."""

    logpdf: Callable
    cdf: Callable
    knots: np.ndarray


def mixture(w, mean, sd):
    peaks = np.log(w / sd / math.sqrt(2 * math.pi))
    return Scalar(
        lambda x: np.logaddexp.reduce(peaks - ((x - mean) / sd) ** 2 / 2),
        lambda x: w @ special.ndtr((x - mean) / sd),
        (mean + sd * np.array([[-12], [-6], [-2], [0], [2], [6], [12]])).ravel(),
    )


def histogram(edges, masses):
    with np.errstate(divide="ignore"):
        logs = np.log(np.pad(masses / np.diff(edges), 1))
    levels = np.append(0, masses.cumsum())
    return Scalar(
        lambda x: logs[edges.searchsorted(x, "right")], lambda x: np.interp(x, edges, levels), edges
    )


def beta(a, b):
    def logpdf(x):
        logs = special.xlogy(a - 1, x) + special.xlog1py(b - 1, -x) - special.betaln(a, b)
        return logs if 0 <= x <= 1 else -math.inf

    tail = np.logspace(-10, -1, 10)
    knots = special.betaincinv(a, b, [0, *tail, 0.5, 0.99, 1 - 1e-6, 1 - 1e-10, 1])
    return Scalar(logpdf, lambda x: special.betainc(a, b, np.clip(x, 0, 1)), knots)


def log_odds(a, b):
    """Of a Beta, whose poles it spreads out. No divergence notices the change of variable."""

    def logpdf(t):
        return a * special.log_expit(t) + b * special.log_expit(-t) - special.betaln(a, b)

    def cdf(t):
        tail = special.expit(-abs(t))
        return special.betainc(a, b, tail) if t < 0 else special.betaincc(b, a, tail)

    steps = math.sqrt(1 / a + 1 / b) * np.array([-300, -100, -30, -10, -3, 0, 3, 10, 30, 100, 300])
    return Scalar(logpdf, cdf, math.log(a / b) + steps)


def _integral(function, *scalars):
    knots = np.unique(np.concatenate([scalar.knots for scalar in scalars]))
    options = {"epsabs": 1e-10, "epsrel": 1e-12, "limit": 200, "full_output": True}
    return sum(integrate.quad(function, lo, hi, **options)[0] for lo, hi in pairwise(knots))


def _of_densities(term):
    def measure(a, b):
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
    return _expectation(lambda x: a.logpdf(x) - b.logpdf(x), a, b)


def entropy(a):
    return -_expectation(a.logpdf, a)


def greater_than(a, b):
    return _expectation(b.cdf, a, b)


def wasserstein(a, b):
    return _integral(lambda x: abs(a.cdf(x) - b.cdf(x)), a, b)
