"""Measures between a histogram and another type, whose mass is put into the histogram's bins.

Masses are kept as logs: a bin far out in a tail has a tiny mass, and KL depends on how tiny.
"""

import math
from functools import lru_cache

import numpy as np

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.distributions import special
from pyprobsparql.distributions.arrays import blocks, log_total
from pyprobsparql.distributions.dirichlet import Dirichlets
from pyprobsparql.distributions.gaussian import log_interval
from pyprobsparql.distributions.histogram import Histograms
from pyprobsparql.distributions.mixture import Mixtures
from pyprobsparql.distributions.stack import Floats, Mask, Stack
from pyprobsparql.divergence import scalars
from pyprobsparql.divergence.integrands import KL, Measure, cell_terms

_SMALLEST_MASS = 1e-290


def divergence(measure: Measure, histogram: Histograms, other: Stack) -> Floats:
    """JSD, HELLINGER or KL(histogram || other). One more cell holds all that lies outside."""
    weights = histogram.masses
    logs = _log_masses(other, histogram, tails=measure == KL)
    if measure == KL:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(
                np.where(weights > 0, weights * (np.log(weights) - logs), 0).sum(axis=1)
            )
    masses = np.exp(logs)
    outside = np.maximum(1 - masses.sum(axis=1), 0)
    inside = cell_terms(measure, weights, masses).sum(axis=1)
    return np.asarray(inside + cell_terms(measure, np.zeros(len(other)), outside))


def reverse_kl(other: Stack, histogram: Histograms) -> Floats:
    """KL(other || histogram), which is infinite if any mass lies outside, however little."""
    if isinstance(other, Mixtures):
        return np.full(len(other), np.inf)
    lo, hi = (0, 1) if isinstance(other, Dirichlets) else scalars.support(other).T
    covered = np.all([(e[:, 0] <= lo) & (hi <= e[:, -1]) for e in histogram.edges], axis=0)
    weights = histogram.masses
    logs = _log_masses(other, histogram, tails=True)
    covered &= ~np.any((weights == 0) & (logs > -np.inf), axis=1)
    return np.where(covered, cell_terms(KL, np.exp(logs), weights).sum(axis=1), np.inf)


def _log_masses(stack: Stack, histogram: Histograms, tails: bool) -> Floats:
    """[n, bins]. Without `tails`, masses too small for a double may be given as none."""
    cells = math.prod(histogram.shape)
    logs = np.empty((len(stack), cells))
    points = _points(stack, histogram)
    for part in blocks(len(stack), cells * len(points)):
        some, edges = stack.take(part), [axis[part] for axis in histogram.edges]
        with np.errstate(divide="ignore", invalid="ignore"):
            if stack.dimensions == 1:
                logs[part] = _scalar(some, edges[0], tails)
                continue
            total = np.full((len(some), cells), -np.inf)
            for at in blocks(len(points), cells):
                if isinstance(some, Mixtures):
                    for k in range(some.components):
                        checkpoint()
                        total = np.logaddexp(total, _gaussian(some, k, edges, points[at]))
                else:
                    assert isinstance(some, Dirichlets)
                    total = np.logaddexp(total, np.log(_dirichlet(some, edges, points[at])))
            logs[part] = total - math.log(len(points))
    return logs


def _scalar(stack: Stack, edges: Floats, tails: bool) -> Floats:
    lo, hi = edges[:, :-1], edges[:, 1:]
    masses = stack.between(lo[..., None], hi[..., None])
    logs = np.log(masses)
    if tails:
        rows, bins = np.nonzero(masses < _SMALLEST_MASS)
        for at in blocks(len(rows), 64 * stack.data.shape[1]):
            where = rows[at], bins[at]
            logs[where] = _log_tail(stack.take(rows[at]), lo[where], hi[where])
    return logs


def _log_tail(stack: Stack, lo: Floats, hi: Floats) -> Floats:
    """ln P(lo < X <= hi) from the log density. It clings to an end, as tanh-sinh nodes do."""
    first, last = scalars.support(stack).T
    lo, hi = np.clip(lo, first, last)[:, None], np.clip(hi, first, last)[:, None]
    step = 1 / 64
    t = step * (np.arange(220) + 0.5)
    near = 1 / (1 + np.exp(np.pi * np.sinh(t)))
    weights = np.tile(step * np.pi * np.cosh(t) * near * (1 - near), 2)
    x = np.hstack([lo + (hi - lo) * near, hi - (hi - lo) * near])
    logs = log_total(stack.logpdf(x[..., None]) + np.log((hi - lo) * weights), axis=1)
    return np.where(hi[:, 0] > lo[:, 0], logs, -np.inf)


# In several dimensions a bin's mass is a product of conditional masses, one for each axis, given a
# point inside the bin on the earlier axes (Genz's method). Its mean over such points is exact in
# the limit, and good in relative terms. Arrays are [n, points, bins so far, bins of this axis].


