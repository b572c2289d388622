"""The measures by their definitions, for the first rows of stacks."""

import math

import numpy as np
from scipy import stats

from pyprobsparql.families.beta import Betas
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.mixture import Mixtures
from scripts.accuracy import integrals


def scalar(stack):
    if isinstance(stack, Mixtures):
        deviations = stack.variances[0, :, 0] ** 0.5
        return integrals.mixture(stack.weights[0], stack.means[0, :, 0], deviations)
    if isinstance(stack, Histograms):
        return integrals.histogram(stack.edges[0][0], stack.masses[0])
    if isinstance(stack, Betas):
        return integrals.beta(*stack.data[0])
    frozen = stats.weibull_min(stack.data[0, 0], scale=stack.data[0, 1])
    knots = frozen.ppf([0, *np.logspace(-10, -1, 10), 0.5, 1 - 1e-6, 1 - 1e-15])
    return integrals.Scalar(frozen.logpdf, frozen.cdf, knots)


def _of_stacks(measure):
    return lambda *stacks: measure(*map(scalar, stacks))


jsd = _of_stacks(integrals.jsd)
hellinger = _of_stacks(integrals.hellinger)
kldivergence = _of_stacks(integrals.kldivergence)
entropy = _of_stacks(integrals.entropy)
greater_than = _of_stacks(integrals.greater_than)
wasserstein = _of_stacks(integrals.wasserstein)
jsd_terms, hellinger_terms = integrals.jsd_terms, integrals.hellinger_terms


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