def _points(stack: Stack, histogram: Histograms) -> Floats:
    """[m, d]: where in its bin's conditional mass each point lies, on every axis."""
    if stack.dimensions == 1 or histogram.dimensions == 1:
        return np.full((1, 1), 0.5)
    if isinstance(stack, Mixtures) and stack.diagonal:
        return np.full((1, stack.dimensions), 0.5)
    # Narrow bins need few points, since the conditional masses change little across one.
    bins = min(histogram.shape[:-1])
    wanted = 1024 / bins if histogram.dimensions == 2 else 8192 / bins
    affordable = 2**24 / math.prod(histogram.shape)
    return _net(histogram.dimensions, math.ceil(math.log2(max(min(wanted, affordable), 16))))


@lru_cache(maxsize=16)
def _net(dimensions: int, log2_points: int) -> Floats:
    """A Sobol net, centred so that each axis alone is the midpoint rule."""
    from scipy.stats import qmc  # Slow to import, and not needed on the line.

    corners = qmc.Sobol(dimensions, scramble=False).random_base2(log2_points)
    return np.asarray(corners + 0.5 / len(corners))


def _gaussian(mixtures: Mixtures, k: int, edges: list[Floats], points: Floats) -> Floats:
    """The log of one component's weighted mass in each bin, summed over the points."""
    count, dimensions = len(mixtures), mixtures.dimensions
    logs = np.log(mixtures.weights[:, k]).reshape(count, 1, 1)
    shifts = np.zeros((1, count, 1, 1))  # What the earlier axes add to the means of those to come.
    for axis in range(dimensions):
        if mixtures.diagonal:
            column = np.sqrt(mixtures.variances[:, k, axis])[None, :, None, None, None]
        else:
            column = mixtures.cholesky[:, k, axis:, axis].T[..., None, None, None]
        centred = edges[axis] - mixtures.means[:, k, axis, None]
        z = (centred[:, None, None] - shifts[0][..., None]) / column[0]
        lo, hi = z[..., :-1], z[..., 1:]
        masses = log_interval(
            lo, hi, np.broadcast_to(np.diff(edges[axis])[:, None, None] / column[0], lo.shape)
        )
        logs = (logs[..., None] + masses).reshape(count, masses.shape[1], -1)
        if len(column) > 1:
            # Mirror the upper tail into the lower, where the CDF keeps its digits.
            u, upper = points[:, axis, None, None], lo > 0
            below = special.log_ndtr(np.where(upper, -hi, lo))
            drawn = special.ndtri_exp(
                np.logaddexp(below, masses + np.log(np.where(upper, 1 - u, u)))
            )
            drawn = np.clip(np.where(upper, -drawn, drawn), lo, hi)
            shifts = (shifts[1:, ..., None] if axis else 0) + column[1:] * drawn
            shifts = shifts.reshape(len(shifts), count, len(points), -1)
    return log_total(logs, axis=1)


def _dirichlet(dirichlets: Dirichlets, edges: list[Floats], points: Floats) -> Floats:
    """The mass in each bin, summed over the points. Each share is a Beta of what is left."""
    count = len(dirichlets)
    masses = left = np.ones((count, 1, 1))
    for axis, cuts in enumerate(edges):
        alpha = dirichlets.alphas[:, axis].reshape(count, 1, 1, 1)
        beta = dirichlets.alphas[:, axis + 1 :].sum(axis=1).reshape(count, 1, 1, 1)
        x = np.clip(cuts[:, None, None] / np.maximum(left[..., None], 1e-300), 0, 1)
        # Above the mean, work with 1 - x, where the CDF keeps its digits.
        high = x > alpha / (alpha + beta)
        tails = special.betainc(*_mirrored(high, alpha, beta), np.where(high, 1 - x, x))
        upper = high[..., :-1]
        below = np.where(upper, tails[..., 1:], tails[..., :-1])
        above = np.where(upper, tails[..., :-1], tails[..., 1:])
        shares = np.maximum(np.where(~upper & high[..., 1:], 1 - above, above) - below, 0)
        masses = (masses[..., None] * shares).reshape(count, shares.shape[1], -1)
        if axis + 1 < len(edges):
            u = points[:, axis, None, None]
            level = below + shares * np.where(upper, 1 - u, u)
            drawn = special.betaincinv(*_mirrored(upper, alpha, beta), level)
            left = (left[..., None] * np.where(upper, drawn, 1 - drawn)).reshape(count, len(u), -1)
    return np.asarray(masses.sum(axis=1))


def _mirrored(where: Mask, alpha: Floats, beta: Floats) -> tuple[Floats, Floats]:
    return np.where(where, beta, alpha), np.where(where, alpha, beta)
